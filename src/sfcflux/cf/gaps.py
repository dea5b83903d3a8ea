"""Which values of a variable are gaps: its fill values, and those outside its valid range.

The functions take a variable's attributes and its encoding, to which xarray moves the stored type
and the packing as it decodes. So they judge alike whether sfcflux or xarray has opened the file.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sfcflux.cf.attributes import Attrs, text
from sfcflux.cf.units import conversion

#: The least and the greatest valid value.
Range = tuple[float, float]
ANY_VALUE = (-np.inf, np.inf)
#: The attributes that state a valid range, and how many numbers each holds.
RANGE_KEYS = {"valid_range": 2, "valid_min": 1, "valid_max": 1}
#: The attributes of packed numbers, and the values with which they change nothing.
PACKING = {"scale_factor": 1, "add_offset": 0}

#: What netCDF leaves where nothing was written. In bytes, every value may be meant.
_DEFAULT_FILLS = {
    **dict.fromkeys(("f4", "f8"), 9.969209968386869e36),
    **{"i2": 1 - 2**15, "i4": 1 - 2**31, "i8": 2 - 2**63},
    **{"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2},
}
#: The ends of a fraction or of a positive quantity.
_NATURAL_ENDS = (0, 1, 100)
#: No input comes near this in any units, so such a limit (MERRA-2's is 1e15) excludes nothing.
_UNLIMITED = 1e14
#: A number in a text such as "[-40, 50]", "0.f, 1.e2f" or "0-100".
_NUMBER = re.compile(r"(?<![\d.])[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def numbers_in(attribute: Any) -> list[float]:
    """Return the numbers in an attribute, which some files write as text.

    >>> numbers_in("0-100 %"), numbers_in(np.int16(5)), numbers_in(None)
    ([0.0, 100.0], [5.0], [])
    """
    values = np.ravel(attribute)
    if values.dtype.kind in "iuf":
        return [float(value) for value in values]
    return [float(number) for value in values for number in _NUMBER.findall(str(value))]


def is_packed(encoding: Attrs) -> bool:
    """Return whether stored numbers are to be scaled or shifted."""
    return not PACKING.keys().isdisjoint(encoding)


def packing(encoding: Attrs) -> tuple[float, float]:
    """Return the scale and the offset that lead from stored numbers to values."""
    scale, offset = (np.ravel(encoding.get(key, plain))[0] for key, plain in PACKING.items())
    return float(scale), float(offset)


def packing_step(encoding: Attrs) -> float:
    """Return the spacing of values that were packed into integers; 0 for any others."""
    return abs(packing(encoding)[0]) if "scale_factor" in encoding and _is_whole(encoding) else 0


def default_fill(attrs: Attrs, encoding: Attrs) -> float | None:
    """Return the stored number that netCDF leaves where nothing was written, if that is a gap.

    It is none in flags and counts, all of whose values may be meant. Nor is it in a packing that
    uses every integer, and so maps the least or the greatest real value to that number.
    """
    if "dtype" not in encoding or {"_FillValue", "_Unsigned"} & {*attrs, *encoding}:
        return None
    fill = _DEFAULT_FILLS.get(np.dtype(encoding["dtype"]).str[1:])
    if fill is None or not _is_whole(encoding):
        return fill
    if "flag_meanings" in attrs or text(attrs, "units") == "flag":
        return None
    if not is_packed(encoding):
        return None if conversion(text(attrs, "units"), "1") == (1.0, 0.0) else fill
    scale, offset = packing(encoding)
    extremes = (*_NATURAL_ENDS, *numbers_in(attrs.get("actual_range")))
    is_extreme = any(abs(fill * scale + offset - end) < abs(scale) / 2 for end in extremes)
    return None if is_extreme else fill


def gap_codes(attrs: Attrs, encoding: Attrs, dtype: np.dtype[Any]) -> list[float]:
    """Return the fill values that decoding has left among values of type `dtype`."""
    codes = [*numbers_in(attrs.get("_FillValue")), *numbers_in(attrs.get("missing_value"))]
    if (fill := default_fill(attrs, encoding)) is not None:
        # As xarray unpacks it: in place, and in the precision of the values.
        value = np.array([fill], with_room_for_gaps(dtype) if is_packed(encoding) else float)
        value *= encoding.get("scale_factor", 1)
        value += encoding.get("add_offset", 0)
        codes.append(float(value[0]))
    return codes


def unclear_limits(attrs: Attrs, encoding: Attrs) -> dict[str, str]:
    """Return the attributes of a valid range whose text leaves it in doubt, and why."""
    unclear = {}
    for key, count in RANGE_KEYS.items():
        numbers = _NUMBER.findall(attrs[key]) if isinstance(attrs.get(key), str) else []
        if numbers and len(numbers) != count:
            unclear[key] = "cannot be read"
        elif numbers and is_packed(encoding) and all(x.lstrip("+-").isdigit() for x in numbers):
            unclear[key] = "may be packed or not"
    return unclear


def valid_range(attrs: Attrs, encoding: Attrs) -> Range:
    """Return the least and the greatest value that the attributes allow, unpacked.

    >>> valid_range({"valid_range": "0, 100"}, {}), valid_range({"valid_min": 5}, {})
    ((0.0, 100.0), (5.0, inf))
    """
    clear = RANGE_KEYS.keys() & attrs.keys() - unclear_limits(attrs, encoding).keys()
    stated = {key: ends for key in clear if len(ends := numbers_in(attrs[key])) == RANGE_KEYS[key]}
    ends = stated.get("valid_range") or [
        *stated.get("valid_min", [-np.inf]),
        *stated.get("valid_max", [np.inf]),
    ]
    as_stored = _limits_are_as_stored(attrs, encoding)
    if as_stored and _is_unsigned(encoding):
        wrap = 256 ** np.dtype(encoding["dtype"]).itemsize
        ends = [end + wrap if end < 0 else end for end in ends]
    if not ends[0] < ends[1]:
        return ANY_VALUE
    if as_stored:
        scale, offset = packing(encoding)
        ends = sorted(end * scale + offset for end in ends)
    margin = packing_step(encoding) / 2  # packing may have rounded a value past its limit
    low, high = ends[0] - margin, ends[1] + margin
    return (low if low > -_UNLIMITED else -np.inf), (high if high < _UNLIMITED else np.inf)


def with_unpacked_range(attrs: Attrs, encoding: Attrs) -> Attrs:
    """Return attributes whose valid range still holds once the encoding is dropped."""
    if not _limits_are_as_stored(attrs, encoding):
        return attrs
    others = {key: value for key, value in attrs.items() if key not in RANGE_KEYS}
    return others | {"valid_range": np.array(valid_range(attrs, encoding))}


def with_room_for_gaps(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return a type that holds the same values, and a gap. Integers have no NaN."""
    return np.result_type(dtype, np.float32) if dtype.kind in "iubf" else dtype


def masked(
    values: NDArray[Any], codes: Sequence[float], valid: Range = ANY_VALUE, step: float = 0
) -> NDArray[Any]:
    """Return `values` with NaN at the `codes` and outside the `valid` range.

    Both count as the values' own type rounds them, and a code to within the `step` of a packing.
    """
    values = np.array(values, with_room_for_gaps(values.dtype))
    with np.errstate(over="ignore", invalid="ignore"):
        for code in np.array(codes).astype(values.dtype):
            values[abs(values - code) < step / 2 if step else values == code] = np.nan
        if valid != ANY_VALUE:
            low, high = np.array(valid).astype(values.dtype)
            values[(values < low) | (values > high)] = np.nan
    return values


def _is_whole(encoding: Attrs) -> bool:
    return np.dtype(encoding.get("dtype", float)).kind in "iu"


def _is_unsigned(encoding: Attrs) -> bool:
    return _is_whole(encoding) and text(encoding, "_Unsigned").lower() == "true"


def _limits_are_as_stored(attrs: Attrs, encoding: Attrs) -> bool:
    """CF wants limits in stored numbers. Older files give those of the values, as floats."""
    kinds = {np.asarray(attrs[key]).dtype.kind for key in RANGE_KEYS if key in attrs}
    of_stored_type = bool(kinds) and kinds <= set("iu" if _is_whole(encoding) else "iuf")
    return of_stored_type and (is_packed(encoding) or _is_unsigned(encoding))
