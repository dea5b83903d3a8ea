"""An array's values as plain numbers, with NaN at its gaps."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.cf.gaps import ANY_VALUE, PACKING, Range, masked, with_room_for_gaps
from sfcflux.errors import InputError
from sfcflux.inputs.pointwise import pointwise
from sfcflux.internals import held_array, is_in_memory, may_be_masked


def plain_numbers(data: xr.DataArray, source: str, keyword: str) -> xr.DataArray:
    """Return `data` out of its pint quantity or its mask. Refuse text and packed values."""
    inner = held_array(data.variable)
    if hasattr(inner, "magnitude"):
        data = data.copy(data=inner.magnitude).assign_attrs(units=format(inner.units, "D"))
    if data.dtype.kind not in "fiub":
        raise InputError(
            f"{source!r} holds {data.dtype} values, but {keyword} needs numbers. <python>Convert "
            "it with pandas.to_numeric</python><shell>Name its words for a gap with --gap</shell>, "
            f"or pass another variable as `{keyword}=`."
        )
    if any(np.any(data.attrs.get(key, plain) != plain) for key, plain in PACKING.items()):
        raise InputError(
            f"{source!r} is still packed: its attributes hold a scale_factor or an add_offset. "
            "<python>Unpack it with xr.decode_cf(ds); or, if</python><shell>If</shell> its values "
            "are final, delete those attributes."
        )
    # xarray turns a mask into NaN by itself, but not inside the chunks of a dask array.
    if may_be_masked(held_array(data.variable)):
        import dask.array as da

        floats = data.data.astype(with_room_for_gaps(data.dtype))
        data = data.copy(data=da.ma.filled(floats, np.nan))
    return data


def without_gaps(data: xr.DataArray, codes: list[float], valid: Range) -> xr.DataArray:
    """Return `data` with NaN at the codes and outside the valid range, without reading it."""
    if not codes and valid == ANY_VALUE:
        return data
    mask = partial(masked, codes=codes, valid=valid)
    result = pointwise(mask, data, dtype=with_room_for_gaps(data.dtype))
    result.attrs, result.encoding = dict(data.attrs), dict(data.encoding)
    return result


def in_memory(data: xr.DataArray) -> NDArray[Any] | None:
    """Return the values if they are at hand, and None if they would have to be read."""
    return data.values if is_in_memory(data.variable) and data.dtype.kind in "fiu" else None
