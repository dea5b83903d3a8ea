"""The methods by name, and the method and functions that the user's options stand for."""

from sfcflux.errors import InputError
from sfcflux.parameters import find
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS, BothSides, FunctionSet
from sfcflux.schemes.methods.louis import LOUIS1979, LOUIS1982
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.methods.nielsen import Nielsen, nielsen
from sfcflux.schemes.methods.regressions import LAUNIAINEN1995, LI2010
from sfcflux.schemes.methods.universal import GRYANIK2018, UNIVERSAL, Universal, universal
from sfcflux.schemes.methods.zilitinkevich import ZILITINKEVICH2007
from sfcflux.schemes.similarity import Similarity, pair, published
from sfcflux.schemes.user_functions import StabilityFunctions, record_of

_MONIN_OBUKHOV = "Monin and Obukhov (1954), Tr. Geofiz. Inst. Akad. Nauk SSSR 24, 163"
_ITERATIVE = Method(
    name="iterative",
    summary="The exact solution of Monin-Obukhov similarity, with no cap on ζ",
    valid_range="that of the functions",
    reference=_MONIN_OBUKHOV,
)
_FROM_FLUXES = Method(
    name="from_fluxes",
    summary="L from a known stress and heat fluxes, without a surface temperature; Ri_b and the "
    "coefficients are those of the profile",
    valid_range="that of the functions",
    reference=_MONIN_OBUKHOV,
    known_fluxes=True,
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
        _FROM_FLUXES,
    )
}


def function_sets(functions: object, unstable: object) -> tuple[FunctionSet, FunctionSet]:
    """Return the stable and the unstable set that the options of those names stand for."""
    if isinstance(functions, BothSides):
        stable, partner = functions._stable, functions._unstable.name
    else:
        if isinstance(functions, StabilityFunctions):
            stable = record_of(functions)
        else:
            stable = find(
                "functions", "gryanik2020" if functions is None else functions, STABLE_SETS
            )
        partner = stable.unstable
    return stable, find("unstable set", partner if unstable is None else unstable, UNSTABLE_SETS)


def find_method(method: object) -> Method:
    """Return the record that the option `method` stands for."""
    if isinstance(method, Nielsen):
        return nielsen(method)
    if isinstance(method, Universal):
        return UNIVERSAL
    return _ITERATIVE if method is None else find("method", method, METHODS)


def method_and_functions(
    method: object = None, functions: object = None, unstable: object = None
) -> tuple[Method, Similarity]:
    """Return what three options stand for, each of which may be None."""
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
    stable, other_side = function_sets(record.stable or functions, record.unstable or unstable)
    if record.prandtl:
        return record, published(stable.name, other_side.name, record.prandtl)
    if record is UNIVERSAL:
        record = universal(method if isinstance(method, Universal) else Universal(), stable)
    return record, pair(stable, other_side)
