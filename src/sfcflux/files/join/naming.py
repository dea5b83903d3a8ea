"""One name for each variable, where files use a name for several."""

from collections.abc import Hashable

from sfcflux.errors import InputError
from sfcflux.files.join.collection import Collection
from sfcflux.files.join.layers import FILED_UNDER_LEVEL_ONE
from sfcflux.files.join.variables import CollectedVariable, Variables

Collected = dict[tuple[Hashable, frozenset[Hashable]], CollectedVariable]

#: Names that a provider has changed, old and new: NDBC's in 2007, and ECMWF's.
_RENAMED = {
    **{"BAR": "PRES", "WD": "WDIR", "ci": "siconc"},
    **{"msshf": "avg_ishf", "mslhf": "avg_slhtf"},
}


def named_variables(collection: Collection) -> Variables:
    """Name the variables. Of two with one name, that with further dimensions adds those to it."""
    collected = _with_old_names_merged(_with_lone_layers_merged(collection))
    plainest: Variables = {}
    for (name, dims), variable in collected.items():
        if name not in plainest or len(dims) < len(plainest[name].pieces[0].dims):
            plainest[name] = variable
    variables = {}
    for (name, dims), variable in collected.items():
        base, own = plainest[name].pieces[0], variable.pieces[0]
        if len(set(base.dims) - dims) > 1:
            plainest[name].clash = InputError(
                f"{base.file()} and {own.file()} are on different grids: {name!r} has dimensions "
                f"{base.dims} in the first and {own.dims} in the second. Open them separately."
            )
            continue
        further = [str(dim) for dim in own.dims if dim not in base.dims]
        variable.merge_attributes(name)
        variables["_".join([str(name), *further]) if further else name] = variable
    return variables


def _with_old_names_merged(collected: Collected) -> Collected:
    """Continue a variable through the files that have its old name, unless any file has both."""
    for (name, dims), old in list(collected.items()):
        new = collected.get((_RENAMED.get(str(name)), dims))
        if new and _files(new).isdisjoint(_files(old)):
            new.merge(name, old)
            del collected[name, dims]
    return collected


def _files(variable: CollectedVariable) -> set[str]:
    return {piece.file() for piece in variable.pieces}


def _with_lone_layers_merged(collection: Collection) -> Collected:
    """Put a control run, whose member is a scalar, with the members that lie along a dimension."""
    collected = dict(collection.variables)
    for (name, dims), variable in collection.variables.items():
        for dim in variable.pieces[0].scalars:
            fuller = collected.get((name, dims | {dim}))
            if fuller is None or dim not in fuller.pieces[0].layers:
                continue
            is_ground = name in FILED_UNDER_LEVEL_ONE and variable.pieces[0].scalars[dim] == 1
            if not is_ground and all(dim in piece.scalars for piece in variable.pieces):
                fuller.merge(name, variable)
                collection.grid.split.add(dim)
                del collected[name, dims]
                break
    return collected
