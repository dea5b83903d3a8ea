"""The state at other heights, by similarity or by a power law."""

from collections.abc import Sequence

import numpy as np

from sfcflux.constants import DRY_LAPSE_RATE
from sfcflux.physics import flags
from sfcflux.physics.air import read_wind
from sfcflux.physics.arrays import Array, Values, select
from sfcflux.physics.flags import flag_where
from sfcflux.physics.laws import HEAT, MOISTURE, MOMENTUM
from sfcflux.physics.screening import BOUNDS, Screen
from sfcflux.physics.turbulence import Turbulence


def _share(result: Turbulence, z: Values, which: int) -> Array:
    """Return the share of the difference in wind, θ or q that lies below `z`."""
    column, functions, zeta = result.geometry, result.flow.functions, result.zeta
    integral = functions.f_m if which == MOMENTUM else functions.f_h
    bottom, top = result.lengths[which] / column.z_u, (column.z_u, column.z_t, column.z_q)[which]
    return integral(zeta, z / column.z_u, bottom) / integral(zeta, top / column.z_u, bottom)


def _wind(result: Turbulence, z: Values) -> Array:
    return result.layer.base_wind + result.layer.column.wind * _share(result, z, MOMENTUM)


def _lowest(result: Turbulence) -> Values:
    """Return the height at which the profiles start; between two levels there is no such thing."""
    z0, z0h, z0q = result.lengths
    return 0.0 if result.layer.two_levels else np.maximum(z0, np.maximum(z0h, z0q))


def wind_scaling(screen: Screen, result: Turbulence) -> Values:
    """Return the factor that takes the wind profile through a known wind, if one is given."""
    if "through_wind" not in screen:
        return 1.0
    z = screen.take("through_height") - result.displacement
    screen.mark(z <= _lowest(result), flags.IMPLAUSIBLE_INPUT)
    # The shape is defined in calm air too, so leave out the measured wind where it cancels.
    shape = _wind(result, z) if result.layer.two_levels else _share(result, z, MOMENTUM)
    return screen.take("through_wind") / shape


def at_height(
    screen: Screen, result: Turbulence, height: float, scaling: Values
) -> dict[str, Values]:
    """Return the profiles' values at one `height` above the ground, with their flag."""
    layer, flow, functions = result.layer, result.flow, result.flow.functions
    z = height - result.displacement
    zeta = result.zeta * (z / flow.z_u)
    phi_m, phi_h = functions.phi_m(zeta), functions.phi_h(zeta)
    mixing = functions.von_karman * result.ustar * z
    if "through_wind" in screen and not layer.two_levels:
        wind = scaling * _share(result, z, MOMENTUM)
    else:
        wind = scaling * _wind(result, z)
    theta = layer.base_theta + flow.d_theta * _share(result, z, HEAT)
    humidity = layer.air.humidity - layer.d_q + flow.d_q * _share(result, z, MOISTURE)
    shaped = {
        "wind_speed": wind,
        "air_temperature": theta - DRY_LAPSE_RATE * (height - layer.displacement),
        "specific_humidity": select(layer.moist & layer.air.known, humidity, np.nan),
        "prandtl_number": phi_h / phi_m,
        "gradient_richardson": zeta * phi_h / (phi_m * phi_m),
        "flux_richardson": zeta / phi_m,
    }
    # Without turbulence nothing mixes, and similarity says nothing of the profiles.
    values = {name: select(np.isinf(zeta), np.nan, value) for name, value in shaped.items()}
    values["neutral_wind_speed"] = result.ustar / functions.von_karman * np.log(z / result.z0)
    values["momentum_diffusivity"], values["heat_diffusivity"] = mixing / phi_m, mixing / phi_h

    flag = result.flag | screen.flag
    flag = flag | flag_where(~layer.air.known, flags.HUMIDITY_UNKNOWN)
    flag = flag | flag_where((z <= _lowest(result)) | (wind < 0), flags.IMPLAUSIBLE_INPUT)
    coldest, warmest, *_ = BOUNDS["air_temperature"]
    outside = (values["air_temperature"] < coldest) | (values["air_temperature"] > warmest)
    outside = outside | functions.outside(zeta) | (values["specific_humidity"] < 0)
    for patch in layer.column.patches:
        outside = outside | (patch.where & (height <= patch.first.laws.canopy_height))
    flag = flag | flag_where(outside, flags.OUTSIDE_VALID_RANGE)
    bad = flags.fatal(flag)
    return {name: select(bad, np.nan, value) for name, value in values.items()} | {"flag": flag}


def _power_law(
    screen: Screen,
    anchor: tuple[Values, Values],
    exponent: Values,
    displacement: Values,
    heights: Sequence[float],
) -> list[Values]:
    """Return the wind and the flag at each height, from a wind and its height above the ground."""
    if "through_wind" in screen:
        anchor = screen.take("through_wind"), screen.take("through_height")
    wind, z = anchor[0], anchor[1] - displacement
    values = []
    for height in heights:
        flag = screen.flag | flag_where(
            (z <= 0) | (height <= displacement), flags.IMPLAUSIBLE_INPUT
        )
        speed = wind * np.power((height - displacement) / z, exponent)
        values += [select(flags.fatal(flag), np.nan, speed), flag]
    return values


def plain_power_law(screen: Screen, heights: Sequence[float]) -> list[Values]:
    """Return the wind and the flag at each height, by the power law with a given exponent."""
    displacement = screen.take_or("displacement", 0.0)
    anchor = (np.nan, np.nan)
    if "through_wind" not in screen:
        anchor = read_wind(screen).speed, screen.take("wind_height")
    return _power_law(screen, anchor, screen.take("exponent"), displacement, heights)


def tangent_power_law(screen: Screen, result: Turbulence, heights: Sequence[float]) -> list[Values]:
    """Return the same for the exponent φ_m/F_m: the profile's d ln U / d ln z at the wind."""
    layer, functions, zeta, z_u = result.layer, result.flow.functions, result.zeta, result.flow.z_u
    wind = layer.base_wind + layer.column.wind
    exponent = functions.phi_m(zeta) / functions.f_m(zeta, 1.0, result.z0 / z_u)
    if layer.two_levels:
        exponent = exponent * layer.column.wind / wind
    exponent = select(np.isinf(zeta), np.nan, exponent)
    screen.flag = screen.flag | result.flag
    anchor = wind, z_u + result.displacement
    return _power_law(screen, anchor, exponent, result.displacement, heights)
