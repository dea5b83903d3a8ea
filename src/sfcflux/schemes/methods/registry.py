"""The methods by name, and the method and functions that the user's options stand for."""

import difflib
from collections.abc import Mapping
from typing import Any

from sfcflux.errors import InputError
from sfcflux.parameters import find, key_of
from sfcflux.schemes.algorithms import ALGORITHMS
from sfcflux.schemes.function_sets import STABLE_SETS, UNSTABLE_SETS, BothSides, FunctionSet
from sfcflux.schemes.kb_inverse import KB_INVERSE
from sfcflux.schemes.methods.louis import LOUIS1979, LOUIS1982
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.methods.nielsen import Nielsen, nielsen
from sfcflux.schemes.methods.regressions import LAUNIAINEN1995, LI2010
from sfcflux.schemes.methods.universal import GRYANIK2018, UNIVERSAL, Universal, universal
from sfcflux.schemes.methods.zilitinkevich import ZILITINKEVICH2007
from sfcflux.schemes.roughness import SCHEMES
from sfcflux.schemes.similarity import Similarity, pair, published
from sfcflux.schemes.surfaces import SURFACES
from sfcflux.schemes.user_functions import StabilityFunctions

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

#: The options that take a name: what such a name is, the same in a word, and the records.
_NAMED: dict[str, tuple[str, str, Mapping[str, Any]]] = {
    "method": ("a method", "method", METHODS),
    "functions": ("a set of stable functions", "functions", STABLE_SETS),
    "unstable": ("a set of unstable functions", "unstable set", UNSTABLE_SETS),
    "surface": ("a surface", "surface", SURFACES),
    "algorithm": ("an algorithm", "algorithm", ALGORITHMS),
    "roughness": ("a roughness scheme", "roughness", SCHEMES),
    "kb_inverse": ("a law of ln(z0/z0h)", "kb_inverse", KB_INVERSE),
}


def meant_for_another(option: str, name: object) -> tuple[str, str, str] | None:
    """Return the other option whose name this is, or most nearly is: it, the name, and a sentence.

    >>> meant_for_another("method", "GLGS20")[:2], meant_for_another("method", "louis1928")
    (('functions', 'gryanik2020'), None)
    """
    if not isinstance(name, str):
        return None
    owners = {other: _NAMED[other][2] for other in (option, *_NAMED)}
    known = {key for records in owners.values() for key in records}
    # Only a slip of a letter or two points to another option, and never a word of its own names.
    is_own_word = any(name.lower() in key.split("_") for key in owners[option])
    slips = [] if is_own_word else difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.85)
    for spelling in (name, *slips):
        for other, records in owners.items():
            if key := key_of(spelling, records):
                fact = f"Unknown {_NAMED[option][1]} {name!r}: {key!r} is {_NAMED[other][0]}."
                if other == "algorithm" and key in SCHEMES:
                    fact = f"{fact[:-1]}, and its roughness scheme."
                return None if other == option else (other, key, fact)
    return None


def choose(option: str, name: object) -> Any:
    """Return the record that a name stands for as the value of `option`."""
    _, kind, records = _NAMED[option]
    if not key_of(name, records):
        if meant := meant_for_another(option, name):
            other, key, fact = meant
            raise InputError(f"{fact} Pass `{other}={key!r}` instead.")
        method, _, functions = str(name).partition(":")
        if option == "method" and key_of(method, METHODS) and key_of(functions, STABLE_SETS):
            raise InputError(
                f"Unknown method {name!r}: that form is for a comparison. Pass `method={method!r}` "
                f"and `functions={functions!r}` instead."
            )
    return find(kind, name, records)


def function_sets(functions: object, unstable: object) -> tuple[FunctionSet, FunctionSet]:
    """Return the stable and the unstable set that the options of those names stand for."""
    if isinstance(functions, BothSides):
        stable, partner = functions._stable, functions._unstable.name
    elif isinstance(functions, StabilityFunctions):
        stable, partner = functions._record, functions._record.unstable
    else:
        stable = choose("functions", "gryanik2020" if functions is None else functions)
        partner = stable.unstable
    return stable, choose("unstable", partner if unstable is None else unstable)


def find_method(method: object) -> Method:
    """Return the record that the option `method` stands for."""
    if isinstance(method, Nielsen):
        return nielsen(method)
    if isinstance(method, Universal):
        return UNIVERSAL
    return _ITERATIVE if method is None else choose("method", method)


def sets_of(method: object, functions: object, unstable: object) -> tuple[FunctionSet, FunctionSet]:
    """Return the two sets that go with a method: its own, or else those of the options."""
    record, fitted = find_method(method), getattr(method, "functions", None)
    for option, value, own in (
        ("functions", functions, record.stable),
        ("unstable", unstable, record.unstable),
    ):
        if value is not None and own is not None:
            raise InputError(
                f"The method {record.name!r} has its own functions, so `{option}=` means nothing "
                f"to it. Leave `{option}=` out, or use `method='iterative'` or 'universal'."
            )
    sets = function_sets(
        record.stable or (fitted if functions is None else functions), record.unstable or unstable
    )
    if fitted and (name := function_sets(fitted, None)[0].name) != sets[0].name:
        raise InputError(
            f"This pair of constants was fitted to {name!r}, but the functions are "
            f"{sets[0].name!r}. Leave `functions=` out, or fit a pair to them."
        )
    return sets


def method_and_functions(
    method: object = None, functions: object = None, unstable: object = None
) -> tuple[Method, Similarity]:
    """Return what three options stand for, each of which may be None."""
    record, (stable, other_side) = find_method(method), sets_of(method, functions, unstable)
    if record.prandtl:
        return record, published(stable.name, other_side.name, record.prandtl)
    if record is UNIVERSAL:
        record = universal(method if isinstance(method, Universal) else Universal(), stable)
    return record, pair(stable, other_side)
