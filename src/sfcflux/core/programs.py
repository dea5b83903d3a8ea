"""The steps that the kernel has to take for a model and some outputs."""

from collections.abc import Sequence

from sfcflux.core.layout import steps
from sfcflux.core.model import Model
from sfcflux.core.state import OF_ROUGHNESS, OF_THE_COVER, OUTPUTS, RICHARDSON, TILE_MEANS
from sfcflux.schemes.similarity import reference
from sfcflux.schemes.surfaces import SPLIT

#: The flag has no row among the outputs, and needs none of them.
OUTPUT_NUMBER = {name: number for number, name in enumerate(OUTPUTS)} | {"flag": 0}
#: What DIAGNOSE_MEANS writes.
MEANS = TILE_MEANS | {"flag"}
_OF_A_TILE = {"rib_ice", "rib_water"}


def _solving(model: Model, roughness: list[int], *, flagged: bool) -> list[int]:
    """Return the steps that solve a layer with the model's own functions."""
    folds = [steps.FLAG_FOLDS] * flagged
    if not model.iterates:
        return [steps.BEGIN, steps.SEARCH, *folds, *roughness, steps.FLUXES, steps.FLAG_RANGE]
    each_time = (
        [steps.ROUGHNESS_OF_SELECTED] if model.packed.jumping_kinds or model.canopy_height else []
    )
    last = [] if each_time else roughness
    return [
        steps.BEGIN,
        steps.SEARCH,
        *each_time,
        steps.FLUXES,
        steps.FEEDBACK,
        steps.REPEAT,
        *folds,
        *last,
        steps.FLAG_RANGE,
    ]


def _layer_steps(model: Model, names: Sequence[str], layer: int, *, with_rib: bool) -> list[int]:
    """Return the steps that give the outputs `names` of one layer."""
    needs_lengths = max(OUTPUT_NUMBER[name] for name in names) >= OF_ROUGHNESS
    flagged = "flag" in names
    roughness = [steps.ROUGHNESS] if needs_lengths or model.canopy_height else []
    richardson = [steps.RICHARDSON_NUMBER] if with_rib else []
    if {"rib_uncorrected", "rib_nielsen"} & {*names}:
        richardson.append(steps.OTHER_RICHARDSON)
    # Ri_b always comes from the reference functions, so that no option of the method changes it.
    by_reference = (
        [steps.BEGIN_REFERENCE, steps.SEARCH_REFERENCE, *roughness, *richardson]
        if richardson
        else []
    )
    if (RICHARDSON | OF_THE_COVER).issuperset(names) and not model.iterates:
        return by_reference
    solving = _solving(model, roughness, flagged=flagged)
    if model.functions is reference():
        place = len(solving) if model.iterates else solving.index(steps.FLUXES)
        solving[place:place] = richardson
    elif richardson:
        solving += [steps.ON_SPARE, *by_reference, layer]
    return solving


def exact_steps(model: Model, names: Sequence[str] = (*OUTPUTS, "flag")) -> list[int]:
    """Return the steps of the exact method, without those that the outputs `names` do not need."""
    cell = _layer_steps(
        model, names, steps.ON_CELL, with_rib=bool({*RICHARDSON, "flag"} & {*names})
    )
    if not model.layered:
        return cell
    averaged = model.tile == "mean" and not (RICHARDSON | OF_THE_COVER).issuperset(names)
    of_tiles = [name for name in names if name in {*_OF_A_TILE, "flag"}]
    if averaged or model.iterates or not TILE_MEANS.isdisjoint(names):
        of_tiles.append("shf")
    tiles = []
    for layer in (steps.ON_ICE, steps.ON_WATER) if of_tiles else ():
        with_rib = not _OF_A_TILE.isdisjoint(names)
        tiles += [layer, *_layer_steps(model, of_tiles, layer, with_rib=with_rib)]
    return [
        *tiles,
        steps.ON_CELL,
        *[steps.AVERAGE_SKINS] * model.iterates,
        *cell,
        *[steps.AVERAGE_FLUXES] * averaged,
    ]


def output_steps(model: Model, names: Sequence[str]) -> list[int]:
    """Return the steps that write the outputs `names` of a solved cell."""
    if model.tile != SPLIT or MEANS.isdisjoint(names):
        return [steps.DIAGNOSE]
    return [
        *[steps.DIAGNOSE] * (not MEANS.issuperset(names)),
        steps.AVERAGE_FLUXES,
        steps.DIAGNOSE_MEANS,
    ]
