"""The state at other heights, by similarity or by a power law. Heights are above the ground."""

import numpy as np

from sfcflux.core import flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.flags import flag_where
from sfcflux.core.flow import solve
from sfcflux.core.model import Model
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import ALONG, BOUNDS, LOWER
from sfcflux.core.solver.integrals import gradient, integral
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Solution
from sfcflux.formulas import Values
from sfcflux.formulas.surface_layer import wind_speed
from sfcflux.formulas.thermodynamics import adiabatic_cooling
from sfcflux.schemes.similarity import Similarity


def _share(functions: Similarity, solution: Solution, z: Values, which: int) -> Values:
    """Return the share of the difference in wind, θ or q that lies below `z`."""
    wind_height = solution.height[MOMENTUM]
    bottom = solution.length[which] / wind_height
    below, whole = (
        integral(functions, which, solution.zeta, top / wind_height, bottom)
        for top in (z, solution.height[which])
    )
    return below / whole


def _with_flag(values: dict[str, Values], flag: Values) -> dict[str, Values]:
    """Return the values with NaN at the bad points, and their flag."""
    return {n: np.where(flags.fatal(flag), np.nan, v) for n, v in values.items()} | {"flag": flag}


def similarity_profiles(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return a method's profiles at the height `ALONG`; through a known wind, if there is one."""
    state, solution = layer = solve(inputs, model)
    outputs, functions, height = diagnose(inputs, model, layer), model.functions, inputs[ALONG]
    displacement, (z0, z0h, z0q) = outputs["displacement"], solution.length
    flag = outputs["flag"] | flag_where(~state.air.humidity_known, flags.HUMIDITY_UNKNOWN)
    # The profiles start at the roughness lengths; between two levels there are none.
    lowest = 0.0 if model.two_levels else np.maximum(z0, np.maximum(z0h, z0q))

    def wind_at(z: Values) -> Values:
        # The shape is defined in calm air too, so leave out the measured wind where it cancels.
        share = _share(functions, solution, z, MOMENTUM)
        if "through_wind" in inputs and not model.two_levels:
            return share
        return state.base.wind + state.speed * share

    scaling = 1.0
    if "through_wind" in inputs:
        z = inputs["through_height"] - displacement
        flag |= inputs.flag("through_wind", "through_height")
        flag |= flag_where(z <= lowest, flags.IMPLAUSIBLE_INPUT)
        scaling = inputs["through_wind"] / wind_at(z)

    z = height - displacement
    zeta = solution.zeta * (z / solution.height[MOMENTUM])
    phi_m, phi_h = (gradient(functions, which, zeta) for which in (MOMENTUM, HEAT))
    theta = state.base.theta + solution.d_theta * _share(functions, solution, z, HEAT)
    humidity = state.base.humidity + solution.d_q * _share(functions, solution, z, MOISTURE)
    shaped = {
        "wind_speed": scaling * wind_at(z),
        "air_temperature": theta - adiabatic_cooling(height - state.displacement),
        "specific_humidity": np.where(flag & flags.HUMIDITY_UNKNOWN, np.nan, humidity),
        "prandtl_number": phi_h / phi_m,
        "gradient_richardson": zeta * phi_h / (phi_m * phi_m),
        "flux_richardson": zeta / phi_m,
    }
    # Without turbulence nothing mixes, and similarity says nothing of the profiles.
    values = {name: np.where(np.isinf(zeta), np.nan, value) for name, value in shaped.items()}
    k, ustar = functions.von_karman, solution.ustar
    values["neutral_wind_speed"] = ustar / k * np.log(z / z0)
    values["momentum_diffusivity"] = k * ustar * z / phi_m
    values["heat_diffusivity"] = k * ustar * z / phi_h

    coldest, warmest, *_ = BOUNDS["air_temperature"]
    outside = (values["air_temperature"] < coldest) | (values["air_temperature"] > warmest)
    outside |= functions.outside(zeta) | (values["specific_humidity"] < 0)
    outside |= state.land & (height <= model.canopy_height)
    flag |= flag_where((z <= lowest) | (shaped["wind_speed"] < 0), flags.IMPLAUSIBLE_INPUT)
    flag |= flag_where(outside, flags.OUTSIDE_VALID_RANGE)
    return _with_flag(values, flag) | {"tile_fraction": state.tile_fraction}


def _power_law(
    inputs: Inputs,
    *,
    wind: Values,
    wind_height: Values,
    displacement: Values,
    exponent: Values,
    flag: Values,
) -> dict[str, Values]:
    """Return U(z) = U(z1) ((z - d)/(z1 - d))^exponent, from the wind that it must pass through."""
    if "through_wind" in inputs:
        wind, wind_height = inputs["through_wind"], inputs["through_height"]
        flag |= inputs.flag("through_wind", "through_height")
    z, known_z = inputs[ALONG] - displacement, wind_height - displacement
    flag |= flag_where((known_z <= 0) | (z <= 0), flags.IMPLAUSIBLE_INPUT)
    return _with_flag({"wind_speed": wind * np.power(z / known_z, exponent)}, flag)


def _measured_wind(inputs: Inputs, level: str) -> tuple[Values, Values, Values]:
    """Return the speed at a level, its height, and the flag of both."""
    height, flag = inputs.take(f"{level}wind_height")
    if f"{level}wind_speed" in inputs:
        speed, fault = inputs.take(f"{level}wind_speed")
        return speed, height, flag | fault
    (east, fault), (north, other) = (inputs.take(f"{level}{x}ward_wind") for x in ("east", "north"))
    return wind_speed(east, north), height, flag | fault | other


def _shear_exponent(
    inputs: Inputs, wind: Values, height: Values, displacement: Values
) -> tuple[Values, Values]:
    """Return ln(U2/U1)/ln(z2/z1) between the lower level and this one, and its flag."""
    lower_wind, lower_height, flag = _measured_wind(inputs, LOWER)
    z, lower_z = height - displacement, lower_height - displacement
    exponent = np.log(wind / lower_wind) / np.log(z / lower_z)
    calm, misplaced = (wind == 0) | (lower_wind == 0), z <= lower_z
    least, largest, *_ = BOUNDS["exponent"]
    wild = ((exponent < least) | (exponent > largest)) & ~calm & ~misplaced
    flag = flag | flag_where(calm, flags.CALM) | flag_where(misplaced, flags.WIND_NOT_INCREASING)
    flag |= flag_where(wild | (lower_z <= 0), flags.IMPLAUSIBLE_INPUT)
    exponent = np.where(calm | flags.fatal(flag), np.nan, exponent)
    return exponent, flag | flag_where(exponent < 0, flags.OUTSIDE_VALID_RANGE)


def plain_power_law(inputs: Inputs) -> dict[str, Values]:
    """Return the wind at the height `ALONG`, for a given exponent or that of two winds."""
    displacement, flag = inputs.take("displacement")
    wind, wind_height, fault = _measured_wind(inputs, "")
    if "exponent" in inputs:
        exponent, other = inputs.take("exponent")
    else:
        exponent, other = _shear_exponent(inputs, wind, wind_height, displacement)
    profile = _power_law(
        inputs,
        wind=wind,
        wind_height=wind_height,
        displacement=displacement,
        exponent=exponent,
        flag=flag | fault | other,
    )
    return profile | {"shear_exponent": exponent}


def tangent_power_law(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return the same for the exponent φ_m/F_m: the profile's d ln U / d ln z at the wind."""
    state, solution = layer = solve(inputs, model)
    outputs, functions = diagnose(inputs, model, layer), model.functions
    displacement, flag = outputs["displacement"], outputs["flag"]
    zeta, z, wind = solution.zeta, solution.height[MOMENTUM], state.base.wind + state.speed
    momentum = integral(functions, MOMENTUM, zeta, 1.0, solution.length[MOMENTUM] / z)
    exponent = gradient(functions, MOMENTUM, zeta) / momentum
    if model.two_levels:
        exponent = exponent * state.speed / wind
    return {"tile_fraction": state.tile_fraction} | _power_law(
        inputs,
        wind=wind,
        wind_height=z + displacement,
        displacement=displacement,
        exponent=np.where(np.isinf(zeta), np.nan, exponent),
        flag=flag,
    )
