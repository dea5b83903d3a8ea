"""From a chosen variable to a field: its units, sign, gaps and period of accumulation."""

import numpy as np
import xarray as xr

from sfcflux.cf import text, units
from sfcflux.errors import InputError
from sfcflux.inputs import times
from sfcflux.inputs.accumulation import mean_rate
from sfcflux.inputs.candidates import Candidate, FoundBy, Inventory
from sfcflux.inputs.definitions import FIELDS
from sfcflux.inputs.fields import Field

_SUMS = {"W m-2": "J m-2", "N m-2": "N m-2 s"}
_UNPACKED = {"scale_factor": 1, "add_offset": 0}
_EXAMPLES = {"K": "degC", "Pa": "hPa", "1": "%", "kg kg-1": "g kg-1"}


def to_field(inventory: Inventory, candidate: Candidate) -> Field:
    """Return the field of `candidate`, without touching its values unless they are running sums."""
    wanted, source = FIELDS[candidate.input], str(candidate.name)
    given = candidate.found_by is FoundBy.KEYWORD
    record = None if candidate.derived else candidate.record
    if isinstance(candidate.data, float):
        spelling = inventory.units.get(wanted.name, wanted.units)
        scale, offset = _conversion(candidate, spelling)
        return Field(
            data=candidate.data * scale + offset, source=source, units=wanted.units, given=given
        )

    data = _dequantified(candidate.data)
    if data.dtype.kind not in "fiub":
        raise InputError(
            f"{source!r} holds {data.dtype} values, but {wanted.name} needs numbers. Convert it "
            f"with pandas.to_numeric, or pass another variable as {wanted.name}=."
        )
    if any(np.any(data.attrs.get(key, plain) != plain) for key, plain in _UNPACKED.items()):
        raise InputError(
            f"{source!r} is still packed: its attributes hold a scale_factor or an add_offset. "
            "Unpack it with xr.decode_cf(ds); or, if its values are final, delete those attributes."
        )
    fill = inventory.product.fill if inventory.product else None
    if fill is not None and data.dtype == np.float32:
        fill = float(np.float32(fill))
    if record and record.logarithmic and not {source, wanted.name} & set(inventory.units):
        return Field(data=data, logarithmic=True, source=source, units=record.units, given=given)

    spelling, assumed = _spelling(inventory, candidate, data)
    summed = _SUMS.get(wanted.units)
    if summed and (factors := units.conversion(spelling, summed)):
        data, seconds = _rate(inventory, candidate, data, spelling)
        scale, offset = factors[0] / seconds, 0.0
    else:
        scale, offset = _conversion(candidate, spelling)
    if record:
        scale, offset = scale * record.factor, offset * record.factor + record.offset
    elif text(data, "standard_name") in wanted.opposite_names:
        scale = -scale
    elif candidate.record and candidate.record.factor < 0:
        inventory.notes.add(
            f"The DataArray given as {wanted.name}= keeps its sign, although the Dataset's "
            f"{source!r} has the opposite one. Pass {wanted.name}={source!r} to have it turned, "
            "or rename the DataArray if you have turned it.",
            warn=True,
        )
    return Field(
        data=data,
        scale=scale,
        offset=offset,
        fill=fill,
        source=source,
        units=spelling,
        given=given,
        assumed=assumed,
    )


def _dequantified(data: xr.DataArray) -> xr.DataArray:
    """Return the plain array inside a pint quantity, with its units as an attribute."""
    inner = data.variable._data  # `.data` would read a variable that is still on disk
    if not hasattr(inner, "magnitude"):
        return data
    return data.copy(data=inner.magnitude).assign_attrs(units=format(inner.units, "D"))  # type: ignore[union-attr]


def _spelling(inventory: Inventory, candidate: Candidate, data: xr.DataArray) -> tuple[str, bool]:
    """Return the units in which to read `data`, and whether they are a mere default."""
    wanted, name = FIELDS[candidate.input], candidate.name
    for key in (name, wanted.name):
        if key in inventory.units:
            return inventory.units[key], False
    stated = text(data, "units")
    record = None if candidate.derived else candidate.record
    if record and inventory.product:
        if stated and not record.mislabelled and units.readable(stated, wanted.units):
            return stated, False
        if stated and stated != record.units:
            inventory.notes.add(
                f"{name!r} is labelled {stated!r}, and is read in {record.units!r} as in "
                f"{inventory.product.name}."
            )
        return record.units, False
    if stated:
        return stated, False
    # A fraction needs no units, and a latitude has only one kind. Humidity often hides a percent.
    plain = wanted.units == "1" and ("units" in data.attrs or data.dtype.kind == "b")
    if plain or wanted.units == "degree":
        return wanted.units, False
    key = name if name in inventory.variables else wanted.name
    inventory.notes.add(
        f"{name!r} has no units, so {wanted.name} is read in {wanted.units!r}. State them with "
        f"units={{{key!r}: {wanted.units!r}}}.",
        warn=True,
    )
    return wanted.units, True


def _conversion(candidate: Candidate, spelling: str) -> tuple[float, float]:
    wanted = FIELDS[candidate.input]
    if factors := units.conversion(spelling, wanted.units):
        return factors
    if wanted.equivalent and (factors := units.conversion(spelling, wanted.equivalent[0])):
        return factors[0] * wanted.equivalent[1], 0.0
    key = wanted.name if candidate.derived or candidate.name == "keyword" else candidate.name
    example = f" or {_EXAMPLES[wanted.units]!r}" if wanted.units in _EXAMPLES else ""
    raise InputError(
        f"{candidate.name!r} has units {spelling!r}, but {wanted.name} needs units such as "
        f"{wanted.units!r}{example}. Correct them with units={{{key!r}: ...}}, or pass another "
        f"variable as {wanted.name}=."
    )


def _rate(
    inventory: Inventory, candidate: Candidate, data: xr.DataArray, spelling: str
) -> tuple[xr.DataArray, float]:
    """Return an accumulated flux, and the seconds by which it remains to be divided."""
    product, name = inventory.product, candidate.name
    key = candidate.input if candidate.derived else name
    rate = FIELDS[candidate.input].units
    fix = (
        f"State the period with units={{{key!r}: '{spelling} / (3 h)'}}, or that it is a rate "
        f"with units={{{key!r}: {rate!r}}}."
    )
    summed = None
    if product and product.accumulation and candidate.record and not candidate.derived:
        summed = product.accumulation(data, inventory.recognition.evidence.certain)
    if summed is None:
        if candidate.derived and candidate.record:
            fix += f" Or pass the variable by its name, {candidate.input}={name!r}."
        raise InputError(
            f"{name!r} has units {spelling!r}, so it is a sum over time, but nothing tells over "
            f"how long. {fix}"
        )
    sentence = f"{name!r} is read as a sum {summed.wording}."
    if summed.guess:
        sentence += f" The file does not confirm this. {fix}"
    inventory.notes.add(sentence, warn=summed.guess)
    if not isinstance(summed.seconds, xr.DataArray):
        return data, summed.seconds
    rates, longest = mean_rate(data, summed.seconds)
    if longest > 6 * times.HOUR:
        inventory.notes.add(
            f"Some values of {name!r} are means over up to {longest / times.HOUR:g} h, because "
            "the stamp before them is absent. Include earlier stamps for shorter means.",
            warn=True,
        )
    return rates, 1.0
