"""The surface under each point of a strip: its skin, its water, its radiation and its humidity."""

import math
from typing import Any

from sfcflux.compiler.jit import compiled
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.rows import copy
from sfcflux.compiler.tracing import clip, maximum, where
from sfcflux.core.flags import (
    IMPLAUSIBLE_INPUT,
    MISSING_INPUT,
    SEA_TEMPERATURE_UNDER_ICE,
)
from sfcflux.core.kernel.air import from_potential
from sfcflux.core.kernel.differences import set_saturation_humidity
from sfcflux.core.kernel.reading import flag_faults
from sfcflux.core.layout.model import PackedModel
from sfcflux.core.screening import BOUNDS
from sfcflux.core.state import State
from sfcflux.formulas import thermodynamics as thermo
from sfcflux.schemes.surfaces import (
    ICE_EDGE,
)

COLDEST, WARMEST = map(float, BOUNDS["surface_temperature"][:2])
ANY_FAULT = MISSING_INPUT | IMPLAUSIBLE_INPUT


@compiled
def set_skin(inputs: Any, state: State) -> bool:
    """Set the temperature of the surface itself. Return False if at most the water's is known."""
    skin = state.base.temperature
    if inputs.surface_temperature.present:
        copy(inputs.surface_temperature.values, skin)
    elif inputs.surface_potential_temperature.present:
        from_potential(
            inputs, state.surface_pressure, skin, inputs.surface_potential_temperature.values
        )
    elif inputs.upwelling_longwave.present:
        any_bad = False
        for i in lanes():
            up, down = inputs.upwelling_longwave.values[i], inputs.downwelling_longwave.values[i]
            skin[i] = thermo.radiometric_temperature(up, down, inputs.emissivity.values[i])
            bad = (skin[i] < COLDEST) | (skin[i] > WARMEST)
            skin[i] = math.nan if bad else skin[i]
            state.flag[i] |= IMPLAUSIBLE_INPUT * bad
            any_bad |= bad
        inputs.warn.implausible_skin |= any_bad
    else:
        return False
    return True


@compiled
def flag_skin(inputs: Any, state: State) -> None:
    """Flag the faults of the inputs that give the skin's temperature, where `inputs.used`."""
    for source in (inputs.surface_temperature, inputs.surface_potential_temperature):
        flag_faults(source, ANY_FAULT, inputs.used, state)
    if inputs.upwelling_longwave.present:
        for source in (inputs.upwelling_longwave, inputs.downwelling_longwave):
            flag_faults(source, ANY_FAULT, inputs.used, state)


@compiled
def set_skin_from_water(inputs: Any, state: State) -> None:
    """Take the water's temperature for the surface's, and flag where ice or land is on top."""
    for i in lanes():
        inputs.used[i] = not state.land[i]
        state.base.temperature[i] = inputs.sea_surface_temperature.values[i] + state.skin.warm[i]
        state.skin.cooled[i] = inputs.used[i]
        state.flag[i] |= MISSING_INPUT * state.land[i]
        state.flag[i] |= SEA_TEMPERATURE_UNDER_ICE * (state.ice[i] > ICE_EDGE)
    flag_faults(inputs.sea_surface_temperature, ANY_FAULT, inputs.used, state)
    flag_faults(inputs.sea_surface_temperature, MISSING_INPUT, state.land, state)


@compiled
def set_water(inputs: Any, model: PackedModel, state: State) -> None:
    """Set the sea's salinity, warm layer and rain, and a Charnock coefficient that is given."""
    salinity, charnock = inputs.salinity, inputs.charnock
    warm, rain = inputs.warm_layer, inputs.rain_rate
    has_salinity, has_charnock, skin = salinity.present, charnock.present, state.skin
    for i in lanes():
        inputs.used[i] = not state.land[i]
        known = has_salinity & (salinity.fault[i] == 0)
        state.salinity[i] = where(known, salinity.values[i], model.salinity)
        known = has_charnock & (charnock.fault[i] == 0)
        state.charnock[i] = where(known, charnock.values[i], model.charnock)
    for source in (salinity, charnock, rain):
        flag_faults(source, IMPLAUSIBLE_INPUT, inputs.used, state)
    if model.derived_skin or model.cool_skin:
        for i in lanes():
            skin.cool[i] = skin.conduction[i] = skin.melt[i] = 0.0
            skin.warm[i] = where(warm.fault[i] == 0, warm.values[i], 0.0)
    if rain.present:
        for i in lanes():
            state.rain[i] = maximum(rain.values[i], 0.0)


@compiled
def set_radiation(inputs: Any, state: State, albedo: Any, used: Any) -> None:
    """Set the net sunlight and the longwave absorbed, and flag their faults where `used`."""
    skin, net = state.skin, inputs.net_shortwave
    down, up = inputs.downwelling_shortwave, inputs.upwelling_shortwave
    longwave, is_net = inputs.downwelling_longwave, inputs.net_longwave.present
    for source in (down, up, net, inputs.net_longwave if is_net else longwave):
        flag_faults(source, ANY_FAULT, used, state)
    for i in lanes():
        measured = up.present & (up.fault[i] == 0)
        reflected = up.values[i] if measured else albedo[i] * down.values[i]
        skin.sunlight[i] = maximum(
            net.values[i] if net.present else down.values[i] - reflected, 0.0
        )
        absorbed = skin.emissivity[i] * longwave.values[i]
        skin.longwave[i] = inputs.net_longwave.values[i] if is_net else absorbed
        skin.emissivity[i] = 0.0 if is_net else skin.emissivity[i]


@compiled
def set_surface_humidity(inputs: Any, model: PackedModel, state: State) -> None:
    """Set q_s: as given, or saturated over ice, snow and water, or by the wetness of land."""
    set_saturation_humidity(model, state)
    base, wetness, stated = state.base, inputs.surface_wetness, inputs.surface_humidity
    has_wetness, has_stated = wetness.present, stated.present
    flag_faults(wetness, IMPLAUSIBLE_INPUT, state.land, state)
    for i in lanes():
        air, humidity = state.air.humidity[i], state.saturated[i]
        share = clip(wetness.values[i], 0.0, 1.0) if has_wetness else math.nan
        humidity = air + share * (humidity - air) if state.land[i] & ~state.snow[i] else humidity
        humidity = stated.values[i] if has_stated & (stated.fault[i] == 0) else humidity
        base.humidity_known[i] = humidity == humidity
        base.humidity[i] = humidity if base.humidity_known[i] else 0.0
        base.theta[i], base.wind[i] = base.temperature[i], 0.0
