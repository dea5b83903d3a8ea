"""Which product a Dataset is, and which of its variables the product's record describes."""

import re
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field

import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.vertical import level_type
from sfcflux.inputs.definitions import FIELDS
from sfcflux.inputs.products import PRODUCTS
from sfcflux.inputs.products.product import Evidence, Product, Variable

#: The input that each standard name stands for.
INPUT_OF = {
    standard_name: record.name
    for record in FIELDS.values()
    for standard_name in (*record.standard_names, *record.opposite_names)
}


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


def _spelled(product: Product, name: str, data: xr.DataArray) -> Iterator[Match]:
    """Yield the records that `name` spells, in any letter case and with any suffix."""
    lowered = name.lower()
    for place, record in enumerate(product.variables):
        for rank, spelling in enumerate(record.names):
            if not lowered.startswith(spelling.lower()):
                continue
            rest = lowered[len(spelling) :]
            suffix = [i for i, form in enumerate(product.suffixes) if re.fullmatch(form, rest)]
            if suffix and (not record.level_types or level_type(data) in record.level_types):
                exact = name.startswith(spelling)
                # Anyone may call a variable skin_temperature, but few 2m_temperature.
                plain_words = spelling == record.download and not spelling[0].isdigit()
                order = (place, suffix[0], rank, not exact)
                yield Match(record, order, exact, record.distinctive and not plain_words)


def match(product: Product, data: xr.DataArray, name: Hashable) -> Match | None:
    """Return the record that describes `data` under `name`."""
    plain = "_".join(str(name).split()).removesuffix(f"_{text(data, 'GRIB_typeOfLevel')}")
    return next(_spelled(product, plain, data), None)


def _matches(product: Product, variables: Mapping[Hashable, xr.DataArray]) -> dict[Hashable, Match]:
    def agrees(data: xr.DataArray, found: Match) -> bool:
        stated = data.name if data.name in FIELDS else INPUT_OF.get(text(data, "standard_name"))
        return stated in (None, found.record.input)

    matches = {}
    for name, data in variables.items():
        found = match(product, data, name)
        if found and (found.exact or found.record.caveat or agrees(data, found)):
            matches[name] = found
    # A renamed variable keeps its GRIB name. So does one computed from it, which is why that name
    # counts only where the original is absent.
    named = {found.record for found in matches.values()}
    for name, data in variables.items():
        if name not in matches and (original := text(data, "GRIB_cfVarName")):
            found = match(product, data, original)
            if found and found.record not in named and (found.record.caveat or agrees(data, found)):
                matches[name] = found
    return matches


def recognise(ds: xr.Dataset, variables: Mapping[Hashable, xr.DataArray]) -> Recognition:
    """Return the product that explains most of `variables`, two at least."""
    best, best_score = Recognition(), (False, 0, 0)
    known: dict[int, dict[Hashable, Match]] = {}
    for product in PRODUCTS.values():
        if id(product.variables) not in known:
            known[id(product.variables)] = _matches(product, variables)
        matches = known[id(product.variables)]
        records = {found.record for found in matches.values()}
        distinctive = [found.exact for found in matches.values() if found.distinctive]
        if not distinctive or len(records) < (2 if any(distinctive) else 3):
            continue
        evidence = product.evidence(ds) if product.evidence else Evidence("")
        if evidence is None:
            continue
        decisive = evidence.certain and bool(evidence.wording)
        score = (decisive, len(records), sum(found.exact for found in matches.values()))
        if score > best_score:
            best, best_score = Recognition(product, evidence, matches), score
    return best
