"""Coefficients, roughness lengths and φ from measured fluxes and the measured state.

The relations and the screening follow Andreas et al. (2010), J. Hydrometeorol. 11, 87.
"""

from functools import partial

import numpy as np

from sfcflux.constants import NEUTRAL_HEIGHT
from sfcflux.core import flags
from sfcflux.core.feedback import cool_skin
from sfcflux.core.flags import flag_where
from sfcflux.core.known_fluxes import known_fluxes, log_length
from sfcflux.core.model import Model
from sfcflux.core.prepare import prepare
from sfcflux.core.prepare.surface import with_skin
from sfcflux.core.reading import Inputs
from sfcflux.core.solver.integrals import integral
from sfcflux.core.state import HEAT, MOMENTUM, State
from sfcflux.formulas import Values
from sfcflux.formulas import surface_layer as formulas
from sfcflux.formulas.mast import logarithmic_gradient
from sfcflux.formulas.thermodynamics import virtual_difference, virtual_temperature

# Below these, the sensors' errors decide the result.
_LEAST_USTAR, _LEAST_WIND, _LEAST_WIND_ON_A_MAST = 0.05, 2.0, 1.0  # [m/s]
_LEAST_HEAT_FLUX = 2.0  # [W/m2], sensible or latent
_LEAST_D_THETA, _LEAST_D_Q = 0.5, 1e-5  # [K], [kg/kg]
#: Outside this range of ζ, the choice of ψ decides it.
_ZETA = -1.0, 0.5
#: [m] The mean free path of air, and the most that ice or water can have.
_SHORTEST, _LONGEST = 7e-8, 0.1

#: The outputs that each flag applies to.
FLAGGED = {
    "flag": ("zeta", "cd", "cdn10", "z0", "z_wind"),
    "flag_heat": ("rib", "ch", "chn10", "z0h", "z_temperature"),
    "flag_moisture": ("ce", "z0q"),
    "flag_mast": ("phi_m", "phi_h", "phi_zeta"),
}
#: What `mast` takes from `observe`, in its order.
OF_A_LEVEL = ("_wind", "_theta", "_z", "_z_t", "_ustar", "_tstar", "_shf", "zeta", "flag")


def _is_credible(log_length: Values, state: State, shortest: float) -> Values:
    length = np.exp(log_length)
    return (length > shortest) & (state.land | (length < _LONGEST))


def observe(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return the outputs of one level. Without a surface temperature, those of heat are NaN."""
    state, functions = prepare(inputs, model), model.functions
    k, air, (z, z_t, z_q) = functions.von_karman, state.air, state.height
    ustar, shf, lhf, heat, vapor = known_fluxes(inputs, state)
    if model.cool_skin:
        cool = cool_skin.of_known_fluxes(model.cool_skin, state, ustar, shf, lhf)
        skin = state.base.temperature + (state.skin.cool - cool)
        state = with_skin(state, skin, state.skin.cooled)
    has_skin = ~flags.has(state.flag, flags.SEA_TEMPERATURE_UNDER_ICE) & state.has_base
    d_theta = np.where(has_skin, state.d_theta, np.nan)
    d_q = np.where(
        air.humidity_known & state.base.humidity_known & ~np.isnan(d_theta), state.d_q, np.nan
    )

    base = air.theta - np.nan_to_num(d_theta)
    theta_v = virtual_temperature(air.theta, air.humidity)
    virtual_flux = virtual_difference(heat, np.nan_to_num(vapor), air.humidity, base)
    buoyancy_flux = formulas.buoyancy_flux(virtual_flux, theta_v)
    inverse_length = formulas.inverse_obukhov_length(ustar, buoyancy_flux, k)
    zeta, tstar, qstar, speed = z * inverse_length, -heat / ustar, -vapor / ustar, state.speed
    if gust := model.gustiness:
        gusts = formulas.gust_speed(buoyancy_flux, gust.mixed_layer_height, gust.coefficient)
        speed = np.hypot(speed, gusts)

    length_for = partial(log_length, functions=functions)
    log_z0 = length_for(k * speed / ustar, zeta, z, which=MOMENTUM)
    log_z0h = length_for(k * d_theta / tstar, z_t * inverse_length, z_t, which=HEAT)
    log_z0q = length_for(k * d_q / qstar, z_q * inverse_length, z_q, which=HEAT)
    neutral_m, neutral_h = (np.log(NEUTRAL_HEIGHT) - log for log in (log_z0, log_z0h))

    def rise(scale: Values, height: Values) -> Values:
        """Return the change from a sensor's height up to the wind's, by the measured flux."""
        change = scale / k * integral(functions, HEAT, zeta, 1.0, height / z)
        return np.where(height == z, 0.0, change)

    adjusted = d_theta + rise(tstar, z_t)
    # Without a moisture flux, the humidity's profile is taken to have the temperature's shape.
    moisture = np.nan_to_num(
        d_q + rise(np.where(np.isnan(qstar), tstar * d_q / d_theta, qstar), z_q)
    )
    rib = formulas.moist_richardson_number(
        z, adjusted, moisture, air.theta, air.humidity, base, state.speed
    )
    out = {
        "zeta": zeta,
        "cd": (ustar / speed) ** 2,
        "cdn10": formulas.transfer_coefficient(neutral_m, neutral_m, k),
        "z0": np.exp(log_z0),
        "z_wind": z,
        "rib": rib,
        "ch": -heat / (speed * d_theta),
        "chn10": formulas.transfer_coefficient(neutral_m, functions.prandtl * neutral_h, k),
        "z0h": np.exp(log_z0h),
        "z_temperature": z_t,
        "ce": -vapor / (speed * d_q),
        "z0q": np.exp(log_z0q),
    }

    # A gap in the surface temperature affects only the outputs that need it.
    of_scalars = flags.MISSING_INPUT | flags.SEA_TEMPERATURE_UNDER_ICE | flags.HUMIDITY_UNKNOWN
    flag, explained = state.flag & ~of_scalars, flags.fatal(state.flag & ~flags.MISSING_INPUT)
    flag |= flag_where(np.isnan(zeta + speed + ustar) & ~flags.fatal(flag), flags.MISSING_INPUT)
    flag |= flag_where(functions.outside(zeta), flags.OUTSIDE_VALID_RANGE)
    fit = (ustar >= _LEAST_USTAR) & (state.speed >= _LEAST_WIND) & _is_credible(log_z0, state, 0)
    fit &= (zeta > _ZETA[0]) & (zeta < _ZETA[1])
    no_skin = flag_where(np.isnan(d_theta) & ~explained, flags.MISSING_INPUT)
    of_heat = flag | no_skin | (state.flag & flags.SEA_TEMPERATURE_UNDER_ICE)
    of_moisture = of_heat | flag_where(np.isnan(lhf + d_q), flags.HUMIDITY_UNKNOWN)
    heat_fit = (abs(d_theta) >= _LEAST_D_THETA) & (abs(shf) >= _LEAST_HEAT_FLUX)
    moisture_fit = (abs(d_q) >= _LEAST_D_Q) & (abs(lhf) >= _LEAST_HEAT_FLUX)
    heat_fit &= fit & _is_credible(log_z0h, state, _SHORTEST)
    moisture_fit &= fit & _is_credible(log_z0q, state, _SHORTEST)
    for name, bits, accepted in (
        ("flag", flag, fit),
        ("flag_heat", of_heat, heat_fit),
        ("flag_moisture", of_moisture, moisture_fit),
    ):
        out |= _flagged({key: out[key] for key in FLAGGED[name]}, name, bits, accepted)
    level = state.speed, air.theta, z, z_t, ustar, tstar, shf
    return out | dict(zip(OF_A_LEVEL, level, strict=False))


def _flagged(
    values: dict[str, Values], name: str, flag: Values, accepted: Values
) -> dict[str, Values]:
    """Return the values with NaN where their flag is fatal, and that flag with the screening."""
    screened = flag_where(~flags.fatal(flag) & ~accepted, flags.SCREENED)
    return flags.where_valid(values, flag) | {name: flag | screened}


def mast(*levels: Values, von_karman: float) -> tuple[Values, ...]:
    """Return φ_m, φ_h, their ζ and their flag, from `OF_A_LEVEL` with the levels last.

    Each level is scaled by its own fluxes. Two levels give the gradient at √(z1 z2).
    """
    wind, theta, z, z_t, ustar, tstar, shf, zeta, flag = levels
    with np.errstate(all="ignore"):
        at = np.sqrt(z.prod(axis=-1, keepdims=True)) if z.shape[-1] == 2 else z
        shear, lapse = logarithmic_gradient(wind, z, at), logarithmic_gradient(theta, z_t, at)
        phi_m, phi_h = von_karman * shear / ustar, von_karman * lapse / tstar
        values = {"phi_m": phi_m, "phi_h": phi_h, "phi_zeta": zeta * at / z}
    flag = flag & ~(flags.SCREENED | flags.OUTSIDE_VALID_RANGE)
    flag |= flag_where(np.isnan(shear + lapse) & ~flags.fatal(flag), flags.MISSING_INPUT)
    accepted = (ustar >= _LEAST_USTAR) & (wind >= _LEAST_WIND_ON_A_MAST)
    accepted &= (abs(shf) >= _LEAST_HEAT_FLUX) & (phi_m > 0) & (phi_h > 0)
    return tuple(_flagged(values, "flag_mast", flag, accepted).values())
