"""From a chosen variable to a field: its units, sign, gaps and period. All arrays come here."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from sfcflux.cf import text, units
from sfcflux.cf.gaps import ANY_VALUE
from sfcflux.errors import InputError
from sfcflux.inputs import values
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.daily import HELD
from sfcflux.inputs.definitions import FIELDS, KNOWN_FLUXES, SEA_TEMPERATURES, Input
from sfcflux.inputs.fields import Field
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.rates import as_divided_sum, as_rate, as_recent_mean
from sfcflux.inputs.usual_values import is_usual, likely_units, other_units

#: For each rate, the units of its sums, and the factor that leads from those to the rate's own.
_SUMS = {
    "W m-2": {"J m-2": 1.0},
    "N m-2": {"N m-2 s": 1.0},
    "kg m-2 s-1": {"kg m-2": 1.0, "m": 1000.0},
}
#: Practical salinity has no units, and is within 0.5 % of g/kg.
_SALINITY = re.compile(
    r"1|psu|pss(.?78)?|ppt|1\.?0?e-0?3|0\.001|10\W*-3|g.?kg\W*1?|‰", re.IGNORECASE
)
#: How a description says that a heat flux counts towards the surface.
_DOWNWARD = re.compile(
    r"(positive|\+ve)\W+(is |when |if |for )?"
    r"(down|(in)?to(wards?)? (the )?(surface|ocean|sea|water|ground|ice|snow))"
    r"|\bdown(wards?)?\W+(is )?positive|^(net |surface )*downward (surface )?(sensible|latent|heat)"
)
_SETTLE_SIGN = (
    "To settle it, <python>give it the attribute positive='down' or 'up'</python><shell>set its "
    "attribute 'positive' to 'down' or 'up'</shell>."
)
#: The scale and the offset that lead to SI, and the form of a flux.
_Conversion = tuple[float, float, str]


def to_field(inventory: Inventory, candidate: Candidate, wanted: Input | None = None) -> Field:
    """Return the field of `candidate`, whose values stay unread.

    `wanted` describes an argument that is none of the inputs.
    """
    wanted, source = wanted or FIELDS[candidate.input], str(candidate.name)
    given = candidate.found_by is FoundBy.KEYWORD
    record = candidate.trusted_record
    if candidate.is_number:
        spelling = inventory.units.get(wanted.name, wanted.units)
        scale, offset, form = _conversion(candidate, wanted, spelling)
        number = float(candidate.data) * scale + offset
        return Field(data=number, source=source, units=wanted.units, given=given, form=form)

    data = values.plain_numbers(candidate.data, source, wanted.name)
    if HELD in data.attrs:
        inventory.notes.add(f"{source!r} comes once a day, and holds for that day.")
    # Coordinates such as `sshf_window` describe one variable of the file, and not the result.
    if remarks := [name for name, c in data.coords.variables.items() if "describes" in c.attrs]:
        data = data.drop_vars(remarks)
    found = Field(data=data, source=source, units=wanted.units, given=given)
    # A mask such as `lsm > 0.5` inherits units and a valid range that are no longer true.
    if candidate.data.dtype.kind == "b" and wanted.units == "1":
        return found
    if record and record.logarithmic and not {source, wanted.name} & set(inventory.units):
        found = replace(found, logarithmic=True, units=record.units)
        return _with_gaps(inventory, candidate, wanted, found)

    spelling, assumed = _spelling(inventory, candidate, wanted, data)
    summed = _as_sum(wanted, spelling)
    scale, offset, form = summed or _conversion(candidate, wanted, spelling)
    found = replace(found, scale=scale, offset=offset, units=spelling, assumed=assumed)
    found = _with_gaps(inventory, candidate, wanted, found)
    if summed:
        found = as_rate(inventory, candidate, wanted, found)
    elif (wanted.quantity in KNOWN_FLUXES and wanted.units != "m") or wanted.units in _SUMS:
        found = as_recent_mean(inventory, candidate, found)
        # A period that is stated in the units has a scale, and is believed.
        if scale == 1 and candidate.record and _as_sum(wanted, candidate.record.units):
            found = as_divided_sum(inventory, found)
    factor, shift = _sign(inventory, candidate, wanted)
    if record:
        has_units = text(data, "units") or {data.name, wanted.name} & set(inventory.units)
        inventory.warn_of_rival_products(candidate, units_stated=bool(has_units))
    scale, offset = found.scale * factor, found.offset * factor + shift
    if wanted.name == "sea_surface_temperature":
        form = _sea_temperature_form(candidate, data)
    return replace(found, scale=scale, offset=offset, form=form)


def _sea_temperature_form(candidate: Candidate, data: xr.DataArray) -> str:
    """Return where in the water a temperature holds, if the product or its name tells."""
    record = candidate.record
    if record and record.input == "surface_temperature":
        return "" if record.caveat else "skin"
    stated = text(data, "standard_name") or str(candidate.name).lower()
    trusted = candidate.trusted_record
    return SEA_TEMPERATURES.get(stated, trusted.form if trusted else "")


def _as_sum(wanted: Input, spelling: str) -> _Conversion | None:
    """Return the conversion of a rate that comes as a sum over time, all but for its period."""
    for own, factor in _SUMS.get(wanted.units, {}).items():
        if factors := units.conversion(spelling, own):
            return factors[0] * factor, 0.0, ""
    return None


def _with_gaps(inventory: Inventory, candidate: Candidate, wanted: Input, found: Field) -> Field:
    """Return the field with its one fill value, or masked if it has several or a valid range."""
    data = found.data
    assert isinstance(data, xr.DataArray)
    codes, valid = inventory.gap_codes(candidate), inventory.valid_range(data)
    # xarray keeps attributes through arithmetic, so a range may be that of other units.
    if valid != ANY_VALUE and not is_usual(wanted, found.reading().to_si(valid)):
        inventory.notes.add(
            f"The valid range of {found.source!r}, {valid[0]:g} to {valid[1]:g}, cannot be in "
            f"{found.units!r} and is not applied."
        )
        valid = ANY_VALUE
    if len(codes) == 1 and valid == ANY_VALUE:
        return replace(found, fill=codes[0])
    return replace(found, data=values.without_gaps(data, codes, valid))


def _sign(inventory: Inventory, candidate: Candidate, wanted: Input) -> tuple[float, float]:
    """Return the factor and the shift that lead from the variable's convention to ours."""
    record, name, data = candidate.trusted_record, candidate.name, candidate.data
    opposite = text(data, "standard_name") in wanted.opposite_names
    if wanted.name == "wind_direction":
        return 1.0, 180.0 * opposite
    positive = text(data, "positive").lower() if wanted.opposite_names else ""
    radiation = wanted.name.startswith("net_")  # it counts downward, and the heat fluxes upward
    if positive in ("up", "down"):
        labelled = opposite or text(data, "standard_name") in wanted.standard_names
        turned = (positive == "down") != radiation
        if labelled and opposite != turned:
            inventory.notes.warn(
                f"{name!r} is read as positive {positive}, as its attribute `positive` says, "
                "although its standard name says the opposite. Correct one of the two."
            )
        return -1.0 if turned else 1.0, 0.0
    from_grib = "GRIB_paramId" in data.attrs
    if record and (radiation or not opposite):  # ECMWF's fluxes are downward, whatever their labels
        return record.factor, record.offset
    if opposite and wanted.name == "net_longwave" and (candidate.record or from_grib):
        inventory.notes.warn(
            f"{name!r} is read as positive downward, as in GRIB, although ecCodes gives it the "
            f"standard name of an upward flux. {_SETTLE_SIGN}"
        )
        return 1.0, 0.0
    if opposite:
        return -1.0, 0.0
    if candidate.record and candidate.record.factor < 0:
        inventory.notes.warn(
            f"The DataArray given as `{wanted.name}=` keeps its sign, although the Dataset's "
            f"{name!r} has the opposite one. Pass `{wanted.name}={name!r}` to have it turned, or "
            "rename the DataArray if you have turned it."
        )
    elif wanted.opposite_names and not radiation and _described_as_downward(data):
        # The words may be stale in a user's array, and they count for less than a standard name.
        turned = not candidate.is_user_array and not text(data, "standard_name")
        way = "downward" if turned else "upward, as nothing else bears that out"
        inventory.notes.warn(
            f"{name!r} describes itself as positive downward, and is read as positive "
            f"{way}. {_SETTLE_SIGN}"
        )
        return -1.0 if turned else 1.0, 0.0
    return 1.0, 0.0


def _described_as_downward(data: xr.DataArray) -> bool:
    keys = ("long_name", "comment", "description", "sign_convention")
    return any(_DOWNWARD.search(text(data, key).lower()) for key in keys)


def _spelling(
    inventory: Inventory, candidate: Candidate, wanted: Input, data: xr.DataArray
) -> tuple[str, bool]:
    """Return the units in which to read `data`, and whether they are a mere default."""
    name = candidate.name
    for key in (name, wanted.name):
        if key in inventory.units:
            return inventory.units[key], False
    stated = text(data, "units")
    record = candidate.trusted_record
    if record and inventory.product:
        readable = stated and units.readable(stated, wanted.units)
        if readable and not _has_false_label(inventory, candidate, stated):
            return stated, False
        if stated and stated != record.units:
            inventory.notes.add(
                f"{name!r} is labelled {stated!r}, and is read in {record.units!r} as in "
                f"{inventory.product.name}. If that is wrong, pass `units={{{name!r}: ...}}`.",
                warn=bool(re.search(r"10|\.0*1", stated)),  # a scale, as in "m/s*10"
            )
        return record.units, False
    if stated:
        return stated, False
    # Empty units mean a fraction, and angles are in degrees. Absent units may hide a percentage.
    plain = wanted.units == "1" and "units" in data.attrs
    if plain or wanted.units == "degree":
        return wanted.units, False
    key = name if name in inventory.ds.variables else wanted.name
    likely = likely_units(wanted, inventory.measured_values(candidate))
    choices = " or ".join(f"`units={{{key!r}: {spelling!r}}}`" for spelling in likely)
    advice = "State them with" if wanted.units in likely else "Its values look like"
    inventory.notes.warn(
        f"{name!r} has no units, so {wanted.name} is read in {wanted.units!r}. {advice} {choices}."
    )
    return wanted.units, True


def _has_false_label(inventory: Inventory, candidate: Candidate, stated: str) -> bool:
    """Return whether the product is known to misuse this label, and the values bear that out."""
    if not candidate.record or not candidate.record.false_label:
        return False
    label, greatest = candidate.record.false_label
    if not units.same_units(stated, label):
        return False
    found = inventory.measured_values(candidate)
    return found is None or not found.size or bool(np.median(found) > greatest)


def _conversion(candidate: Candidate, wanted: Input, spelling: str) -> _Conversion:
    if wanted.name == "salinity":
        if _SALINITY.fullmatch(spelling.strip()):
            return 1.0, 0.0, ""
    elif factors := units.conversion(spelling, wanted.units):
        return *factors, ""
    for other in wanted.equivalents:
        factors = units.conversion(spelling, other.units)
        if factors and re.search(other.pattern, spelling):
            return factors[0] * other.factor, 0.0, other.form
    key = wanted.name if candidate.is_user_array or candidate.name == "keyword" else candidate.name
    examples = " or ".join(map(repr, (wanted.units, *other_units(wanted)[:1])))
    fix = f"with `units={{{key!r}: ...}}`"
    if key == wanted.name and key not in FIELDS:
        fix = "in its units attribute"
    raise InputError(
        f"{candidate.name!r} has units {spelling!r}, but {wanted.name} needs units such as "
        f"{examples}. Correct them {fix}, or pass another variable as `{wanted.name}=`."
    )
