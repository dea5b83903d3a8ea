"""Give each point its roughness schemes, and the lengths that do not follow the flow."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from sfcflux.compiler.control import only_where
from sfcflux.constants import NEUTRAL_HEIGHT
from sfcflux.core.flags import IMPLAUSIBLE_INPUT, INPUT_SET_ASIDE, TILE_ABSENT, flag_where, has
from sfcflux.core.model import ALL_LENGTHS, Model
from sfcflux.core.reading import Inputs
from sfcflux.core.solver.lengths import FIXED, Kind, Laws, apply_law
from sfcflux.core.state import (
    CELL,
    COVER_CODES,
    FOREST,
    HEAT,
    ICE,
    ICE_SHEET,
    LAND,
    MIXED,
    MOMENTUM,
    NOWHERE,
    OCEAN,
    Ground,
    State,
    Triple,
)
from sfcflux.formulas import KINKED, Values
from sfcflux.schemes.roughness import LENGTHS, Roughness, arguments, follows_flow
from sfcflux.schemes.surfaces import FOREST_CLEARANCE, FOREST_HEIGHT, FOREST_Z0

#: The scheme of one surface, or those of the water and of the ice in a mixed cell.
Schemes = tuple[Roughness, ...]


def _by_cover(table: Mapping[str, Roughness]) -> dict[int, Schemes]:
    """Return the schemes of each cover's code, without the words that only describe them."""
    words = {"name": "", "covers": (), "summary": "", "reference": "", "origins": ()}
    plain = {c: replace(s, **words, form_drag=False, water_z0=None) for c, s in table.items()}  # type: ignore[arg-type]
    found: dict[int, Schemes] = {COVER_CODES[cover]: (scheme,) for cover, scheme in plain.items()}
    for cover in (ICE_SHEET, FOREST) if LAND in found else ():
        found.setdefault(cover, found[LAND])
    at_sea = tuple(dict.fromkeys(plain[cover] for cover in ("ocean", "ice") if cover in plain))
    return found | {MIXED: at_sea} if at_sea else found


def _all_schemes(model: Model) -> list[Schemes]:
    """Return the schemes that a point may have, by their numbers. The first is none."""
    tables = model.roughness, *model.roughness_without.values()
    return [*dict.fromkeys([(), *(own for table in tables for own in _by_cover(table).values())])]


def kinds_of(model: Model) -> tuple[Kind, ...]:
    """Return the laws of those, by their numbers. Schemes with equal laws are solved together."""
    laws = (tuple(map(Laws.of, own)) for own in _all_schemes(model)[1:])
    return tuple(dict.fromkeys([FIXED, *laws]))


def has_scheme(model: Model, state: State, test: Callable[[Roughness], object]) -> Values:
    """Return where a point has a scheme that passes a test."""
    found = NOWHERE
    for number, own in enumerate(_all_schemes(model)):
        if any(map(test, own)):
            found = found | (state.scheme == number)
    return found


def _cover(inputs: Inputs, model: Model, state: State, rough_ice: Values) -> Values:
    """Return the cover that decides a point's schemes."""
    at_sea = np.where(rough_ice == 0, OCEAN, np.where(rough_ice == 1, ICE, MIXED))
    land = model.roughness.get("land")
    usual = land and model.roughness_without.get(ALL_LENGTHS, model.roughness)["land"].z0
    has_own = inputs.known("z0") & bool(land and land.z0 == "z0")
    usable = has_own & (inputs["z0"] <= model.largest_z0)
    z0 = np.where(usable, inputs["z0"], usual if isinstance(usual, float) else 0.0)
    clear = state.height[HEAT] >= FOREST_CLEARANCE * z0
    forest = (z0 > FOREST_Z0) & (inputs["temperature_height"] >= FOREST_HEIGHT) & clear
    on_land = np.where(forest, FOREST, np.where(state.ice_sheet & ~has_own, ICE_SHEET, LAND))
    return np.where(state.land, on_land, at_sea)


def _scheme_number(model: Model, cover: Values, without: Values) -> Values:
    """Return a point's number, by its cover and the bits of the lengths that it does without."""
    numbers, usual = _all_schemes(model), _by_cover(model.roughness)
    found: Values = 0
    for code, own in usual.items():
        found = np.where(cover == code, numbers.index(own), found)
    for bits, table in model.roughness_without.items():
        for code, own in _by_cover(table).items():
            if own != usual.get(code):
                found = np.where((cover == code) & (without == bits), numbers.index(own), found)
    return found


def _fixed_lengths(
    inputs: Inputs, state: State, scheme: Roughness, used: Values, mixed: bool
) -> tuple[Triple, Values]:
    """Return a scheme's lengths, with 1 m for one that follows the flow; and their flag."""
    canopy = scheme.canopy.height - (scheme.canopy.displacement or 0.0) if scheme.canopy else 0.0
    lengths, flag, low = [], 0, NOWHERE
    for height, length in zip(state.height, scheme.lengths, strict=True):
        low = low | (height <= canopy)
        if follows_flow(length):
            lengths.append(1.0)
            continue
        value: Values = length
        if isinstance(length, str):
            value, flag = inputs[length], flag | inputs.flag(length, where=used)
        elif callable(length):
            value = apply_law(length, concentration=state.concentration)
        lengths.append(value * 1.0)
        # Ice and water are averaged by their coefficients at 10 m.
        low = low | (height <= value) | ((value >= NEUTRAL_HEIGHT) & mixed)
    inputs.note("too_low", low & used)
    return tuple(lengths), flag | flag_where(low & used, IMPLAUSIBLE_INPUT)


def _over(
    inputs: Inputs, model: Model, state: State, own: Schemes, used: Values
) -> tuple[Ground, Values]:
    """Return the ground of the points that have some schemes, and the flag of its lengths."""
    ground, mixed = state.ground, len(own) > 1
    length, flag = _fixed_lengths(inputs, state, own[0], used, mixed)
    ground, z0 = ground._replace(length=length), length[MOMENTUM]
    if mixed:
        length, of_ice = _fixed_lengths(inputs, state, own[1], used, mixed)
        ground, z0, flag = ground._replace(ice_length=length), length[MOMENTUM], flag | of_ice
    if follows_flow(own[-1].z0):
        z0 = 3e-5 + 1.7e-4 * own[-1].charnock * state.speed**2  # a u*²/g, with a usual C_D
    kinked_z0 = any(scheme.z0 in KINKED for scheme in own)
    kinked = any(length in KINKED for scheme in own for length in scheme.lengths)
    # A Charnock coefficient that follows the flow is found less closely than a bend in z0h matters.
    small_step = kinked and (own[0].z0 in KINKED or not model.charnock_law)
    return ground._replace(
        kind=kinds_of(model).index(tuple(map(Laws.of, own))),
        usual_z0=z0,
        follows_ustar=np.bool_(any(follows_flow(x) for scheme in own for x in scheme.lengths)),
        kinked=np.bool_(kinked),
        kinked_z0=np.bool_(kinked_z0),
        needs_small_step=np.bool_(small_step),
        canopy=np.bool_(own[0].canopy is not None),
    ), flag


def set_roughness(inputs: Inputs, model: Model, state: State, tile: int) -> Values:
    """Set a point's schemes and its ground, and return the cover that has decided them."""
    ice, is_tile = model.roughness.get("ice"), state.split & (tile != CELL)
    rough_ice = state.ice
    if ice and ice.form_drag:  # a whole cell has the floes' edges, even where it counts as ice
        rough_ice = np.where(is_tile, state.ice, state.concentration)
    cover = _cover(inputs, model, state, rough_ice)

    # The Dataset's lengths are those of whole cells. A gap in one may change the schemes.
    unused = flag_where(is_tile | (inputs["z0"] > model.largest_z0), ALL_LENGTHS)
    gaps = sum(flag_where(inputs.faulty(name), 1 << bit) for bit, name in enumerate(LENGTHS))
    state.scheme = _scheme_number(model, cover, unused | gaps)
    if any(name in inputs for name in LENGTHS):
        set_aside = state.scheme != _scheme_number(model, cover, unused)
        state.flag |= flag_where(set_aside, INPUT_SET_ASIDE)

    usual = (s.charnock for s in model.schemes if "charnock" in arguments(s.z0))
    state.ground = Ground(rough_ice=rough_ice, charnock=inputs.filled("charnock", next(usual, 0.0)))
    found, exists = (state.ground, 0), ~has(state.flag, TILE_ABSENT)
    for number, own in [*enumerate(_all_schemes(model))][1:]:
        used = exists & (state.scheme == number)
        found = only_where(used, partial(_over, inputs, model, state, own, used), found)
    state.ground, state.flag = found[0], state.flag | found[1]
    return cover
