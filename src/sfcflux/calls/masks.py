"""Where a Dataset has ice, open water or land."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from sfcflux.calls import blocks
from sfcflux.calls.options import Options, request
from sfcflux.calls.plan import known_surface
from sfcflux.calls.site import MASK_QUANTITIES, MASKS
from sfcflux.errors import InputError
from sfcflux.inputs import INPUTS, discover
from sfcflux.inputs.keywords import is_pair
from sfcflux.parameters import find
from sfcflux.physics.air import read_pressure, read_skin
from sfcflux.physics.arrays import Values
from sfcflux.physics.screening import Screen
from sfcflux.physics.surfaces import COVERS, ICE_EDGE, Surface, classify


@dataclass(frozen=True)
class _Mask:
    cover: str
    surface: Surface | None

    def __call__(self, screen: Screen) -> list[Values]:
        cover = classify(
            screen, self.surface, read_skin(screen, read_pressure(screen, 0.0).surface)
        )
        screen.warnings.clear()  # the call that computes the values gives them
        masks = {"land": cover.land, "ice": cover.ice > ICE_EDGE, "ocean": cover.ice <= ICE_EDGE}
        return [masks[self.cover] & (cover.land == (self.cover == "land"))]


def surface_mask(ds: xr.Dataset, where: str, options: Options) -> xr.DataArray:
    """Return True at the points of one cover: by the data's masks, else by the stated surface."""
    cover = find("value of where=:", where, COVERS).cover
    one_level = {k: v for k, v in options.items() if k not in INPUTS or not is_pair(v)}
    asked = request({k: v for k, v in one_level.items() if k not in ("levels", "level_dim")})
    found = discover(ds, asked, need=[], want=MASK_QUANTITIES)
    fields = {name: field for name, field in found.fields.items() if name in MASKS}
    surface = known_surface(options, found)
    if fields and "sea_ice_fraction" not in fields and cover != "land":
        skin = discover(ds, asked, need=[], want=["surface"]).fields
        if "surface_potential_temperature" in skin:
            skin = discover(ds, asked, need=[], want=["surface", "pressure", "air"]).fields
        fields |= skin
    elif "land_fraction" in fields:
        fields.pop("sea_surface_temperature", None)
    # A land fraction alone tells land from sea, but not ice from water.
    data_tell = any(name != "land_fraction" or cover == "land" for name in fields)
    if not (surface or data_tell):
        raise InputError(
            f"where={where!r} needs to know the surface, but this Dataset has no "
            "sea_ice_fraction, land_fraction or sea temperature that tells. Pass one of those, or "
            "a boolean DataArray such as where=era5.siconc > 0.15."
        )
    function = _Mask(cover, None if data_tell else surface)
    return blocks.run(function, fields, {"where": np.bool_}, ds)["where"]
