"""The pressure to which a potential temperature refers."""

import re

import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.vertical import names_coord
from sfcflux.constants import REFERENCE_PRESSURE
from sfcflux.errors import InputError
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.fields import Field
from sfcflux.inputs.search import Search
from sfcflux.inputs.times import read

_NAME = "reference_pressure"


def reference_pressure(search: Search) -> Field | None:
    """Return the reference pressure of the potential temperatures, if their metadata state one."""
    pressures: dict[float, Field | None] = {}
    for name in ("potential_temperature", "surface_potential_temperature"):
        theta = search.chosen.get(name)
        if theta is None or theta.is_number:
            continue
        stated = _stated(theta.data, search.inventory.ds)
        for scalar in stated:
            found = to_field(
                search.inventory, Candidate(_NAME, scalar.name, scalar, FoundBy.OWN_NAME)
            )
            pascal = found.reading().to_si(read(scalar)).item()
            pressures[pascal] = Field(data=pascal, source=found.source, units="Pa")
        if not stated:
            pressures.setdefault(REFERENCE_PRESSURE, None)
    if len(pressures) > 1:
        raise InputError(
            f"The potential temperatures refer to different pressures, {sorted(pressures)} Pa. "
            "Bring them to one, or pass `air_temperature=` and `surface_temperature=`."
        )
    return next(iter(pressures.values()), None)


def _stated(data: xr.DataArray, ds: xr.Dataset) -> list[xr.DataArray]:
    """Return the scalars that may be meant: an attribute such as "850 hPa", or variables."""
    if attribute := re.fullmatch(r"(\d+(?:\.\d*)?)\s*(\w*)", text(data, _NAME)):
        return [xr.DataArray(float(attribute[1]), name=_NAME, attrs={"units": attribute[2]})]
    scalars = [
        other
        for other in (*data.coords.values(), *ds.data_vars.values())
        if other.size == 1 and _NAME in (text(other, "standard_name"), other.name)
    ]
    return [scalar for scalar in scalars if names_coord(data, scalar.name)] or scalars
