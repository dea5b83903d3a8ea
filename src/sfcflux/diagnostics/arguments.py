"""The arrays that a call takes beside its inputs. All are read as an input is."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sfcflux.errors import InputError
from sfcflux.inputs import Field, Survey
from sfcflux.inputs.pointwise import in_si


def as_array(keyword: str, value: Any) -> xr.DataArray:
    """Return bare numbers as a DataArray, with the units of a pint quantity and NaN for a mask."""
    attrs = {}
    try:
        if isinstance(value, list | tuple) and any(hasattr(x, "units") for x in value):
            if all(hasattr(x, "magnitude") for x in value):
                value = type(value[0]).from_list(list(value))
            elif len({str(getattr(x, "units", "")) for x in value}) == 1:
                attrs["units"] = str(value[0].units)
            else:
                raise ValueError("their units differ")
        if hasattr(value, "magnitude"):
            value, attrs["units"] = value.magnitude, format(value.units, "D")
        values: Any = np.ma.filled(np.ma.asarray(value, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{keyword} must be numbers, in an array of one shape and unit: {error}."
        ) from error
    return xr.DataArray(values, attrs=attrs, name=keyword)


def in_units(found: Field) -> xr.DataArray:
    """Return an argument's values in the units that were asked for, with NaN at its gaps."""
    values = in_si(found)
    return values if isinstance(values, xr.DataArray) else xr.DataArray(values)


def listed_values(survey: Survey, keyword: str, value: Any, units: str) -> NDArray[np.float64]:
    """Return, in `units`, an argument that makes an axis of its own, such as heights or edges."""
    if isinstance(value, xr.DataArray):
        if survey.ds.variables.get(value.name) is not value.variable:
            # It may well be a part of a coordinate of the Dataset, and need not line up with that.
            data = value.variable.to_base_variable()
            data.dims = tuple(f"{keyword}_{axis}" for axis in range(data.ndim))
            plain = xr.DataArray(data, name=value.name)
            plain.encoding = value.encoding
            value = plain
    elif not isinstance(value, str) or _is_number(value):
        value = as_array(f"{keyword}=", value).rename(keyword)
        if "units" not in value.attrs:
            return value.to_numpy()
        survey = Survey(xr.Dataset())
    return in_units(survey.argument(keyword, value, units)).to_numpy()


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def check_not_crossed(arguments: Mapping[str, Field], inputs: Mapping[str, Field]) -> None:
    """Refuse a series under an unlabelled dim of its own, which would meet every point of theirs.

    A parameter sweep needs a labelled dimension, or a different length.
    """
    for name, found in arguments.items():
        if not isinstance(data := found.data, xr.DataArray):
            continue
        others = (other.data for other in inputs.values() if other is not found)
        sizes = {d: n for other in others for d, n in getattr(other, "sizes", {}).items()}
        for dim, size in data.sizes.items():
            alike = [d for d, n in sizes.items() if n == size > 1 and d not in data.dims]
            if alike and dim not in sizes and dim not in data.coords:
                raise InputError(
                    f"{name} has {size} values along {dim!r}, and the other inputs along "
                    f"{alike[0]!r}. Pass it as a DataArray along {alike[0]!r}; or, for one result "
                    f"each, give {dim!r} labels."
                )
