"""The first step: from one strip of inputs to its `State`."""

from typing import Any

from sfcflux.compiler.jit import compiled, inlined, spliced
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import where
from sfcflux.core import flags
from sfcflux.core.kernel import air, feedback, surface, tiles
from sfcflux.core.kernel.cover import set_cover
from sfcflux.core.kernel.differences import set_differences
from sfcflux.core.kernel.kinds import set_roughness
from sfcflux.core.kernel.pool import Pool
from sfcflux.core.kernel.reading import flag_faults, read
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import GIVEN, HAS_TILES, HEAT, MOISTURE, MOMENTUM, State

#: A stronger wind [m/s] is past the data behind the roughness laws of the sea.
_STRONGEST_SEA_WIND = 30.0


@inlined
def is_valid(state: State, i: int) -> bool:
    """Return whether a point's inputs allow it to be solved."""
    return state.flag[i] & flags.FATAL == 0


@compiled
def _clear(inputs: Any, state: State) -> None:
    for i in lanes():
        state.flag[i], inputs.used[i] = 0, True


@compiled
def _set_heights(inputs: Any, model: PackedModel, state: State) -> None:
    """Set the displacement in neutral air, and the heights above it."""
    upper, canopy, under_canopy = inputs.upper, model.canopy_height > 0, model.canopy_displacement
    for i in lanes():
        displacement = under_canopy * state.land[i] if canopy else inputs.displacement.values[i]
        state.displacement[i], state.mixed_layer_height[i] = displacement, model.mixed_layer_height
        state.height[MOMENTUM, i] = upper.wind_height.values[i] - displacement
        state.height[HEAT, i] = upper.temperature_height.values[i] - displacement
        state.height[MOISTURE, i] = upper.humidity_height.values[i] - displacement


@compiled
def _set_lower_heights(inputs: Any, state: State) -> None:
    """Treat two levels as the bulk problem, with the lower heights for roughness lengths."""
    lower, bottom = inputs.lower, state.length
    for i in lanes():
        bottom[MOMENTUM, i] = lower.wind_height.values[i] - state.displacement[i]
        bottom[HEAT, i] = lower.temperature_height.values[i] - state.displacement[i]
        bottom[MOISTURE, i] = lower.humidity_height.values[i] - state.displacement[i]
        state.kind[i] = GIVEN
        state.flag[i] |= flags.WIND_NOT_INCREASING * (state.air.wind[i] <= state.base.wind[i])
    too_low, state.absent_kinds = False, ~(1 << GIVEN)
    for which in range(3):
        for i in lanes():
            inverted, low = state.height[which, i] <= bottom[which, i], bottom[which, i] <= 0
            state.flag[i] |= flags.WIND_NOT_INCREASING * inverted | flags.IMPLAUSIBLE_INPUT * low
            too_low |= low
    inputs.warn.too_low |= too_low


@compiled
def _set_quality_flags(inputs: Any, model: PackedModel, state: State) -> None:
    """Set the flags that leave a point its values, and record which covers occur."""
    top, base = state.air, state.base
    measured = not model.known_fluxes
    over_surface = measured and not model.two_levels
    assumed_anywhere, on_land, covers = False, False, 0
    for i in lanes():
        dry = measured & is_valid(state, i) & ~(top.humidity_known[i] & base.humidity_known[i])
        assumed = is_valid(state, i) & (model.assumed_kinds >> state.kind[i] & 1 != 0)
        storm = (top.wind[i] > _STRONGEST_SEA_WIND) & ~state.land[i] & (state.ice[i] < 1)
        of_wind = flags.OUTSIDE_VALID_RANGE * storm | flags.CALM * (top.wind[i] == 0)
        state.flag[i] |= flags.HUMIDITY_UNKNOWN * dry | flags.ROUGHNESS_ASSUMED * assumed
        state.flag[i] |= of_wind * (over_surface & (state.flag[i] & flags.TILE_ABSENT == 0))
        assumed_anywhere |= assumed
        on_land |= is_valid(state, i) & state.land[i]
        met = 1 << (state.cover[i] & 7) | state.split[i] << HAS_TILES
        covers |= where(is_valid(state, i), met, 0)
    inputs.warn.land_roughness |= assumed_anywhere
    inputs.warn.land |= on_land
    inputs.covers_met |= covers


@spliced
def read_strip(
    readings: Any, number: int, start: int, count: int, first: bool, inputs: Any, state: State
) -> None:
    """Read a `number` of inputs, and flag the faults of those that every point needs."""
    _clear(inputs, state)
    for n in range(number):
        reading = readings[n]
        source = inputs.numbered[reading.number]
        if first or reading.array.address:  # a constant stays from the first strip
            read(reading, start, count, source)
        flag_faults(source, reading.faults, inputs.used, state)


@compiled
def omit_unless_split(cell: State, tile: State) -> bool:
    """Flag a strip of tiles as absent, and return True, if none of its cells has two."""
    split = 0
    for i in lanes():
        split |= cell.split[i]
    for i in lanes():
        tile.flag[i] |= flags.TILE_ABSENT * (split == 0)
    tile.absent_kinds = -1
    return split == 0


@spliced
def prepare(inputs: Any, pool: Pool, model: PackedModel, state: State, tile: int) -> None:
    """Set the state of the layer between the sensors and a cell, a tile or a lower level."""
    air.set_pressure(inputs, state)
    has_skin = surface.set_skin(inputs, state)
    if not model.derived_skin:
        surface.flag_skin(inputs, state)
    set_cover(inputs, model.cover, state, has_skin)
    _set_heights(inputs, model, state)
    if model.two_levels:
        air.set_temperature(inputs, inputs.lower, state, state.base)
        air.set_humidity(inputs, inputs.lower, state, state.base, model.coare)
        air.set_wind(inputs, inputs.lower, state, state.base)
    air.set_temperature(inputs, inputs.upper, state, state.air)
    air.set_properties(inputs, model, state)
    may_be_supersaturated = air.set_humidity(inputs, inputs.upper, state, state.air, model.coare)
    air.set_wind(inputs, inputs.upper, state, state.air)
    if model.two_levels:
        _set_lower_heights(inputs, state)
        air.flag_supersaturation(inputs, state, state.base)
    else:
        surface.set_water(inputs, model, state)
        if model.derived_skin:
            tiles.set_skins(inputs, model, state, has_skin, tile)
        elif not (has_skin or model.known_fluxes):
            surface.set_skin_from_water(inputs, state)
        surface.set_surface_humidity(inputs, model, state)
        set_roughness(inputs, model, state, pool.law, tile)
    if may_be_supersaturated:
        air.flag_supersaturation(inputs, state, state.air)
    set_differences(model, state)
    if model.iterates:
        feedback.start(inputs, pool, model, state)
    _set_quality_flags(inputs, model, state)
