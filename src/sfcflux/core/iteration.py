"""A fixed-point iteration round the solver.

The skin and the laws are held at trial values while the layer is solved. Where the solution leads
to other values, the point is solved again, starting from its last solution.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sfcflux.compiler.control import repeat
from sfcflux.constants import ZERO_CELSIUS
from sfcflux.core import flags
from sfcflux.core.feedback import balance, cool_skin, sea_laws
from sfcflux.core.model import Model
from sfcflux.core.prepare.roughness import has_scheme, kinds_of
from sfcflux.core.prepare.surface import with_skin
from sfcflux.core.solver.equations import Physics, Problem, Trial
from sfcflux.core.solver.folds import may_fold
from sfcflux.core.solver.lengths import LEAST_USTAR
from sfcflux.core.state import EVERYWHERE, HEAT, MOISTURE, NOWHERE, Layer, State
from sfcflux.formulas import Values

#: An energy balance may take a few hundred solutions; the others take three or four.
_MOST_PASSES = 1500


class _Last(NamedTuple):
    """The last solution, with u* and ζ as the new trials are likely to make them."""

    zeta: Values = 0.0
    ustar: Values = 0.0
    heat: Values = 1.0
    moisture: Values = 1.0
    buoyancy: Values = 1.0


class _Trials(NamedTuple):
    charnock: Values
    stable: Values
    cool: cool_skin.CoolSkin
    search: balance.Balance
    last: _Last = _Last()
    passes: Values = 0


def _with_trials(model: Model, state: State, trials: _Trials) -> State:
    """Return the state, which has the first trials, with later ones."""
    skin, ground, changed = state.skin, state.ground, NOWHERE
    temperature: Values = state.base.temperature
    if model.charnock_law:
        ground = ground._replace(charnock=trials.charnock)
    if model.jumping_scheme:
        ground = ground._replace(stable=trials.stable)
    if model.cool_skin:
        temperature, changed = temperature + (skin.cool - trials.cool.cool), skin.cooled
        skin = skin._replace(cool=trials.cool.cool)
    if model.balance:
        temperature = np.where(skin.balanced, trials.search.temperature, temperature)
        more = np.where(skin.balanced, skin.conductance * (ZERO_CELSIUS - temperature), 0.0)
        skin, changed = skin._replace(conduction=skin.conduction + more), changed | skin.balanced
    state = replace(state, ground=ground, skin=skin)
    return with_skin(state, temperature, changed) if model.cool_skin or model.balance else state


def _start(model: Model, state: State, last: _Last) -> Trial:
    """Return a start from the last solution, where no other root can lie nearer to neutral."""
    if model.jumping_scheme:
        return Trial()
    heat = state.buoyancy[0] / last.heat
    buoyancy = heat + state.buoyancy[1] / last.moisture
    ratio = buoyancy / last.buoyancy
    near = (abs(ratio - 1) < 0.3) & (abs(buoyancy) > 0.2 * abs(heat))
    near &= (abs(last.zeta) > 1e-6) & (last.zeta < 0.5) & (last.zeta > -1e6)
    side = np.where(near, np.copysign(1.0, last.zeta), 0.0)
    return Trial(np.log(abs(last.zeta * ratio)), np.log(np.maximum(last.ustar, LEAST_USTAR)), side)


def _may_fold(model: Model, layer: Layer) -> Values:
    """Return where the fluxes may jump as the skin cools, as those of a formula always may."""
    state, solution = layer
    if not model.solves_as_measured:
        return EVERYWHERE
    problem = Problem(0.0, *state.buoyancy, state.height, state.ground)
    physics = Physics(model.functions, kinds_of(model))
    return may_fold(problem, solution.length, solution.integral, physics)


def iterate(model: Model, first: State, solve: Callable[[State, Trial], Layer]) -> Layer:
    """Return the layer whose skin and laws are those that its own solution leads to."""
    k, ground = model.functions.von_karman, first.ground
    has_waves = has_scheme(model, first, lambda scheme: callable(scheme.charnock_from))
    jumps = has_scheme(model, first, lambda scheme: scheme.jumps_at_neutral)
    mixed = NOWHERE
    for number, kind in enumerate(kinds_of(model)):
        mixed = mixed | ((ground.kind == number) & (len(kind) > 1))

    def step(trials: _Trials) -> tuple[Layer, _Trials, Values]:
        state = _with_trials(model, first, trials)
        state, solution = layer = solve(state, _start(model, state, trials.last))
        valid, later = ~flags.fatal(state.flag | solution.flag), trials
        changed, gains, flag, skin = NOWHERE, (0.0, 0.0), state.flag, state.skin
        if model.charnock_law:
            charnock, changed, gains = sea_laws.next_charnock(model, layer, has_waves)
            later = later._replace(charnock=charnock)
        if model.jumping_scheme:
            stable = sea_laws.next_stable(model, layer, np.where(mixed, 1 - ground.rough_ice, 1.0))
            later = later._replace(stable=np.where(jumps, stable, trials.stable))
            changed = changed | (abs(later.stable - trials.stable) > 1e-8)
        if scheme := model.cool_skin:
            cool, cooled = cool_skin.next_trial(scheme, k, layer, trials.cool, gains, trials.passes)
            later, changed = later._replace(cool=cool), changed | cooled
        if model.balance:
            search, outcome = balance.next_trial(k, layer, trials.search, _may_fold(model, layer))
            later, changed = later._replace(search=search), changed | outcome.again
            flag, skin = flag | np.where(valid, outcome.flag, 0), skin._replace(melt=outcome.melt)

        heat, moisture = solution.integral[HEAT], solution.integral[MOISTURE]
        last = _Last(
            zeta=solution.zeta * (1 + gains[1] - 3 * gains[0]),
            ustar=solution.ustar * (1 + gains[0]),
            heat=heat,
            moisture=moisture,
            buoyancy=state.buoyancy[0] / heat + state.buoyancy[1] / moisture,
        )
        stuck = changed & valid & (trials.passes >= _MOST_PASSES)
        state = replace(state, skin=skin, flag=flag | flags.flag_where(stuck, flags.NOT_CONVERGED))
        later = later._replace(last=last, passes=trials.passes + 1)
        return Layer(state, solution), later, changed & valid & ~stuck

    skin = cool_skin.CoolSkin(first.skin.cool, first.skin.thickness)
    search = balance.Balance(np.minimum(first.air.theta, ZERO_CELSIUS))
    return repeat(step, _Trials(ground.charnock, ground.stable, skin, search))
