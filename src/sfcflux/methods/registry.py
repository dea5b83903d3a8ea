"""The methods by name, and the recipe that the user's options stand for."""

from sfcflux.errors import InputError
from sfcflux.methods.from_fluxes import FROM_FLUXES
from sfcflux.methods.louis import LOUIS1979, LOUIS1982
from sfcflux.methods.nielsen import Nielsen, nielsen
from sfcflux.methods.record import Method, Recipe
from sfcflux.methods.regressions import LAUNIAINEN1995, LI2010
from sfcflux.methods.universal import GRYANIK2018, UNIVERSAL, Universal, universal
from sfcflux.methods.zilitinkevich import ZILITINKEVICH2007
from sfcflux.parameters import find
from sfcflux.physics.function_sets import STABLE_SETS, UNSTABLE_SETS, FunctionSet
from sfcflux.physics.similarity import pair, published
from sfcflux.physics.user_functions import StabilityFunctions, record_of

_ITERATIVE = Method(
    name="iterative",
    summary="The exact solution of Monin-Obukhov similarity, with no cap on ζ",
    valid_range="that of the functions",
    reference=FROM_FLUXES.reference,
)

METHODS = {
    method.name: method
    for method in (
        _ITERATIVE,
        UNIVERSAL,
        GRYANIK2018,
        nielsen(Nielsen()),
        nielsen(Nielsen(modified=False)),
        LI2010,
        LAUNIAINEN1995,
        LOUIS1979,
        LOUIS1982,
        ZILITINKEVICH2007,
        FROM_FLUXES,
    )
}


def stable_set(functions: object) -> FunctionSet:
    """Return the set that the option `functions` stands for."""
    if isinstance(functions, StabilityFunctions):
        return record_of(functions)
    return find("functions", "gryanik2020" if functions is None else functions, STABLE_SETS)


def unstable_set(unstable: object, stable: FunctionSet) -> FunctionSet:
    """Return the set that the option `unstable` stands for."""
    return find("unstable set", stable.unstable if unstable is None else unstable, UNSTABLE_SETS)


def find_method(method: object) -> Method:
    """Return the record that the option `method` stands for."""
    if isinstance(method, Nielsen):
        return nielsen(method)
    if isinstance(method, Universal):
        return UNIVERSAL
    return _ITERATIVE if method is None else find("method", method, METHODS)


def recipe(method: object = None, functions: object = None, unstable: object = None) -> Recipe:
    """Return the recipe of three options, each of which may be None."""
    record = find_method(method)
    for option, value, own in (
        ("functions", functions, record.stable),
        ("unstable", unstable, record.unstable),
    ):
        if value is not None and own is not None:
            raise InputError(
                f"The method {record.name!r} has its own functions, so {option}= means nothing to "
                f"it. Leave {option}= out, or use method='iterative' or 'universal'."
            )
    stable = stable_set(record.stable or functions)
    other_side = unstable_set(record.unstable or unstable, stable)
    if record.prandtl:
        return Recipe(record, published(stable.name, other_side.name, record.prandtl))
    relations = pair(stable, other_side)
    if record is UNIVERSAL:
        choice = method if isinstance(method, Universal) else Universal()
        record = universal(choice, relations, stable.universal)
    return Recipe(record, relations)
