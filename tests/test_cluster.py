"""A dask.distributed cluster of processes on loopback gives the results of one thread."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import xarray as xr
from click.testing import CliRunner

import sfcflux
from sfcflux.cli import main
from sfcflux.files.writing import target

distributed = pytest.importorskip("distributed")

pytestmark = [
    pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning"),
    pytest.mark.xdist_group("cluster"),
]


@pytest.fixture(scope="module")
def cluster():
    settings = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as running:
        yield running


@pytest.fixture
def client(cluster):
    with distributed.Client(cluster) as connected:
        connected.wait_for_workers(2, timeout=120)
        yield connected


@pytest.fixture
def lazy(sample_path):
    return sfcflux.open_dataset(sample_path, chunks={"time": 8}).isel(time=slice(16))


def here(ds):
    return ds.compute(scheduler="synchronous")


def test_fluxes_with_a_users_lambdas(client, lazy):
    mine = sfcflux.StabilityFunctions(
        name="mine", phi_m=lambda x: 1 + 4 * x, phi_h=lambda x: 0.9 + 5 * x
    )
    for options in ({"functions": mine}, {"functions": mine, "method": "universal"}):
        expected = here(lazy).sfcflux.fluxes(**options)
        xr.testing.assert_identical(lazy.sfcflux.fluxes(**options).compute(), expected)


def test_statistics_and_the_prognostic_height(client, lazy):
    def calls(ds):
        yield ds.sfcflux.histogram(freq="1D", where="ice")
        yield ds.sfcflux.compare(["iterative", "nielsen2017"]).sfcflux.stability_frequency(
            dim="time"
        )
        yield ds.sfcflux.boundary_layer(brunt_vaisala_frequency=0.01, prognostic=True)

    for remote, local in zip(calls(lazy), calls(here(lazy)), strict=True):
        xr.testing.assert_identical(remote.compute(), local)


@pytest.mark.parametrize("suffix", [".nc", ".zarr"])
def test_writing(client, lazy, tmp_path, suffix):
    result, path = lazy.sfcflux.fluxes().drop_vars("expver"), tmp_path / f"fluxes{suffix}"
    if suffix == ".zarr":
        pytest.importorskip("zarr")
        result.to_zarr(path, zarr_format=2)
    else:
        result.to_netcdf(path)
    with xr.open_dataset(path) as saved:
        xr.testing.assert_equal(saved.load(), here(result))


def test_the_command_line_runs_on_the_workers(client, sample_path, tmp_path):
    command = [sys.executable, "-m", "sfcflux", "compute", sample_path, "-o", tmp_path / "out.nc"]
    with distributed.get_task_stream(client) as stream:
        subprocess.run([*command, "--scheduler", client.scheduler.address], check=True)
    assert any("solve" in str(task["key"]) for task in stream.data)
    with xr.open_dataset(tmp_path / "out.nc") as saved:
        expected = here(sfcflux.open_dataset(sample_path)).sfcflux.fluxes()
        xr.testing.assert_equal(saved.shf.variable, expected.shf.variable)


def test_a_worker_killed_mid_run_changes_no_result(client, lazy, tmp_path):
    def wait_once(block, marker):
        try:
            with Path(marker).open("x") as file:
                file.write(str(os.getpid()))
        except FileExistsError:
            return block
        time.sleep(100)
        raise AssertionError("this worker was to be killed")

    marker = tmp_path / "pid"
    held = lazy.u10.data.map_blocks(wait_once, str(marker), meta=lazy.u10.data._meta)
    running = client.compute(lazy.assign(u10=lazy.u10.copy(data=held)).sfcflux.fluxes())
    for _ in range(600):
        if marker.exists() and marker.read_text():
            break
        time.sleep(0.1)
    assert not running.done()
    os.kill(int(marker.read_text()), signal.SIGKILL)
    xr.testing.assert_identical(running.result(timeout=90), here(lazy).sfcflux.fluxes())


def test_parts_are_written_side_by_side(client, sample_path, tmp_path, monkeypatch):
    at_once, move = [], target._move

    def counting(draft, final):
        at_once.append(len(list(tmp_path.glob(".*.partial"))))
        move(draft, final)

    monkeypatch.setattr(target, "_move", counting)
    line = ["compute", sample_path, "--outputs", "shf", "--split", "8D", "-o", tmp_path / "out.nc"]
    line += ["--scheduler", client.scheduler.address]
    with distributed.get_task_stream(client) as stream:
        done = CliRunner().invoke(main, list(map(str, line)))
    assert done.exit_code == 0, done.output
    assert any("solve" in str(task["key"]) for task in stream.data)
    assert (len(at_once), max(at_once)) == (4, 2)
    expected = here(sfcflux.open_dataset(sample_path)).sfcflux.fluxes()
    saved = here(sfcflux.open_dataset(tmp_path / "out_*.nc"))
    xr.testing.assert_equal(saved.shf.variable, expected.shf.variable)


def test_after_a_part_fails_no_further_one_starts(client, sample_path, tmp_path, monkeypatch):
    def full(draft):
        if "03-01" in str(draft):
            raise OSError(errno.ENOSPC, "No space left on device")

    line = f"compute {sample_path} --end 2019-03-08 --outputs rib --split 1D -o {tmp_path}/out.nc"
    line += f" --scheduler {client.scheduler.address}"
    with monkeypatch.context() as patch:
        patch.setattr(target, "_flush", full)
        assert "No space left" in CliRunner().invoke(main, line).stderr
    assert len(list(tmp_path.glob("out_*"))) < 7
    assert CliRunner().invoke(main, line).exit_code == 0
    assert len(list(tmp_path.glob("out_*"))) == 8
    assert not list(tmp_path.glob(".*.partial"))
