"""The state at other heights, by similarity or by a power law. Heights are above the ground."""

from collections.abc import Sequence

import numpy as np

from sfcflux.core import driver, flags
from sfcflux.core.block import Block
from sfcflux.core.flags import flag_where
from sfcflux.core.flow import diagnose, solve
from sfcflux.core.model import Model
from sfcflux.core.screening import BOUNDS, LOWER
from sfcflux.core.state import HEAT, MOISTURE, MOMENTUM, Solution, State
from sfcflux.formulas import Values
from sfcflux.formulas.surface_layer import wind_speed
from sfcflux.formulas.thermodynamics import adiabatic_cooling
from sfcflux.schemes.similarity import Similarity


def _share(functions: Similarity, solution: Solution, z: Values, which: int) -> Values:
    """Return the share of the difference in wind, θ or q that lies below `z`."""
    integral = driver.integral_m if which == MOMENTUM else driver.integral_h
    tops = np.array([z, solution.height[which]]) / solution.height[MOMENTUM]
    bottom = solution.length[which] / solution.height[MOMENTUM]
    below, whole = integral(functions, solution.zeta, tops, bottom)
    return below / whole


def _by_height(levels: Sequence[dict[str, Values]]) -> dict[str, Values]:
    """Return each variable with the heights along a last axis, and NaN at its bad points."""
    stacked = {name: np.stack([level[name] for level in levels], -1) for name in levels[0]}
    flag = stacked.pop("flag")
    return {n: np.where(flags.fatal(flag), np.nan, v) for n, v in stacked.items()} | {"flag": flag}


def similarity_profiles(block: Block, model: Model, heights: Sequence[float]) -> dict[str, Values]:
    """Return the profiles of a method's solution; through a known wind, if the block has one."""
    layer, functions = solve(block, model), model.functions
    state, solution = layer
    displacement, flag = diagnose(layer, model, ["displacement", "flag"]).values()
    flag = flag | flag_where(~state.air.humidity_known, flags.HUMIDITY_UNKNOWN)
    # The profiles start at the roughness lengths; between two levels there are none.
    lowest = 0.0 if model.two_levels else solution.length.max(axis=0)

    def wind_at(z: Values) -> Values:
        # The shape is defined in calm air too, so leave out the measured wind where it cancels.
        share = _share(functions, solution, z, MOMENTUM)
        if "through_wind" in block and not model.two_levels:
            return share
        return state.base.wind + state.speed * share

    scaling = 1.0
    if "through_wind" in block:
        (known, fault), (z, other) = block.take("through_wind"), block.take("through_height")
        flag = (
            flag | fault | other | flag_where(z - displacement <= lowest, flags.IMPLAUSIBLE_INPUT)
        )
        scaling = known / wind_at(z - displacement)

    def at(height: float) -> dict[str, Values]:
        z = height - displacement
        zeta = solution.zeta * (z / solution.height[MOMENTUM])
        phi_m, phi_h = driver.gradients(functions, zeta)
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
        values["neutral_wind_speed"] = ustar / k * np.log(z / solution.length[MOMENTUM])
        values["momentum_diffusivity"] = k * ustar * z / phi_m
        values["heat_diffusivity"] = k * ustar * z / phi_h

        coldest, warmest, *_ = BOUNDS["air_temperature"]
        outside = (values["air_temperature"] < coldest) | (values["air_temperature"] > warmest)
        outside |= functions.outside(zeta) | (values["specific_humidity"] < 0)
        outside |= state.land & (height <= model.canopy_height)
        low = flag_where((z <= lowest) | (shaped["wind_speed"] < 0), flags.IMPLAUSIBLE_INPUT)
        return values | {"flag": flag | low | flag_where(outside, flags.OUTSIDE_VALID_RANGE)}

    return _by_height([at(height) for height in heights]) | _of_the_tile(state)


def _of_the_tile(state: State) -> dict[str, Values]:
    return {"tile_fraction": state.tile_fraction[..., np.newaxis]}


def _power_law(
    block: Block,
    heights: Sequence[float],
    *,
    wind: Values,
    wind_height: Values,
    displacement: Values,
    exponent: Values,
    flag: Values,
) -> dict[str, Values]:
    """Return U(z) = U(z1) ((z - d)/(z1 - d))^exponent, from the wind that it must pass through."""
    if "through_wind" in block:
        (wind, fault), (wind_height, other) = map(block.take, ("through_wind", "through_height"))
        flag = flag | fault | other
    z = wind_height - displacement
    return _by_height(
        [
            {
                "wind_speed": wind * np.power((height - displacement) / z, exponent),
                "flag": flag
                | flag_where((z <= 0) | (height <= displacement), flags.IMPLAUSIBLE_INPUT),
            }
            for height in heights
        ]
    )


def _measured_wind(block: Block, level: str) -> tuple[Values, Values, Values]:
    """Return the speed at a level, its height, and the flag of both."""
    height, flag = block.take(f"{level}wind_height")
    if f"{level}wind_speed" in block:
        speed, fault = block.take(f"{level}wind_speed")
        return speed, height, flag | fault
    (east, fault), (north, other) = (block.take(f"{level}{x}ward_wind") for x in ("east", "north"))
    return wind_speed(east, north), height, flag | fault | other


def _shear_exponent(
    block: Block, wind: Values, height: Values, displacement: Values
) -> tuple[Values, Values]:
    """Return ln(U2/U1)/ln(z2/z1) between the lower level and this one, and its flag."""
    lower_wind, lower_height, flag = _measured_wind(block, LOWER)
    z, lower_z = height - displacement, lower_height - displacement
    exponent = np.log(wind / lower_wind) / np.log(z / lower_z)
    calm, misplaced = (wind == 0) | (lower_wind == 0), z <= lower_z
    least, largest, *_ = BOUNDS["exponent"]
    wild = ((exponent < least) | (exponent > largest)) & ~calm & ~misplaced
    flag = flag | flag_where(calm, flags.CALM) | flag_where(misplaced, flags.WIND_NOT_INCREASING)
    flag |= flag_where(wild | (lower_z <= 0), flags.IMPLAUSIBLE_INPUT)
    exponent = np.where(calm | flags.fatal(flag), np.nan, exponent)
    return exponent, flag | flag_where(exponent < 0, flags.OUTSIDE_VALID_RANGE)


def plain_power_law(block: Block, heights: Sequence[float]) -> dict[str, Values]:
    """Return the wind and the flag at each height, for a given exponent or that of two winds."""
    displacement, flag = block.take("displacement")
    wind, wind_height, fault = _measured_wind(block, "")
    if "exponent" in block:
        exponent, other = block.take("exponent")
    else:
        exponent, other = _shear_exponent(block, wind, wind_height, displacement)
    profile = _power_law(
        block,
        heights,
        wind=wind,
        wind_height=wind_height,
        displacement=displacement,
        exponent=exponent,
        flag=flag | fault | other,
    )
    return profile | {"shear_exponent": exponent[..., np.newaxis]}


def tangent_power_law(block: Block, model: Model, heights: Sequence[float]) -> dict[str, Values]:
    """Return the same for the exponent φ_m/F_m: the profile's d ln U / d ln z at the wind."""
    state, solution = layer = solve(block, model)
    displacement, flag = diagnose(layer, model, ["displacement", "flag"]).values()
    zeta, z, wind = solution.zeta, solution.height[MOMENTUM], state.base.wind + state.speed
    integral = driver.integral_m(model.functions, zeta, 1.0, solution.length[MOMENTUM] / z)
    exponent = driver.gradients(model.functions, zeta)[0] / integral
    if model.two_levels:
        exponent = exponent * state.speed / wind
    return _of_the_tile(state) | _power_law(
        block,
        heights,
        wind=wind,
        wind_height=z + displacement,
        displacement=displacement,
        exponent=np.where(np.isinf(zeta), np.nan, exponent),
        flag=flag,
    )
