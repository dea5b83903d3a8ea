"""A few synthetic points under a product's own names."""

import json

import numpy as np
import xarray as xr

_UNITS = {
    "m s-1": "u10 v10 U10M V10M",
    "K": "t2m d2m skt sst T2M TS",
    "Pa": "sp PS",
    "1": "siconc lsm chnk FRSEAICE FRSNO LWI QV2M",
    "m": "fsr sd Z0M",
    "~": "flsr",
    "W m-2": "msdwswrf msdwlwrf",
}
UNITS = {name: units for units, names in _UNITS.items() for name in names.split()}


def points(values, latitude=70.0):
    """Return a row of a grid. None leaves a variable out."""
    values = {name: value for name, value in values.items() if value is not None}
    latitude, *arrays = np.broadcast_arrays(np.atleast_1d(latitude), *values.values())
    variables = {
        name: ("x", np.array(array, float), {"units": UNITS[name]})
        for name, array in zip(values, arrays, strict=True)
    }
    return xr.Dataset(variables, {"lat": ("x", latitude * 1.0, {"units": "degrees_north"})})


def era5(t2m=260.0, latitude=70.0, **fields):
    air = {"u10": 6, "v10": 0, "t2m": t2m, "d2m": np.subtract(t2m, 3), "sp": 1e5}
    return points(air | {"skt": np.subtract(t2m, 1)} | fields, latitude)


def merra2(**fields):
    air = {"U10M": 6, "V10M": 0, "T2M": 260, "QV2M": 1e-3, "PS": 1e5, "TS": 259}
    return points(air | fields)


def kinds(ds, **options):
    """Return each point's surface, as one text."""
    codes = ds.sfcflux.fluxes(outputs="surface_type", **options).surface_type
    return " ".join(np.array(["sea", "ice", "land", "-"])[codes.values])


def settings(result):
    return json.loads(result.attrs["sfcflux_settings"])
