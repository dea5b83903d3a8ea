"""Sums are held against their values, in memory and under dask."""

import warnings

import dask
import numpy as np
import pytest
from inputs.builders import era5, find, si

from sfcflux import InputError

#: Names that ERA5 has and its relatives lack, so that the labels leave no doubt.
SURELY_ERA5 = {"zust": (0.2, "m s**-1")}
CHUNKS = pytest.mark.parametrize("chunks", [None, {"time": 1}, {"time": 7, "longitude": 1}])


def no_computing(*_, **__):
    raise AssertionError("The search has computed something.")


def read(ds, chunks=None, quantity="sensible_heat_flux", **keywords):
    """Return a flux along time, and all that is said up to the end of its computation."""
    with dask.config.set(scheduler=no_computing):
        found = find(ds.chunk(chunks) if chunks else ds, [quantity], (), height=2, **keywords)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        values = si(next(f for name, f in found.fields.items() if "height" not in name))
    said = [*found.notes.warnings, *(str(warning.message) for warning in caught)]
    return values.reshape(len(values), -1)[:, 0], " ".join(said)


def sunny(hours, noon=12):
    """Return the heat flux [W m-2] over land in each hour from 00 UTC."""
    return 200 * np.cos((np.arange(hours) + 0.5 - noon) * np.pi / 12).clip(0) - 15


def running(rates, cycle):
    return np.cumsum(3600 * rates.reshape(-1, cycle), axis=1).ravel()


def with_sums(upward, every=1, more=SURELY_ERA5, **options):
    joules = -upward[every - 1 :: every]
    times = {"start": f"2012-06-01T{every:02}", "freq": f"{every}h", "periods": joules.size}
    return era5({"sshf": (joules, "J m**-2")} | more, **times, **options)


@CHUNKS
@pytest.mark.parametrize(("cycle", "every"), [(24, 1), (12, 3), (12, 1), (6, 1)])
def test_a_sawtooth_in_hourly_sums_is_told(chunks, cycle, every):
    said = read(with_sums(running(sunny(72), cycle), every), chunks)[1]
    assert "'sshf' is read as a sum over the hour" in said
    assert "as running sums do" in said


def test_an_empty_selection_has_nothing_to_check():
    ds = with_sums(sunny(24)).isel(latitude=slice(0)).chunk()
    assert not si(find(ds, ["sensible_heat_flux"], ()).fields["sensible_heat_flux"]).size


def test_one_whole_day_shows_its_tooth():
    assert "as running sums do" in read(with_sums(running(sunny(24), 24)))[1]
    assert not read(with_sums(3600 * np.linspace(10, 40, 24)))[1]


@pytest.mark.parametrize("every", [1, 2, 3, 6, 12])
def test_the_daily_cycle_is_no_sawtooth_at_any_longitude(every):
    noise = np.random.default_rng(every).normal(0, 5, (24, 96))
    for noon in range(24):
        assert not read(with_sums(3600 * (sunny(96, noon) + noise[noon]), every))[1], noon


@pytest.mark.parametrize("every", [1, 3, 6])
def test_true_running_sums_draw_no_warning_at_any_longitude(every):
    for noon in range(24):
        ds = with_sums(running(sunny(96, noon), 24), every, {})
        assert not read(ds, product="ERA5-Land")[1], noon


@CHUNKS
def test_running_sums_that_were_differenced_already_are_told(chunks):
    ds = with_sums(3600 * sunny(48), more={})
    assert "do not fall back" in read(ds, chunks, product="ERA5-Land")[1]


@CHUNKS
def test_sums_of_the_size_of_rates_are_told_until_their_units_are_stated(chunks):
    ds = with_sums(sunny(24))
    assert "size of rates" in read(ds, chunks)[1]
    assert read(ds, chunks, units={"sshf": "W m-2"}) == (pytest.approx(sunny(24)), "")


@pytest.mark.parametrize(("seconds", "told"), [(1, True), (3600, False)])
def test_a_stress_has_its_own_size(seconds, told):
    stress = dict.fromkeys(("ewss", "nsss"), (0.05 * seconds, "N m**-2 s"))
    ds = era5(stress | {"sst": (272, "K")})
    assert ("size of rates" in read(ds, quantity="stress")[1]) == told


@pytest.mark.parametrize("chunks", [None, {"time": 5}])
@pytest.mark.parametrize("cycle", [1, 24])
def test_a_point_of_era5_land_is_read_as_its_values_say(chunks, cycle):
    point = with_sums(running(sunny(48), cycle), more={}).isel(latitude=0, longitude=0)
    for variable in point.data_vars.values():
        variable.attrs |= {"GRIB_dataType": "fc", "GRIB_jDirectionIncrementInDegrees": 0.1}
    assert read(point, chunks) == (pytest.approx(sunny(48)), "")


@CHUNKS
def test_running_sums_that_were_divided_by_an_hour_are_told(chunks):
    ds = with_sums(running(2 * sunny(48), 24) / 3600, more={})
    assert abs(ds.sshf).max() > 1500
    assert "size of rates" in read(ds, chunks, product="ERA5-Land")[1]
    assert "gives no rates" in read(ds, chunks, product="ERA5-Land", units={"sshf": "W m-2"})[1]
    ds.sshf.attrs["units"] = "W m-2"
    assert "gives no rates" in read(ds, chunks, product="ERA5-Land")[1]


@pytest.mark.parametrize("chunks", [None, {"time": 96}, {"time": 144, "longitude": 1}])
@pytest.mark.parametrize(
    ("middle", "told"), [(sunny(96), "size of rates"), (running(sunny(96), 24), "running sums do")]
)
def test_a_later_file_is_checked_too(chunks, middle, told):
    sound = 3600 * sunny(144 if chunks != {"time": 96} else 96)
    ds = with_sums(np.concatenate([sound, middle, middle[:48], sound]))
    assert told in read(ds, chunks)[1]


def test_a_late_chunk_needs_no_early_one():
    ds, asked = with_sums(3600 * sunny(96)).chunk(time=12), []

    def watched(values, block_id):
        asked.append(block_id[0])
        return values

    ds["sshf"] = ds.sshf.copy(data=ds.sshf.data.map_blocks(watched, meta=np.empty((0, 0, 0))))
    find(ds, ["sensible_heat_flux"], ()).fields["sensible_heat_flux"].data[-1].compute()
    assert asked == [7]


@pytest.mark.parametrize("chunks", [None, {"row": 50}])
@pytest.mark.parametrize("order", ["by time", "by place", "shuffled"])
def test_a_table_of_running_sums_is_differenced_place_by_place(chunks, order):
    ds = with_sums(running(sunny(48), 24), more={})
    ds["sshf"] = ds.sshf.copy(data=(ds.sshf * (1 + ds.longitude)).values)
    dims = ["time", "latitude", "longitude"][:: -1 if order == "by place" else 1]
    rows = ds.stack(row=dims).reset_index("row")
    if order == "shuffled":
        rows = rows.isel(row=np.random.default_rng(0).permutation(rows.sizes["row"]))
    hour = (rows.time.values - ds.time.values[0]) // np.timedelta64(1, "h")
    expected = sunny(48)[hour] * (1 + rows.longitude.values)
    assert read(rows, chunks, product="ERA5-Land") == (pytest.approx(expected), "")


def test_rows_of_one_time_without_places_are_refused():
    rows = with_sums(running(sunny(24), 24), more={}).stack(row=["time", "latitude", "longitude"])
    with pytest.raises(InputError, match="no coordinate tells their places apart"):
        read(rows.reset_index("row").drop_vars(["latitude", "longitude"]), product="ERA5-Land")


def test_a_stamp_that_two_files_share_is_no_table():
    ds = with_sums(running(sunny(24), 24), more={}).isel(time=[0, 1, 2, *range(2, 24)])
    assert np.delete(read(ds, product="ERA5-Land")[0], 3) == pytest.approx(sunny(24))
