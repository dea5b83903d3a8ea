"""The call that selects a box, a station or a track."""

from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.parameters import checked
from sfcflux.selection.box import box
from sfcflux.selection.station import station
from sfcflux.selection.track import along_track

_USAGE = (
    "select() takes a box, such as lat=(70, 82), lon=(350, 60); a station, such as lat=78.9, "
    "lon=11.9; or track=, a Dataset with a latitude and a longitude"
)
_LIMITS = {"lat": 90, "lon": 360}


def select(ds: xr.Dataset, *, lat: Any, lon: Any, track: Any, within: Any) -> xr.Dataset:
    """Return a box, or the points that are nearest to a station or along a track."""
    reach = None if within is None else checked("within", within)
    given = {name: value for name, value in (("lat", lat), ("lon", lon)) if value is not None}
    if track is not None and not given:
        return along_track(ds, track, reach)
    ends = {name: _degrees(name, value) for name, value in given.items()}
    counts = [len(values) for values in ends.values()]
    if track is None and counts == [1, 1]:
        return station(ds, ends["lat"][0], ends["lon"][0], reach)
    if track is not None or set(counts) != {2}:
        got = [f"{name}={value!r}" for name, value in given.items()]
        got += ["track="] * (track is not None)
        raise InputError(f"{_USAGE}. Got {', '.join(got) or 'nothing'}.")
    if reach is not None:
        raise InputError("within= is for a station or a track. Leave it out for a box.")
    band = (min(ends["lat"]), max(ends["lat"])) if "lat" in ends else None
    return box(ds, band, (ends["lon"][0], ends["lon"][1]) if "lon" in ends else None)[0]


def _degrees(name: str, value: Any) -> list[float]:
    """Return one angle or two. A band of latitudes may be open at an end."""
    if isinstance(value, slice) and value.step is None:
        value = value.start, value.stop
    elif isinstance(value, np.ndarray) or (isinstance(value, xr.DataArray) and not value.ndim):
        value = np.asarray(value).tolist()
    ends = list(value) if isinstance(value, tuple | list) else [value]
    if name == "lat" and len(ends) == 2:
        ends = [pole if end is None else end for end, pole in zip(ends, (-90, 90), strict=True)]
    if name == "lon" and len(ends) == 2 and any(end is None for end in ends):
        raise InputError(
            f"lon= needs both ends, since longitudes wrap, but got {value!r}. Give the western "
            "and the eastern one, such as lon=(350, 360)."
        )
    if len(ends) > 2 or not all(isinstance(x, Real) and not isinstance(x, bool) for x in ends):
        raise InputError(
            f"{_USAGE}. Got a {type(value).__name__} as {name}=, not one or two numbers."
        )
    if not all(abs(end) <= _LIMITS[name] for end in ends):
        raise InputError(
            f"{name}= is in degrees, from -{_LIMITS[name]} to {_LIMITS[name]}, but got {value!r}."
        )
    return [float(end) for end in ends]
