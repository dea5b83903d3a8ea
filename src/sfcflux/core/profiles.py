"""The state at other heights, by similarity or by a power law. Heights are above the ground."""

from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import select
from sfcflux.core import flags
from sfcflux.core.diagnose import diagnose
from sfcflux.core.flags import flag_where
from sfcflux.core.flow import solve
from sfcflux.core.model import Model
from sfcflux.core.one_level import coriolis
from sfcflux.core.reading import Inputs
from sfcflux.core.screening import ALONG, BOUNDS, LOWER
from sfcflux.core.solver.integrals import gradient, integral
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Solution
from sfcflux.formulas import Values
from sfcflux.formulas.boundary_layer import equilibrium_height
from sfcflux.formulas.surface_layer import inverse_obukhov_length, wind_speed
from sfcflux.formulas.thermodynamics import adiabatic_cooling
from sfcflux.schemes.methods.zilitinkevich import aloft
from sfcflux.schemes.similarity import Similarity

#: The |f| [1/s] of middle latitudes, for the depth of the layer where the place is not known.
USUAL_CORIOLIS = 1e-4


class _Level(NamedTuple):
    """The shape of the profiles at one height."""

    #: The shares of the differences in wind, θ and q that lie below it.
    below: tuple[Values, ...]
    zeta: Values
    phi_m: Values
    phi_h: Values
    #: The stress and the heat flux as shares of the surface's, and z/L*.
    stress: Values = 1.0
    flux: Values = 1.0
    xi: Values = np.nan


def gradient_ratios(zeta: Values, phi_m: Values, phi_h: Values) -> dict[str, Values]:
    """Return Pr_t = φ_h/φ_m, Ri_g = ζ φ_h/φ_m² and Ri_f = ζ/φ_m, by their names as outputs.

    >>> gradient_ratios(0.2, 2.0, 2.0)["gradient_richardson"]
    0.1
    """
    return {
        "prandtl_number": phi_h / phi_m,
        "gradient_richardson": zeta * phi_h / (phi_m * phi_m),
        "flux_richardson": zeta / phi_m,
    }


def _in_surface_layer(functions: Similarity, solution: Solution, z: Values) -> _Level:
    wind_height, below = solution.height[MOMENTUM], []
    for which, (length, sensor) in enumerate(zip(solution.length, solution.height, strict=True)):
        part, whole = (
            integral(functions, which, solution.zeta, top / wind_height, length / wind_height)
            for top in (z, sensor)
        )
        below.append(part / whole)
    zeta = solution.zeta * (z / wind_height)
    return _Level(tuple(below), zeta, *(gradient(functions, x, zeta) for x in (MOMENTUM, HEAT)))


def _in_stable_layer(inputs: Inputs, solution: Solution, depth: Values, z: Values) -> _Level:
    """Return Zilitinkevich's shape, in which the fluxes fall off towards the top of the layer.

    It ends at that top, or at a higher sensor. Farther up its wind grows without bound.
    """
    sensor, free_flow = solution.height[MOMENTUM], _free_flow(inputs)
    z = np.where(z > np.maximum(depth, sensor * (1 + 1e-9)), np.nan, z)
    here, there = (
        aloft(x, depth, solution.ustar, solution.zeta / sensor, *free_flow) for x in (z, sensor)
    )
    below = tuple(
        here.difference(np.log(z / length), of_wind=which == MOMENTUM)
        / there.difference(np.log(sensor / length), of_wind=which == MOMENTUM)
        for which, length in enumerate(solution.length)
    )
    return _Level(below, here.zeta, *here.gradients(), here.stress, here.flux, here.xi)


def _free_flow(inputs: Inputs) -> tuple[Values, Values]:
    """Return N and |f|. An N that is not known is 0, which gives the deepest layer."""
    rotation = np.where(np.isnan(coriolis(inputs)), USUAL_CORIOLIS, coriolis(inputs))
    return inputs.filled("brunt_vaisala_frequency", 0.0), rotation


def _depth(inputs: Inputs, model: Model, solution: Solution) -> Values:
    """Return the equilibrium height of a neutral or stable layer, and infinity for the others."""
    zeta, ustar, k = solution.zeta, solution.ustar, model.functions.von_karman
    buoyancy_flux = zeta / solution.height[MOMENTUM] / inverse_obukhov_length(ustar, 1.0, k)
    depth = equilibrium_height(ustar, buoyancy_flux, *_free_flow(inputs), 0.0)
    return np.where(zeta < 0, np.inf, depth)


def similarity_profiles(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return a method's profiles at the height `ALONG`; through a known wind, if there is one."""
    state, solution = layer = solve(inputs, model)
    outputs, functions, height = diagnose(inputs, model, layer), model.functions, inputs[ALONG]
    displacement, (z0, z0h, z0q) = outputs["displacement"], solution.length
    flag = outputs["flag"] | flag_where(~state.air.humidity_known, flags.HUMIDITY_UNKNOWN)
    # The profiles start at the roughness lengths; between two levels there are none.
    lowest = 0.0 if model.two_levels else np.maximum(z0, np.maximum(z0h, z0q))
    depth = _depth(inputs, model, solution)

    def level_at(z: Values) -> _Level:
        level = _in_surface_layer(functions, solution, z)
        if model.method.free_flow:
            stable = (solution.zeta >= 0) & np.isfinite(solution.zeta)
            return select(stable, _in_stable_layer(inputs, solution, depth, z), level)
        return level

    def wind_at(z: Values) -> Values:
        # The shape is defined in calm air too, so leave out the measured wind where it cancels.
        share = level_at(z).below[MOMENTUM]
        if "through_wind" in inputs and not model.two_levels:
            return share
        return state.base.wind + state.speed * share

    scaling = 1.0
    if "through_wind" in inputs:
        z = inputs["through_height"] - displacement
        flag |= inputs.flag("through_wind", "through_height")
        flag |= flag_where(z <= lowest, flags.IMPLAUSIBLE_INPUT)
        flag |= flag_where((z > depth) & model.method.free_flow, flags.OUTSIDE_VALID_RANGE)
        scaling = inputs["through_wind"] / wind_at(z)

    z = height - displacement
    below, zeta, phi_m, phi_h, stress, flux, xi = level_at(z)
    theta = state.base.theta + solution.d_theta * below[HEAT]
    humidity = state.base.humidity + solution.d_q * below[MOISTURE]
    shaped = {
        "wind_speed": scaling * wind_at(z),
        "air_temperature": theta - adiabatic_cooling(height - state.displacement),
        "specific_humidity": np.where(flag & flags.HUMIDITY_UNKNOWN, np.nan, humidity),
        **gradient_ratios(zeta, phi_m, phi_h),
    }
    # Without turbulence nothing mixes, and similarity says nothing of the profiles.
    values = {name: np.where(np.isinf(zeta), np.nan, value) for name, value in shaped.items()}
    k, ustar = functions.von_karman, solution.ustar
    values["neutral_wind_speed"] = ustar / k * np.log(z / z0)
    values["momentum_diffusivity"] = k * ustar * np.sqrt(stress) * z / phi_m
    values["heat_diffusivity"] = k * ustar * np.sqrt(stress) * z / phi_h
    values |= {"stress": outputs["tau"] * stress, "heat_flux": outputs["shf"] * flux}
    values["composite_length"] = z / xi

    coldest, warmest, *_ = BOUNDS["air_temperature"]
    outside = (values["air_temperature"] < coldest) | (values["air_temperature"] > warmest)
    outside |= functions.outside(zeta) | (values["specific_humidity"] < 0)
    outside |= (state.land & (height <= model.canopy_height)) | (z > depth)
    flag |= flag_where((z <= lowest) | (shaped["wind_speed"] < 0), flags.IMPLAUSIBLE_INPUT)
    flag |= flag_where(outside, flags.OUTSIDE_VALID_RANGE)
    return flags.where_valid(values, flag) | {"flag": flag, "tile_fraction": state.tile_fraction}


def log_law(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return those of a neutral layer, of which only the wind is used."""
    profiles = similarity_profiles(inputs, model=model)
    return profiles | {"flag": profiles["flag"] & ~flags.HUMIDITY_UNKNOWN}


def _power_law(
    inputs: Inputs,
    wind: Values,
    height: Values,
    displacement: Values,
    exponent: Values,
    flag: Values,
) -> dict[str, Values]:
    """Return U(z) = U(z1) ((z - d)/(z1 - d))^exponent, from the wind that it must pass through."""
    if "through_wind" in inputs:
        wind, height = inputs["through_wind"], inputs["through_height"]
        flag |= inputs.flag("through_wind", "through_height")
    z, known_z = inputs[ALONG] - displacement, height - displacement
    flag |= flag_where((known_z <= 0) | (z <= 0), flags.IMPLAUSIBLE_INPUT)
    profile = {"wind_speed": wind * np.power(z / known_z, exponent)}
    return flags.where_valid(profile, flag) | {"flag": flag}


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
    profile = _power_law(inputs, wind, wind_height, displacement, exponent, flag | fault | other)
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
    height, exponent = z + displacement, np.where(np.isinf(zeta), np.nan, exponent)
    profile = _power_law(inputs, wind, height, displacement, exponent, flag)
    return profile | {"tile_fraction": state.tile_fraction}
