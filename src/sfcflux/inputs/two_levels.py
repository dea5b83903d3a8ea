"""The inputs of the two-level method: the same wind and air, at a lower and an upper level."""

from collections.abc import Collection

from sfcflux.errors import InputError
from sfcflux.inputs import levels
from sfcflux.inputs.arguments import aligned_fields
from sfcflux.inputs.candidates import Candidate
from sfcflux.inputs.definitions import QUANTITIES
from sfcflux.inputs.fields import Request
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.levels import names_of
from sfcflux.inputs.one_level import Level, one_level
from sfcflux.inputs.search import Search

_ALOFT = tuple(name for name, quantity in QUANTITIES.items() if quantity.height)


def two_levels(
    inventory: Inventory, request: Request, need: Collection[str], want: Collection[str]
) -> list[Level]:
    """Return the upper level, and then the lower one unless the upper has a fault."""
    labels = levels.split_labels(request.levels)
    booms = _booms(inventory, labels)
    given = dict(inventory.given)
    if given.pop("wind_direction", None) is not None:
        inventory.notes.warn("Two levels have no use for `wind_direction=`.")
    below, above = (
        Search(inventory, own, label, request.level_dim)
        for own, label in zip(levels.split_keywords(given), labels, strict=True)
    )
    want = [name for name in want if name != "wind_direction"]
    top = one_level(above, need, want, air_height_optional=False)
    if inventory.notes.faults:
        return [top]
    aloft = [[name for name in asked if name in _ALOFT] for asked in (need, want)]
    bottom = one_level(below, aloft[0], aloft[1], air_height_optional=False)
    lower, upper = bottom.fields, top.fields
    lower.pop("reference_pressure", None)
    if inventory.notes.faults:
        return [top, bottom]

    dim = None if booms or labels[0] is None else levels.level_dimension(upper, request.level_dim)
    for name in _ALOFT:
        inputs = names_of(name, upper)
        if inputs == names_of(name, lower) and all(
            _differ(below.chosen[n], above.chosen[n]) or dim in getattr(upper[n].data, "dims", ())
            for n in inputs
        ):
            continue
        typed = (inputs or names_of(name, lower))[0]
        sentence = (
            f"The {QUANTITIES[name].label} is not known in the same way at both levels. Pass a "
            f"pair of variables, `{typed}=(lower, upper)`."
        )
        if name in need or typed in inventory.given:
            raise InputError(sentence)
        inventory.notes.warn(f"{sentence} It is left out.")
        dropped = {*inputs, *names_of(name, lower), QUANTITIES[name].height}
        lower, upper = ({n: f for n, f in x.items() if n not in dropped} for x in (lower, upper))
    if dim is not None:
        lower = levels.at_level(lower, dim, labels[0])
        upper = levels.at_level(upper, dim, labels[1])
    lower, upper = (levels.without_level_coords(x, inventory.ds) for x in (lower, upper))
    both = aligned_fields(upper | {f"the lower {name}": found for name, found in lower.items()})
    top.fields = {name: both[name] for name in upper}
    bottom.fields = {name: both[f"the lower {name}"] for name in lower}
    levels.check_order(bottom.fields, top.fields)
    return [top, bottom]


def _booms(inventory: Inventory, labels: tuple[object, object]) -> bool:
    """Return whether each level is a variable of its own, and if so check `labels`."""
    records = (match.record for match in inventory.recognition.matches.values())
    is_lower = {label: record.other_level for record in records for label in record.labels}
    named = [is_lower.get(str(label).lower()) for label in labels]
    if is_lower and labels[0] is not None and named != [True, False]:
        raise InputError(
            f"`levels={labels!r}` does not name two booms of this station, whose labels are "
            f"{', '.join(map(repr, is_lower))}. The lower boom comes first."
        )
    return bool(is_lower)


def _differ(lower: Candidate, upper: Candidate) -> bool:
    if lower.is_number or upper.is_number:
        return True
    if lower.is_user_array or upper.is_user_array:
        return lower.data is not upper.data
    return lower.name != upper.name
