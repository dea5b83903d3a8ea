"""What the skins and the sea's laws depend on, and their first trials. `core.iteration` goes on."""

import numpy as np

from sfcflux.constants import SEA_SALINITY, ZERO_CELSIUS
from sfcflux.core.feedback import cool_skin, sea_laws
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, MISSING_INPUT, flag_where
from sfcflux.core.model import Model
from sfcflux.core.prepare.surface import with_skin
from sfcflux.core.reading import Inputs
from sfcflux.core.state import State
from sfcflux.formulas import Values, coare, energy_balance, sea_skin
from sfcflux.formulas.charnock import deep_water_speed
from sfcflux.schemes.skins import SEA_ALBEDO, SeaSkin


def _set_radiation(
    inputs: Inputs, state: State, used: Values, albedo: Values, emissivity: Values
) -> None:
    """Set the net sunlight and the longwave absorbed where they are `used`, and their flag."""
    is_net, down = "net_longwave" in inputs, inputs.get("downwelling_shortwave", 0.0)
    shortwave = "downwelling_shortwave", "upwelling_shortwave", "net_shortwave"
    longwave = "net_longwave" if is_net else "downwelling_longwave"
    state.flag |= inputs.flag(*shortwave, longwave, where=used)
    reflected = inputs.filled("upwelling_shortwave", albedo * down)
    found = {
        "sunlight": np.maximum(inputs.get("net_shortwave", down - reflected), 0.0),
        "longwave": inputs[longwave] if is_net else emissivity * inputs.get(longwave, 0.0),
        "emissivity": 0.0 if is_net else emissivity,
    }
    before = state.skin._asdict()
    state.skin = state.skin._replace(**{n: np.where(used, x, before[n]) for n, x in found.items()})


def _set_cool_skin(inputs: Inputs, scheme: SeaSkin, state: State) -> None:
    albedo: Values = scheme.albedo
    if albedo is None:
        direct = sea_skin.direct_albedo(coare.cosine_of_latitude(inputs["latitude"]))
        albedo = np.where(inputs.known("latitude"), direct, SEA_ALBEDO)
    _set_radiation(inputs, state, state.skin.cooled, albedo, scheme.emissivity)
    state.flag |= inputs.flag("warm_layer", where=state.skin.cooled)
    skin, water = state.skin, state.base.temperature
    state.skin = skin._replace(
        cooled=skin.cooled & ~np.isnan(skin.sunlight + skin.longwave),
        expansion=sea_skin.thermal_expansion(
            water, state.salinity if scheme.salty else SEA_SALINITY
        ),
    )
    cool, thickness = cool_skin.guess(scheme, state)
    cool = np.where(state.skin.cooled, cool, 0.0)
    state.skin = state.skin._replace(cool=cool, thickness=thickness)
    state.base = with_skin(state, water - cool, state.skin.cooled).base


def _set_balance(inputs: Inputs, state: State) -> None:
    """Set the radiation and the conduction at the melting point."""
    used, slab = state.skin.balanced, ~state.land & ("ice_thickness" in inputs)
    names = "snow_depth", "ice_thickness", "conductive_flux", "albedo"
    state.flag |= inputs.flag(*names, where=used & ~state.land)
    snow = np.where(slab, inputs.get("snow_depth", 0.0), 1.0)
    albedo = inputs.get("albedo", energy_balance.ice_albedo(snow))
    _set_radiation(inputs, state, used, albedo, inputs["skin_emissivity"])
    conductance = np.where(
        slab, energy_balance.slab_conductance(snow, inputs["ice_thickness"]), 0.0
    )
    from_below = conductance * (energy_balance.ICE_BASE - ZERO_CELSIUS)
    skin = state.skin = state.skin._replace(
        conductance=conductance,
        conduction=np.where(used, from_below + inputs.get("conductive_flux", 0.0), 0.0),
        sunlight=state.skin.sunlight
        * np.where(used, energy_balance.absorbed_at_surface(snow), 1.0),
    )
    gap = np.isnan(skin.sunlight + skin.longwave + skin.conduction)
    state.flag |= flag_where(used & gap, MISSING_INPUT)


def _set_waves(inputs: Inputs, model: Model, state: State) -> None:
    names = "wave_phase_speed", "wave_period", "wave_height"
    state.flag |= inputs.flag(*names, where=~state.land, faults=IMPLAUSIBLE_INPUT)
    deep = deep_water_speed(inputs.get("wave_period", 0.0), state.gravity)
    state.ground = state.ground._replace(
        phase_speed=inputs.get("wave_phase_speed", deep), wave_height=inputs.get("wave_height", 0.0)
    )
    state.ground = state.ground._replace(charnock=sea_laws.guess_charnock(model, state))


def set_first_trials(inputs: Inputs, model: Model, state: State) -> None:
    """Set the first trials of all that depends on the solution."""
    if model.cool_skin:
        _set_cool_skin(inputs, model.cool_skin, state)
    if model.balance:
        _set_balance(inputs, state)
    if model.charnock_law:
        _set_waves(inputs, model, state)
    stable = 1.0 * (sum(state.buoyancy) >= 0) if model.jumping_scheme else 0.0
    state.ground = state.ground._replace(viscosity=state.viscosity, stable=stable)
