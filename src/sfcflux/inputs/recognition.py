"""Which product a Dataset is, and which of its variables the product's record describes."""

import re
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache

import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.attributes import Attrs
from sfcflux.cf.vertical import level_type
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.definitions import FIELDS
from sfcflux.inputs.products import PRODUCTS
from sfcflux.inputs.products.product import Evidence, Product, Variable

#: The input that each standard name stands for.
INPUT_OF = {
    standard_name: record.name
    for record in FIELDS.values()
    for standard_name in (*record.standard_names, *record.opposite_names)
}
#: Returns a Dataset's variable by its name. DataArrays are slow to make, so it should keep them.
Lookup = Callable[[Hashable], xr.DataArray]


@dataclass(frozen=True)
class Match:
    """A variable's record in a product."""

    record: Variable
    #: Lower is better: the place of the record, of the suffix, of the spelling, and of the case.
    order: tuple[int, ...]
    #: Whether the letter case agrees too.
    exact: bool
    #: Whether the name points to the product.
    distinctive: bool


@dataclass(frozen=True)
class Recognition:
    """The product of a Dataset, if it has one."""

    product: Product | None = None
    evidence: Evidence = field(default_factory=lambda: Evidence(""))
    matches: Mapping[Hashable, Match] = field(default_factory=dict)


@cache
def _by_spelling(records: tuple[Variable, ...]) -> dict[str, list[tuple[int, int, Variable]]]:
    """Return the records of each name in lower case, with their place and that of the name."""
    found: dict[str, list[tuple[int, int, Variable]]] = {}
    for place, record in enumerate(records):
        for rank, spelling in enumerate(record.names):
            found.setdefault(spelling.lower(), []).append((place, rank, record))
    return found


@lru_cache(maxsize=16384)
def _spelled(product_name: str, name: str) -> list[Match]:
    """Return the records that `name` spells, in any letter case and with any suffix, best first."""
    product, lowered, found = PRODUCTS[product_name], name.lower(), []
    by_spelling = _by_spelling(product.variables)
    for end in range(1, len(name) + 1):
        for place, rank, record in by_spelling.get(lowered[:end], ()):
            forms = enumerate(product.suffixes)
            if suffix := [i for i, form in forms if re.fullmatch(form, lowered[end:])]:
                spelling = record.names[rank]
                exact = name.startswith(spelling)
                # Anyone may call a variable skin_temperature, but few 2m_temperature.
                in_words = spelling == record.download
                distinctive = record.distinctive and (not in_words or spelling[0].isdigit())
                order = (place, suffix[0], rank, not exact)
                found.append(Match(record, order, exact, distinctive))
    return sorted(found, key=lambda found: found.order)


def _plain(name: Hashable, attrs: Attrs) -> str:
    return "_".join(str(name).split()).removesuffix(f"_{text(attrs, 'GRIB_typeOfLevel')}")


def match(product: Product, data: xr.DataArray, name: Hashable) -> Match | None:
    """Return the record that describes `data` under `name`."""
    return _match(product, _plain(name, data.attrs), lambda: data)


def _match(product: Product, spelling: str, data: Callable[[], xr.DataArray]) -> Match | None:
    """Return the best record of that spelling on the variable's type of level."""
    for found in _spelled(product.name, spelling):
        if not found.record.level_types or level_type(data()) in found.record.level_types:
            return found
    return None


def _matches(
    product: Product, ds: xr.Dataset, names: Mapping[Hashable, str], variable: Lookup
) -> dict[Hashable, Match]:
    """Return the records of the variables in `names`, which holds the spelling of each."""

    def record(name: Hashable, spelling: str) -> Match | None:
        return _match(product, spelling, lambda: variable(name))

    def agrees(name: Hashable, found: Match) -> bool:
        standard_name = text(ds.variables[name], "standard_name")
        stated = name if name in FIELDS else INPUT_OF.get(standard_name)
        return bool(found.record.caveat) or stated in (None, found.record.input)

    matches = {}
    for name, spelling in names.items():
        if (found := record(name, spelling)) and (found.exact or agrees(name, found)):
            matches[name] = found
    # A renamed variable keeps its GRIB name as an attribute, but so does one computed from it.
    # That name therefore counts only if the original variable is absent.
    named = {found.record for found in matches.values()}
    for name in [name for name in names if name not in matches]:
        original = ds.variables[name].attrs.get("GRIB_cfVarName")
        found = record(name, str(original)) if original else None
        if found and found.record not in named and agrees(name, found):
            matches[name] = found
    return matches


def recognise(ds: xr.Dataset, variable: Lookup, stated: object = None) -> Recognition:
    """Return the product that `stated` names, or else the one that explains most variables."""
    if stated is False:
        return Recognition()
    names = {
        name: _plain(name, stored.attrs)
        for name, stored in ds.variables.items()
        if name not in ds.dims and "sfcflux_version" not in stored.attrs
    }
    if stated is not None:
        product = _named(stated)
        matches = _matches(product, ds, names, variable)
        if not matches:
            usual = ", ".join(record.names[0] for record in product.variables[:8])
            raise InputError(
                f"The Dataset has none of the names of {product.name}, such as {usual}. Leave "
                "`product=` out."
            )
        return Recognition(product, Evidence("the option"), matches)

    # Related products share their records, and so their matches.
    known: dict[int, dict[Hashable, Match]] = {}
    fitting = []
    for product in PRODUCTS.values():
        if id(product.variables) not in known:
            known[id(product.variables)] = _matches(product, ds, names, variable)
        matches = known[id(product.variables)]
        records = {found.record for found in matches.values()}
        distinctive = [found.exact for found in matches.values() if found.distinctive]
        if not distinctive or len(records) < (2 if any(distinctive) else 3):
            continue
        fit = (len(records), sum(found.exact for found in matches.values()))
        fitting.append((fit, product, matches))

    # Firm evidence counts for more than the number of names. Of equals, the first is taken.
    best = Recognition()
    for _, product, matches in sorted(fitting, key=lambda entry: entry[0], reverse=True):
        if best.product and 2 * len(matches) < len(best.matches):
            break  # a few names in common are a coincidence
        evidence = product.evidence(ds) if product.evidence else Evidence("")
        if evidence and evidence.certain and evidence.wording:
            return Recognition(product, evidence, matches)
        if evidence and best.product is None:
            best = Recognition(product, evidence, matches)
    return best


def _named(stated: object) -> Product:
    """Return the product of a name in any letter case, with or without its hyphens."""

    def key(name: str) -> str:
        return re.sub(r"[\W_]", "", name).lower()

    for name, product in PRODUCTS.items():
        if isinstance(stated, str) and key(stated) in map(key, (name, *name.split("/"))):
            return product
    raise InputError(
        f"{unknown_name('product', stated, PRODUCTS)} Or pass `product=False`<python>, for "
        "none</python>."
    )
