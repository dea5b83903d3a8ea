"""A selected period equals the same hours of the whole, and costs no more than it must."""

import shlex
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from click.testing import CliRunner
from dask.callbacks import Callback

import sfcflux
from sfcflux.cli import main
from sfcflux.results import stepping

SEA = "--surface ocean --height 10 --skin diurnal --algorithm"
LAND = "--product ERA5-Land --surface land --set friction_velocity=0.3"
JOBS = {
    "coare": f"compute in.nc {SEA} coare36 --outputs warm_layer,lhf",
    "ifs": f"compute in.nc {SEA} ifs --outputs warm_layer,lhf",
    "sums": f"compute in.nc {LAND} --method from_fluxes --outputs shf",
    "means": f"aggregate in.nc {SEA} coare36 --variable lhf,wind_speed,sp --dim lat,lon",
    "means of sums": f"aggregate in.nc {LAND} --variable sensible_heat_flux --dim lat,lon",
    "scores": f"evaluate in.nc {LAND} --schemes iterative,louis1982 --dim lat,lon",
}


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stderr


def tropics(days, *, lats=(0.0, 10.0), lons=(10.0, 100.0, 190.0), **calendar):
    """Return light winds and sunshine, with a heat flux that is summed from 00 UTC."""
    rng = np.random.default_rng(1)
    dates = xr.date_range("2020-02-25T01", periods=24 * days, freq="h", **calendar)
    shape, hour = (dates.size, len(lats), len(lons)), np.arange(1, dates.size + 1)[:, None, None]
    sun = -950 * np.cos(np.radians(15 * hour + np.array(lons))) * np.ones(shape)
    sums = rng.uniform(-2e5, 0, (days, 24, *shape[1:])).cumsum(axis=1).reshape(shape)
    fields = {
        "u10": (rng.uniform(0.5, 2.5, shape), "m s-1"),
        "v10": (0, "m s-1"),
        "t2m": (300, "K"),
        "d2m": (297, "K"),
        "sst": (301, "K"),
        "sp": (rng.uniform(1e5, 1.01e5, shape), "Pa"),
        "msdwswrf": (sun.clip(min=0), "W m-2"),
        "msdwlwrf": (420, "W m-2"),
        "sshf": (sums, "J m**-2"),
    }
    dims = "time", "lat", "lon"
    return xr.Dataset(
        {name: (dims, np.full(shape, x, float), {"units": u}) for name, (x, u) in fields.items()},
        {"time": dates, "lat": list(lats), "lon": list(lons)},
    )


@pytest.mark.parametrize(("seed", "job"), list(enumerate(JOBS)))
def test_any_period_of_a_job_equals_those_hours_of_the_whole(seed, job):
    rng = np.random.default_rng(seed)
    ds = tropics(6, **({"calendar": "noleap", "use_cftime": True} if seed % 2 else {}))
    ds = ds.drop_isel(time=rng.choice(ds.time.size, 12, replace=False))
    (ds.rename(sst="skt") if LAND in JOBS[job] else ds).to_netcdf("in.nc")
    run(f"{JOBS[job]} -o whole.nc")
    whole = xr.load_dataset("whole.nc")
    for trial, split in enumerate(["", "", "--split 2D"]):
        first, last = np.sort(rng.choice(ds.time.size, 2, replace=False))
        start, end = (ds.indexes["time"][at].isoformat() for at in (first, last))
        run(f"{JOBS[job]} --start {start} --end {end} {split} -o part{trial}.nc")
        with sfcflux.open_dataset(f"part{trial}*.nc") as part:
            for name, expected in whole.isel(time=slice(first, last + 1)).items():
                assert expected.count()
                found = part[name].transpose(*expected.dims)
                np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


def test_a_period_of_a_saved_result_keeps_its_own_surface(sample_path):
    run(f"compute {sample_path} --end 2019-03-04 -o saved.nc")
    job = "aggregate saved.nc --variable shf --where ice --freq 1D"
    run(f"{job} -o whole.nc")
    run(f"{job} --start 2019-03-03 -o part.nc")
    whole, part = xr.load_dataset("whole.nc"), xr.load_dataset("part.nc")
    np.testing.assert_allclose(part.shf, whole.shf[2:], rtol=1e-12)


def test_the_lead_in_draws_no_warning_of_its_own():
    tropics(3).rename(sst="skt").to_netcdf("in.nc")
    for hour in ("00", "01", "20"):
        assert "is absent" not in run(f"{JOBS['sums']} --start 2020-02-27T{hour} -o {hour}.nc")


@pytest.mark.parametrize(("job", "days"), [("coare", 2), ("ifs", 30)])
def test_only_the_days_that_a_layer_remembers_are_stepped(job, days, monkeypatch):
    tropics(36, lats=[0.0], lons=[180.0]).to_netcdf("in.nc")
    run(f"{JOBS[job]} -o whole.nc")
    steps, step = [], stepping._step
    monkeypatch.setattr(stepping, "_step", lambda *a: steps.extend(a[2][0]) or step(*a))
    run(f"{JOBS[job]} --start 2020-04-01 -o last.nc")
    assert len(steps) == 24 * days + 1
    found, whole = xr.load_dataset("last.nc"), xr.load_dataset("whole.nc")
    assert found.warm_layer > 0.5
    np.testing.assert_allclose(found.warm_layer, whole.warm_layer[-1:], atol=1e-4)


def test_the_warm_layer_is_handed_on_between_zarr_stores():
    pytest.importorskip("zarr")
    tropics(3).to_netcdf("in.nc")
    whole, split = run(f"{JOBS['ifs']} -o whole.nc"), run(f"{JOBS['ifs']} --split 1D -o s.zarr")
    assert whole.partition("Flags of")[2] == split.partition("Flags of")[2] != ""
    with sfcflux.open_dataset("s_*.zarr") as parts:
        np.testing.assert_array_equal(parts.lhf, xr.load_dataset("whole.nc").lhf)


@pytest.mark.parametrize(
    ("first", "second", "joins"),
    [
        ("--lat-min 5", "", False),
        ("--lon-min 0 --lon-max 110", "--lon-min 90 --lon-max 200", False),
        ("--lon-min 180 --lon-max 20", "", False),
        ("--lat-min 5", "--lat-min 7 --lat-max 50", True),
    ],
)
def test_statistics_are_joined_only_if_they_pool_the_same_box(first, second, joins):
    tropics(2).to_netcdf("in.nc")
    job = "aggregate in.nc --variable sp --freq 1D"
    run(f"{job} --end 2020-02-25 {first} -o a.nc")
    run(f"{job} --start 2020-02-26 {second} -o b.nc")
    if joins:
        assert sfcflux.open_dataset(["a.nc", "b.nc"]).sizes["time"] == 3
    else:
        with pytest.raises(sfcflux.InputError, match="the box, with"):
            sfcflux.open_dataset(["a.nc", "b.nc"])


def test_statistics_saved_from_python_record_their_box_too():
    ds = tropics(2)
    north = ds.isel({ds.sp.dims[1]: slice(1, None)})
    for name, part, days in (("a", ds, "2020-02-25"), ("b", north, "2020-02-26")):
        part.sel(time=days).sfcflux.aggregate("sp", freq="1D").to_netcdf(f"{name}.nc")
    with pytest.raises(sfcflux.InputError, match="the box, with latitudes"):
        sfcflux.open_dataset(["a.nc", "b.nc"])


def most_chunks_held(lazy, **scheduler):
    held = [0]

    def count(key, graph, state):
        results = (v if isinstance(v, tuple | list) else [v] for v in state["cache"].values())
        held.append(sum(np.size(v) > 100 for each in results for v in each if hasattr(v, "shape")))

    with Callback(pretask=count):
        lazy.compute(**scheduler)
    return max(held)


@pytest.mark.parametrize("scheduler", [{"scheduler": "synchronous"}, {"num_workers": 3}])
@pytest.mark.parametrize("stepped", ["warm layer", "height"])
def test_what_is_stepped_does_not_pile_up_in_memory(stepped, scheduler, monkeypatch):
    step = stepping._step
    monkeypatch.setattr(stepping, "_step", lambda *a: time.sleep(0.02) or step(*a))

    def held(days):
        tropics(days).to_netcdf(f"{days}.nc")
        with sfcflux.open_dataset(f"{days}.nc", chunks={"time": 24}) as ds:
            if stepped == "height":
                options = {"brunt_vaisala_frequency": 0.01, "prognostic": True}
                mean = ds.sfcflux.boundary_layer(surface="ocean", **options).mean()
            else:
                mean = ds.sfcflux.aggregate("lhf", skin="diurnal", surface="ocean")
            return most_chunks_held(mean, **scheduler)

    assert held(50) < 3 * held(5)


def test_the_inputs_of_a_step_add_no_tasks():
    """dask keeps some 3 kB for each, which in a long record would outgrow the data."""
    ds, started = tropics(20).chunk(time=24), []
    mean = ds.sfcflux.aggregate("lhf", skin="diurnal", surface="ocean")
    with Callback(start=lambda graph: started.append(len(graph))):
        mean.compute()
    assert started[0] < 20 * 10


def means_stamped_at_their_end():
    ds = tropics(3)
    edges = np.stack([ds.time - np.timedelta64(1, "h"), ds.time], 1)
    ds = ds.assign(edges=(("time", "side"), edges))
    ds.time.attrs["bounds"], ds.time.encoding["units"] = "edges", "hours since 2020-01-01"
    ds.to_netcdf("in.nc")
    return ds


@pytest.mark.parametrize(
    "job",
    [
        "compute in.nc --surface ocean --outputs lhf",
        "aggregate in.nc --variable sp --dim lat,lon",
        "aggregate in.nc --variable sp --freq 1D",
    ],
)
def test_a_mean_lies_in_the_part_and_the_period_of_its_bounds(job):
    means_stamped_at_their_end()
    run(f"{job} -o whole.nc")
    run(f"{job} --split 1D -o s.nc")
    run(f"{job} --start 2020-02-26 --end 2020-02-26 -o day.nc")
    assert sorted(path.stem[-2:] for path in Path().glob("s_*.nc")) == ["25", "26", "27"]
    whole = xr.load_dataset("whole.nc")["lhf" if "lhf" in job else "sp"]
    second = whole.isel(time=slice(whole.time.size // 3, 2 * whole.time.size // 3))
    for path in ("s_2020-02-26.nc", "day.nc"):
        xr.testing.assert_allclose(xr.load_dataset(path)[whole.name], second)


def test_a_period_of_means_is_opened_by_their_bounds_and_no_more_is_read():
    ds = means_stamped_at_their_end()
    with sfcflux.open_dataset("in.nc", start="2020-02-26", end="2020-02-26") as day:
        np.testing.assert_array_equal(day.time, ds.time[24:48])
        assert day.sp.chunksizes["time"] == (24,)


def test_a_result_that_has_lost_its_bounds_says_so():
    result = means_stamped_at_their_end().sfcflux.fluxes(surface="ocean", outputs=["rib"])
    assert result[["rib", "edges"]].sfcflux.aggregate("rib", freq="1D").time.size == 3
    with pytest.warns(UserWarning, match="lost its time bounds, 'edges'"):
        result[["rib"]].sfcflux.aggregate("rib", freq="1D")


def test_a_period_opened_without_the_times_that_it_needs_says_so():
    tropics(3).to_netcdf("sea.nc")
    tropics(3).rename(sst="skt").to_netcdf("land.nc")
    sums = {"product": "ERA5-Land", "surface": "land", "friction_velocity": 0.3}
    for path, options, harmless, words in [
        ("sea.nc", {"skin": "diurnal", "surface": "ocean"}, "2020-02", "starts anew"),
        ("land.nc", sums | {"method": "from_fluxes"}, "2020-02-26T01", "up to 3 h"),
    ]:
        sfcflux.open_dataset(path, start=harmless).sfcflux.fluxes(**options)
        cut = sfcflux.open_dataset(path, start="2020-02-26T03").isel(lat=0)
        with pytest.warns(UserWarning, match=words):
            cut.sfcflux.fluxes(**options)


@pytest.mark.parametrize("algorithm", ["coare36", "ifs"])
def test_a_period_of_a_stored_warm_layer_is_not_held_to_a_cold_start(algorithm):
    ds = tropics(5)
    options = {"skin": "diurnal", "surface": "ocean", "algorithm": algorithm}
    both = ds.merge(ds.sfcflux.fluxes(outputs=["lhf"], **options)).isel(time=slice(35, None))
    assert both.sfcflux.aggregate("lhf", weights=False) == pytest.approx(both.lhf.mean())
    if algorithm != "ifs":
        with pytest.warns(UserWarning, match="not what the inputs"):
            both.assign(t2m=both.t2m.copy(data=both.t2m - 1)).sfcflux.aggregate("lhf")


def test_a_period_of_stored_sums_is_not_held_to_its_first_value():
    ds = tropics(2).rename(sst="skt")
    options = {"product": "ERA5-Land", "surface": "land", "friction_velocity": 0.3}
    result = ds.sfcflux.fluxes(method="from_fluxes", outputs=["shf"], **options)
    both = ds.merge(result).isel(time=slice(27, None))
    assert both.sfcflux.aggregate("shf", weights=False) == pytest.approx(both.shf.mean())


def test_a_prognostic_height_that_starts_anew_says_so():
    tropics(2).to_netcdf("in.nc")
    options = {"surface": "ocean", "brunt_vaisala_frequency": 0.01, "prognostic": True}
    with sfcflux.open_dataset("in.nc", start="2020-02-26") as ds:
        ds.sfcflux.boundary_layer(initial_height=100.0, **options)
        with pytest.warns(UserWarning, match="height starts anew"):
            ds.sfcflux.boundary_layer(**options)
