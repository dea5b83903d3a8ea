"""Put together the state of the layer between the sensors and a cell, a tile or a lower level."""

import numpy as np

from sfcflux.core import flags
from sfcflux.core.flags import flag_where
from sfcflux.core.model import Model
from sfcflux.core.prepare import air, roughness, skins, surface, tiles
from sfcflux.core.prepare.cover import set_cover
from sfcflux.core.reading import HEIGHTS, Inputs
from sfcflux.core.screening import LOWER
from sfcflux.core.state import COVER_CODES, MIXED, MOMENTUM, Ground, State
from sfcflux.formulas import Values

#: A stronger wind [m/s] is past the data behind the roughness laws of the sea.
_STRONGEST_SEA_WIND = 30.0


def _set_heights(inputs: Inputs, model: Model, state: State) -> None:
    """Set the displacement in neutral air, and the heights above it."""
    state.displacement, land = inputs["displacement"], model.roughness.get("land")
    if land and land.canopy:
        state.displacement = np.where(state.land, land.canopy.displacement or 0.0, 0.0)
    state.height = tuple(inputs[name] - state.displacement for name in HEIGHTS)


def _set_lower_heights(inputs: Inputs, state: State) -> None:
    """Treat two levels as the bulk problem, with the lower heights for roughness lengths."""
    bottoms = tuple(inputs[LOWER + name] - state.displacement for name in HEIGHTS)
    state.ground = Ground(bottoms, usual_z0=bottoms[MOMENTUM])
    state.flag |= flag_where(state.air.wind <= state.base.wind, flags.WIND_NOT_INCREASING)
    for top, bottom in zip(state.height, bottoms, strict=True):
        state.flag |= flag_where(top <= bottom, flags.WIND_NOT_INCREASING)
        state.flag |= flag_where(bottom <= 0, flags.IMPLAUSIBLE_INPUT)
        inputs.note("too_low", bottom <= 0)


def _set_quality_flags(inputs: Inputs, model: Model, state: State, cover: Values) -> None:
    """Set the flags that leave a point its values, and note which covers occur."""
    valid, wind = state.valid, state.air.wind
    assumed = valid & roughness.has_scheme(model, state, lambda scheme: scheme.assumed)
    state.flag |= flag_where(assumed, flags.ROUGHNESS_ASSUMED)
    if state.has_base:
        moist = state.air.humidity_known & state.base.humidity_known
        state.flag |= flag_where(valid & ~moist, flags.HUMIDITY_UNKNOWN)
    if model.bulk:
        exists = ~flags.has(state.flag, flags.TILE_ABSENT)
        storm = (wind > _STRONGEST_SEA_WIND) & ~state.land & (state.ice < 1)
        state.flag |= flag_where(exists & storm, flags.OUTSIDE_VALID_RANGE)
        state.flag |= flag_where(exists & (wind == 0), flags.CALM)
    inputs.note("land_roughness", assumed)
    inputs.note("land", valid & state.land)
    inputs.note(("cover", "leads"), valid & state.split)
    for name, code in (COVER_CODES | {"mixed": MIXED}).items():
        inputs.note(("cover", name), valid & (cover == code))


def prepare(inputs: Inputs, model: Model, tile: int | None = None) -> State:
    """Return the state of a point: in SI units, with its surface and its flag.

    It is that of the model's own tile, unless ICE_TILE or WATER_TILE is asked for.
    """
    tile = tiles.own_tile(model) if tile is None else tile
    state = State(coare=model.coare, has_base=not model.method.known_fluxes)
    state.flag = inputs.common_flag()
    air.set_pressure(inputs, state)
    has_skin = surface.set_skin(inputs, state)
    derived_skin = model.tile != "cell" or model.balance or model.own_ice
    if not derived_skin:
        state.flag |= surface.flag_of_skin(inputs)
    set_cover(inputs, model.cover, state, has_skin)
    _set_heights(inputs, model, state)
    if model.two_levels:
        state.base = air.level(inputs, state, LOWER)
    state.air = air.level(inputs, state, "")
    if model.coare:
        air.set_coare_properties(inputs, model, state)

    if model.two_levels:
        cover = np.where(state.land, COVER_CODES["land"], state.surface_type)
        _set_lower_heights(inputs, state)
        air.flag_supersaturation(inputs, state, state.base, LOWER)
    else:
        surface.set_water(inputs, model, state)
        if derived_skin:
            tiles.set_skins(inputs, model, state, has_skin, tile)
        elif state.has_base and not has_skin:
            surface.set_skin_from_water(inputs, state)
        surface.set_surface_humidity(inputs, state)
        cover = roughness.set_roughness(inputs, model, state, tile)
    air.flag_supersaturation(inputs, state, state.air, "")
    if model.iterates:
        skins.set_first_trials(inputs, model, state)
    _set_quality_flags(inputs, model, state, cover)
    return state
