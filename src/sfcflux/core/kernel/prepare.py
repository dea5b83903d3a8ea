"""The first step: from one strip of inputs to its `State`."""

from typing import Any

from sfcflux.core import flags
from sfcflux.core.kernel import air, surface
from sfcflux.core.kernel.jit import compiled, inlined, spliced
from sfcflux.core.kernel.lanes import lanes
from sfcflux.core.kernel.laws import LawRows
from sfcflux.core.kernel.reading import flag_faults, read
from sfcflux.core.model import PackedModel
from sfcflux.core.rows import HEAT, MOISTURE, MOMENTUM
from sfcflux.core.state import GIVEN, LAND, State
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.surface_layer import buoyancy

#: A stronger wind [m/s] is past the data behind the roughness laws of the sea.
_STRONGEST_SEA_WIND = 30.0


@inlined
def is_sound(state: State, i: int) -> bool:
    """Return whether a point's inputs leave it to be solved."""
    return state.flag[i] & flags.FATAL == 0


@compiled
def _clear(given: Any, state: State) -> None:
    for i in lanes():
        state.flag[i], given.used[i] = 0, True


@compiled
def _set_heights(given: Any, model: PackedModel, state: State) -> None:
    """Set the displacement in neutral air, and the heights above it."""
    land, upper = model.roughness[LAND], given.upper
    canopy, under_canopy = land.canopy_height > 0, land.canopy_displacement
    for i in lanes():
        displacement = under_canopy * state.land[i] if canopy else given.displacement.values[i]
        state.displacement[i] = displacement
        state.height[MOMENTUM, i] = upper.wind_height.values[i] - displacement
        state.height[HEAT, i] = upper.temperature_height.values[i] - displacement
        state.height[MOISTURE, i] = upper.humidity_height.values[i] - displacement


@compiled
def _set_lower_heights(given: Any, state: State) -> None:
    """Pose two levels as the bulk problem, with the lower heights for roughness lengths."""
    lower, bottom = given.lower, state.length[GIVEN]
    for i in lanes():
        bottom[MOMENTUM, i] = lower.wind_height.values[i] - state.displacement[i]
        bottom[HEAT, i] = lower.temperature_height.values[i] - state.displacement[i]
        bottom[MOISTURE, i] = lower.humidity_height.values[i] - state.displacement[i]
        state.kind[i] = GIVEN
        state.flag[i] |= flags.WIND_NOT_INCREASING * (state.air.wind[i] <= state.base.wind[i])
    too_low = False
    for which in range(3):
        for i in lanes():
            inverted, low = state.height[which, i] <= bottom[which, i], bottom[which, i] <= 0
            state.flag[i] |= flags.WIND_NOT_INCREASING * inverted | flags.IMPLAUSIBLE_INPUT * low
            too_low |= low
    given.warn.too_low |= too_low


@compiled
def _set_differences(given: Any, model: PackedModel, state: State) -> None:
    """Set the differences across the layer, and the flags of points that need care."""
    top, base = state.air, state.base
    charnock, mixed_layer_height = model.charnock, model.mixed_layer_height
    for i in lanes():
        moist = top.humidity_known[i] & base.humidity_known[i]
        d_theta = top.theta[i] - base.theta[i]
        d_q = top.humidity[i] - base.humidity[i] if moist else 0.0
        state.speed[i], state.d_theta[i], state.d_q[i] = top.wind[i] - base.wind[i], d_theta, d_q

        z, q = state.height[MOMENTUM, i], top.humidity[i]
        per_kelvin = buoyancy(z, 1.0, thermo.virtual_temperature(top.theta[i], q))
        state.buoyancy_heat[i] = per_kelvin * thermo.virtual_difference(d_theta, 0.0, q, 0.0)
        state.buoyancy_moisture[i] = per_kelvin * thermo.virtual_difference(
            0.0, d_q, q, base.theta[i]
        )
        state.density[i] = thermo.air_density(state.air_pressure[i], top.temperature[i], q)
        state.charnock[i], state.mixed_layer_height[i] = charnock, mixed_layer_height

    measured = not model.known_fluxes
    over_surface = measured and not model.two_levels
    assume_roughness, assumed_anywhere = model.land_roughness_assumed, False
    for i in lanes():
        dry = measured & is_sound(state, i) & ~(top.humidity_known[i] & base.humidity_known[i])
        assumed = assume_roughness & is_sound(state, i) & state.land[i]
        storm = (top.wind[i] > _STRONGEST_SEA_WIND) & ~state.land[i] & (state.ice[i] < 1)
        care = flags.OUTSIDE_VALID_RANGE * storm | flags.CALM * (top.wind[i] == 0)
        state.flag[i] |= flags.HUMIDITY_UNKNOWN * dry | flags.ROUGHNESS_ASSUMED * assumed
        state.flag[i] |= care * over_surface
        assumed_anywhere |= assumed
    given.warn.land_roughness |= assumed_anywhere


@spliced
def read_strip(
    readings: Any, number: int, start: int, count: int, first: bool, given: Any, state: State
) -> None:
    """Read a `number` of inputs, and flag the faults of those that every point needs."""
    _clear(given, state)
    for n in range(number):
        reading = readings[n]
        source = given.numbered[reading.number]
        if first or reading.address:  # a constant stays from the first strip
            read(reading, start, count, source)
        flag_faults(source, reading.faults, given.used, state)


@spliced
def prepare(given: Any, model: PackedModel, state: State, rows: LawRows) -> None:
    """Set the state of the layer between the sensors and the surface, or a lower level."""
    air.set_pressure(given, state)
    has_skin = surface.set_skin(given, state)
    surface.set_cover(given, model, state, has_skin)
    _set_heights(given, model, state)
    if model.two_levels:
        air.set_temperature(given, given.lower, state, state.base)
        air.set_humidity(given, given.lower, state, state.base)
        air.set_wind(given, given.lower, state, state.base)
    air.set_temperature(given, given.upper, state, state.air)
    may_be_supersaturated = air.set_humidity(given, given.upper, state, state.air)
    air.set_wind(given, given.upper, state, state.air)
    if model.two_levels:
        _set_lower_heights(given, state)
        air.flag_supersaturation(given, state, state.base)
    else:
        if not (has_skin or model.known_fluxes):
            surface.set_skin_from_water(given, state)
        surface.set_surface_humidity(given, model, state)
        surface.set_roughness(given, model, state, rows)
    if may_be_supersaturated:
        air.flag_supersaturation(given, state, state.air)
    surface.set_latent_heat(
        state.air.temperature if model.known_fluxes else state.base.temperature, state
    )
    _set_differences(given, model, state)
