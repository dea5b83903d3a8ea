"""What follows from the temperature of the skin: its humidity, and the layer's differences."""

from typing import Any

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.tracing import where
from sfcflux.constants import GRAVITY, SUBLIMATION_HEAT
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.state import MOMENTUM, State
from sfcflux.formulas import coare
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.formulas.roughness import area_mean
from sfcflux.formulas.sea_skin import salt_factor
from sfcflux.formulas.surface_layer import buoyancy


@compiled
def set_saturation_humidity(model: PackedModel, state: State) -> None:
    """Set the humidity of a saturated skin: by area over ice and water, and fresh on land."""
    temperature, pressure = state.base.temperature, state.surface_pressure
    saturated, any_solid = state.saturated, False
    if model.coare:  # from the water below a cool skin, along the tangent there
        for i in lanes():
            cool = state.skin.cool[i]
            water = temperature[i] + cool
            vapor = coare.enhanced_saturation_pressure(water, pressure[i])
            below = thermo.specific_humidity(salt_factor(state.salinity[i]) * vapor, pressure[i])
            slope = coare.saturation_slope(water, coare.coare_vaporisation_heat(water))
            saturated[i] = below * (1 - slope * cool)
    else:
        for i in lanes():
            vapor = thermo.saturation_pressure_over_water(temperature[i])
            vapor *= salt_factor(state.salinity[i])
            saturated[i] = thermo.specific_humidity(vapor, pressure[i])
    for i in lanes():
        any_solid |= state.land[i] | (state.ice[i] != 0)
    if any_solid:
        for i in lanes():
            if thermo.frozen_share(1.0, temperature[i]) > 0:
                vapor = thermo.saturation_pressure_over_ice(temperature[i])
            else:  # wet ice and land have no salt
                vapor = thermo.saturation_pressure_over_water(temperature[i])
            solid = thermo.specific_humidity(vapor, pressure[i])
            saturated[i] = solid if state.land[i] else area_mean(saturated[i], solid, state.ice[i])


@compiled
def set_differences(model: PackedModel, state: State) -> None:
    """Set the differences across the layer, its buoyancy and density, and the latent heat."""
    top, base = state.air, state.base
    for i in lanes():
        moist = top.humidity_known[i] & base.humidity_known[i]
        state.speed[i], state.d_theta[i] = top.wind[i] - base.wind[i], top.theta[i] - base.theta[i]
        state.d_q[i] = top.humidity[i] - base.humidity[i] if moist else 0.0
    temperature = top.temperature if model.known_fluxes else base.temperature
    if model.coare:
        for i in lanes():
            z, air = state.height[MOMENTUM, i], top.temperature[i]
            per_kelvin = buoyancy(z, 1.0, air) * state.gravity[i] * (1 / GRAVITY)
            state.buoyancy_heat[i] = per_kelvin * state.d_theta[i]
            state.buoyancy_moisture[i] = per_kelvin * coare.COARE_DELTA * air * state.d_q[i]
            state.density[i] = coare.coare_density(state.air_pressure[i], air, top.humidity[i])
            state.latent_heat[i] = coare.coare_vaporisation_heat(
                temperature[i] + state.skin.cool[i]
            )
    else:
        for i in lanes():
            z, q = state.height[MOMENTUM, i], top.humidity[i]
            per_kelvin = buoyancy(z, 1.0, thermo.virtual_temperature(top.theta[i], q))
            of_heat = thermo.virtual_difference(state.d_theta[i], 0.0, q, 0.0)
            of_moisture = thermo.virtual_difference(0.0, state.d_q[i], q, base.theta[i])
            state.buoyancy_heat[i] = per_kelvin * of_heat
            state.buoyancy_moisture[i] = per_kelvin * of_moisture
            state.density[i] = thermo.air_density(state.air_pressure[i], top.temperature[i], q)
            state.latent_heat[i] = thermo.vaporisation_heat(temperature[i])
    for i in lanes():
        frozen = thermo.frozen_share(1.0 if state.land[i] else state.ice[i], temperature[i])
        state.latent_heat[i] = area_mean(state.latent_heat[i], SUBLIMATION_HEAT, frozen)


@compiled
def update_for_skin(model: PackedModel, state: State, changed: Any) -> None:
    """Update the humidity and the differences where the skin temperature has `changed`."""
    base = state.base
    set_saturation_humidity(model, state)
    for i in lanes():
        base.theta[i] = base.temperature[i]
        base.humidity[i] = where(changed[i], state.saturated[i], base.humidity[i])
    set_differences(model, state)
