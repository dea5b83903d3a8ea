"""Small synthetic Datasets, and a short way to search them."""

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.inputs import Survey
from sfcflux.planning.options import given_keywords, request_of

BULK = ("wind", "air", "surface")
FLUXES = ("stress", "sensible_heat_flux")
OPTIONAL = ("humidity", "pressure", "z0", "z0h", "sea_ice_fraction", "land_fraction")
HEIGHT = {"standard_name": "height", "units": "m", "positive": "up"}


def find(ds, need=BULK, want=OPTIONAL, **keywords):
    return Survey(ds, request_of(given_keywords(keywords))).find(need=need, want=want)


def si(field):
    """Return a field's values as its record defines them."""
    raw = np.asarray(field.data, dtype=float)
    values = np.where(raw == field.fill, np.nan, raw) * field.scale + field.offset
    return np.exp(values) if field.logarithmic else values


def sources(fields):
    return {name: f.source for name, f in fields.items() if not name.endswith("_height")}


def heights(fields):
    names = ("wind_height", "temperature_height", "humidity_height")
    return tuple(si(fields[name]).tolist() for name in names if name in fields)


def grid(variables, *, start="2021-03-01", freq="h", periods=4, degrees=0.25, **attrs):
    """Return constant fields; each of `variables` is a value, or a value and its attributes."""
    coords = {
        "time": pd.date_range(start, periods=periods, freq=freq),
        "latitude": 80 - degrees * np.arange(2),
        "longitude": degrees * np.arange(3),
    }
    ds = xr.Dataset(coords=coords, attrs=attrs)
    for name, spec in variables.items():
        value, more = spec if isinstance(spec, tuple) else (spec, {})
        values = np.reshape(value, (-1, 1, 1)) * np.ones((periods, 2, 3))
        ds[name] = (tuple(coords), values, {"units": more} if isinstance(more, str) else more)
    return ds


def era5(extra=None, **options):
    usual = {
        "u10": (3, "m s**-1"),
        "v10": (4, "m s**-1"),
        "t2m": (255, "K"),
        "d2m": (252, "K"),
        "skt": (253, "K"),
        "sp": (101000, "Pa"),
    }
    return grid(usual | (extra or {}), **options)


def cf(standard_name, units, value):
    return value, {"standard_name": standard_name, "units": units}


def station(extra=None):
    """Return CF names only, at a scalar height of 4 m."""
    usual = {
        "a": cf("wind_speed", "m s-1", 5),
        "b": cf("air_temperature", "K", 280),
        "c": cf("surface_temperature", "K", 279),
    }
    return grid(usual | (extra or {})).assign_coords(z=((), 4.0, HEIGHT))


def mast(wind=(2.0, 10.0), air=None):
    """Return profiles whose values are 1 m/s and 1 K a metre; `air` has a dimension of its own."""
    dim = "height" if air is None else "height_t"
    coords = {"height": ("height", list(wind), HEIGHT), dim: (dim, list(air or wind), HEIGHT)}
    ds = xr.Dataset(coords=coords | {"time": pd.date_range("2021", periods=3, freq="h")})
    zero = xr.DataArray(np.zeros(3), dims="time")
    ds["wind_speed"] = (zero + ds.height).drop_attrs(deep=False).assign_attrs(units="m s-1")
    ds["air_temperature"] = (zero + 270 + ds[dim]).drop_attrs(deep=False).assign_attrs(units="K")
    ds["surface_temperature"] = (zero + 269).assign_attrs(units="K")
    for name, (_, _, attrs) in coords.items():
        ds[name].attrs = dict(attrs)
    return ds


def with_model_levels(ds, levels, names="tquv", temperature=250.0):
    values = {"t": (temperature, "K"), "q": (0.0, "kg kg**-1"), "u": (6.0, "m/s"), "v": (0, "m/s")}
    ds = ds.assign_coords(hybrid=("hybrid", np.array(levels, float), {"long_name": "hybrid level"}))
    for name in names:
        value, units = values[name]
        shape = (len(levels), *ds.sp.shape)
        ds[name] = (("hybrid", *ds.sp.dims), np.full(shape, value, float), {"units": units})
    return ds


def table(columns, freq="30min"):
    time = pd.date_range("2021-06-01", periods=3, freq=freq, name="time")
    return pd.DataFrame(columns, index=time).to_xarray()
