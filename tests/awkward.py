"""One clean synthetic Dataset, and the awkward ways in which such data reach people's disks.

Each of `FORMS` takes the clean Dataset and an empty folder, writes into the folder, and returns
what a user would pass to `open_dataset`. The clean values are multiples of a power of two, so that
every form, packed ones too, holds them exactly.
"""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

DIMS = ("time", "latitude", "longitude")
#: Name: units, ECMWF's parameter number, and the spacing of the values.
FIELDS = {
    "u10": ("m s**-1", 165, 2.0**-8),
    "v10": ("m s**-1", 166, 2.0**-8),
    "t2m": ("K", 167, 2.0**-7),
    "d2m": ("K", 168, 2.0**-7),
    "skt": ("K", 235, 2.0**-7),
    "sp": ("Pa", 134, 1.0),
    "siconc": ("(0 - 1)", 31, 2.0**-8),
    "lsm": ("(0 - 1)", 172, 1.0),
}
HEIGHTS = {"u10": 10, "v10": 10, "t2m": 2, "d2m": 2}
HOUR = np.timedelta64(1, "h")


def clean():
    """Return twelve synthetic hours laid out as ERA5: ice, open sea and a corner of land."""
    rng = np.random.default_rng(7)
    shape = (12, 4, 6)
    land = np.zeros(shape)
    land[:, 2:, :2] = 1
    ice = np.clip(rng.uniform(-0.5, 1.5, shape), 0, 1)
    skin = 272 - 20 * np.maximum(ice, land) + rng.uniform(0, 1, shape)
    air = skin + rng.uniform(-4, 4, shape)
    values = {
        "u10": rng.uniform(1, 10, shape),
        "v10": rng.uniform(-8, 8, shape),
        "t2m": air,
        "d2m": air - rng.uniform(1, 5, shape),
        "skt": skin,
        "sp": rng.uniform(99_000, 103_000, shape),
        "siconc": np.where(land, np.nan, ice),
        "lsm": land,
    }
    variables = {
        name: (DIMS, (np.round(values[name] / step) * step).astype("f4"), {"units": units})
        for name, (units, _, step) in FIELDS.items()
    }
    coords = {
        "time": pd.date_range("2020-03-01", periods=shape[0], freq="h", unit="ns"),
        "latitude": ("latitude", [80.3, 80.2, 80.1, 80.0], {"units": "degrees_north"}),
        "longitude": ("longitude", np.arange(-2, 4) / 10, {"units": "degrees_east"}),
    }
    return xr.Dataset(variables, coords)


def save(folder, *datasets, **options):
    """Write each Dataset to a netCDF file of its own, and return the paths."""
    paths = [folder / f"part_{number}.nc" for number in range(len(datasets))]
    for ds, path in zip(datasets, paths, strict=True):
        ds.to_netcdf(path, **options)
    return paths


def halves(ds):
    middle = ds.sizes["time"] // 2
    return ds.isel(time=slice(middle)), ds.isel(time=slice(middle, None))


def packed(ds, *, finer=1):
    """Return `ds` set to be written as int16 about its own means, as the old CDS did."""
    ds = ds.copy()
    for name, variable in ds.data_vars.items():
        variable.encoding = {
            "dtype": "int16",
            "scale_factor": FIELDS[name][2] / finer,
            "add_offset": float(np.round(variable.mean())),
            "_FillValue": -32767,
        }
    return ds


def new_cds(ds):
    expver = ("valid_time", ["0001"] * ds.sizes["time"])
    return ds.rename(time="valid_time").assign_coords(number=0, expver=expver)


def by_forecast(ds, start, step, labels):
    """Return `ds` as two forecasts, along `start` and along `step` with these `labels`."""
    starts = ds.time.values[:: ds.sizes["time"] // 2] - HOUR
    variables = {
        name: ((start, step, *DIMS[1:]), v.values.reshape(2, -1, *v.shape[1:]), v.attrs)
        for name, v in ds.data_vars.items()
    }
    return xr.Dataset(variables, {start: starts, step: labels, **ds.drop_dims("time").coords})


def grib_message(field, edition, *, step=0, **keys):
    """Return one (latitude, longitude) field with a scalar time as a GRIB message."""
    import eccodes

    start = pd.Timestamp(field.time.values - step * HOUR)
    lat, lon = field.latitude.values, field.longitude.values
    settings = {
        "Ni": lon.size,
        "Nj": lat.size,
        "latitudeOfFirstGridPointInDegrees": lat[0],
        "latitudeOfLastGridPointInDegrees": lat[-1],
        "longitudeOfFirstGridPointInDegrees": lon[0],
        "longitudeOfLastGridPointInDegrees": lon[-1],
        "iDirectionIncrementInDegrees": round(lon[1] - lon[0], 3),
        "jDirectionIncrementInDegrees": round(lat[0] - lat[1], 3),
        "dataDate": int(f"{start:%Y%m%d}"),
        "dataTime": 100 * start.hour,
        "step": step,
        **(keys or {"paramId": FIELDS[field.name][1]}),
        "bitsPerValue": 24,
        "bitmapPresent": int(field.isnull().any()),
        "missingValue": 1e20,
    }
    handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
    try:
        for key, value in settings.items():
            eccodes.codes_set(handle, key, value)
        eccodes.codes_set_values(handle, field.astype(float).fillna(1e20).values.ravel())
        return eccodes.codes_get_message(handle)
    finally:
        eccodes.codes_release(handle)


def save_grib(path, ds, edition, *, step=0):
    fields = (ds[name].sel(time=time) for time in ds.time for name in ds.data_vars)
    path.write_bytes(b"".join(grib_message(field, edition, step=step) for field in fields))
    return path


def save_zip(path, members):
    """Move the files `members` into an archive."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.write(member, member.name)
            member.unlink()
    return path


def cf_findings(path, criteria="normal"):
    """Return what the CF checker has against a file. It knows no version beyond 1.11."""
    runner = pytest.importorskip("compliance_checker.runner")
    runner.CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".json")
    _, crashed = runner.ComplianceChecker.run_checker(
        str(path), ["cf:1.11"], 0, criteria, output_filename=str(report), output_format="json"
    )
    assert not crashed
    checks = json.loads(report.read_text())["cf:1.11"]["all_priorities"]
    findings = [message for check in checks for message in check["msgs"]]
    return [message for message in findings if "Conventions global attribute" not in message]


def split_by_time(ds, folder):
    return save(folder, *halves(ds)[::-1])


def split_by_variable(ds, folder):
    save(folder, *(ds[[name]] for name in ds.data_vars))
    return str(folder / "*.nc")


def split_both_ways(ds, folder):
    parts = [half[[name]] for half in halves(ds) for name in ds.data_vars]
    save(folder, *(parts[i] for i in np.random.default_rng(1).permutation(len(parts))))
    return folder


def interleaved_and_reversed(ds, folder):
    return save(folder, ds.isel(time=slice(None, None, -2)), ds.isel(time=slice(-2, None, -2)))


def overlapping(ds, folder):
    return save(folder, ds.isel(time=slice(8)), ds.isel(time=slice(5, None)))


def scalar_times(ds, folder):
    return save(folder, *(ds.sel(time=time) for time in ds.time))


def differing_packing(ds, folder):
    first, second = halves(ds)
    return save(folder, packed(first), packed(second, finer=2), format="NETCDF3_64BIT")


def expver_dimension(ds, folder):
    recent = ds.time >= ds.time[8]
    both = xr.concat([ds.where(~recent), ds.where(recent)], pd.Index([1, 5], name="expver"))
    return save(folder, packed(both.transpose("time", "expver", ...)))


def valid_time(ds, folder):
    return save(folder, new_cds(ds), encoding={name: {"zlib": True} for name in ds.data_vars})


def old_and_new_cds(ds, folder):
    first, second = halves(ds)
    return save(folder, packed(first), new_cds(second))


def time_counter(ds, folder):
    return save(folder, ds.rename(time="time_counter"))


def time_and_step(ds, folder):
    forecasts = by_forecast(ds, "time", "step", np.arange(1, ds.sizes["time"] // 2 + 1) * HOUR)
    return save(folder, forecasts.assign_coords(valid_time=forecasts.time + forecasts.step))


def initial_time_and_hour(ds, folder):
    hours = np.arange(1, ds.sizes["time"] // 2 + 1)
    return save(folder, by_forecast(ds, "forecast_initial_time", "forecast_hour", hours))


def static_without_time(ds, folder):
    return save(folder, ds[["lsm"]].isel(time=0, drop=True), *halves(ds.drop_vars("lsm")))


def static_of_another_date(ds, folder):
    mask = ds[["lsm"]].isel(time=[0]).assign_coords(time=[np.datetime64("1979-01-01", "ns")])
    return save(folder, new_cds(mask), new_cds(ds.drop_vars("lsm")))


def grib_1(ds, folder):
    return save_grib(folder / "download.grib", ds, 1)


def grib_2(ds, folder):
    first, second = halves(ds)
    return [save_grib(folder / "a", second, 2, step=6), save_grib(folder / "b", first, 2)]


def two_heights(ds, folder):
    attrs = {"standard_name": "height", "units": "m", "positive": "up"}
    parts = [ds[[name]].assign_coords(height=((), z, attrs)) for name, z in HEIGHTS.items()]
    return save(folder, *parts, ds.drop_vars(list(HEIGHTS)))


def wrf_times(ds, folder):
    stamps = ds.time.dt.strftime("%Y-%m-%d_%H:%M:%S").values.astype("S19")
    undated = ds.drop_vars("time").rename(time="Time").assign(Times=("Time", stamps))
    return save(folder, undated, format="NETCDF3_64BIT", unlimited_dims=["Time"])


def rounded_coordinates(ds, folder):
    first, second = halves(ds)
    rounded = {"latitude": second.latitude.astype("f4"), "longitude": second.longitude + 1e-3}
    return save(folder, first, second.assign_coords(rounded))


def rearranged_grid(ds, folder):
    first, second = halves(ds)
    second = second.assign_coords(longitude=second.longitude % 360)
    second = second.sortby(["latitude", "longitude"]).rename(latitude="lat", longitude="lon")
    return save(folder, first, second.transpose("lon", "time", "lat"))


def zip_named_nc(ds, folder):
    winds = ["u10", "v10"]
    members = save(folder, new_cds(ds[winds]), new_cds(ds.drop_vars(winds)))
    return save_zip(folder / "download.nc", members)


def zarr_store(ds, folder):
    ds.chunk(time=5).to_zarr(folder / "store", consolidated=False)
    return folder / "store"


FORMS = {
    form.__name__: form
    for form in (
        *(split_by_time, split_by_variable, split_both_ways, interleaved_and_reversed),
        *(overlapping, scalar_times, differing_packing, expver_dimension, valid_time),
        *(old_and_new_cds, time_counter, time_and_step, initial_time_and_hour),
        *(static_without_time, static_of_another_date, grib_1, grib_2, two_heights, wrf_times),
        *(rounded_coordinates, rearranged_grid, zip_named_nc, zarr_store),
    )
}
