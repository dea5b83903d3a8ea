"""The statistics on the command line, against the accessor and against values found by hand."""

import shlex

import numpy as np
import pytest
import xarray as xr
from areas import row_areas
from awkward import cf_findings
from click.testing import CliRunner

from sfcflux.cli import main
from sfcflux.inputs.inventory import Inventory
from sfcflux.planning import Options, Plan
from sfcflux.results import blocks

pytestmark = pytest.mark.filterwarnings("ignore::sfcflux.SfcfluxWarning")
KNOWN = "--set friction_velocity=ust --set sensible_heat_flux=hs"


@pytest.fixture(autouse=True)
def ds(sample_path, tmp_path, monkeypatch):
    """A part of the synthetic sample, with "measured" fluxes that are 0.01 m/s and 2 W/m² low."""
    monkeypatch.chdir(tmp_path)
    with xr.open_dataset(sample_path) as sample:
        ds = sample.isel(latitude=slice(0, 6, 2), longitude=slice(4)).load().drop_encoding()
    out = ds.sfcflux.compare(["iterative"]).isel(scheme=0, drop=True).drop_attrs()
    ds["ust"] = (out.ustar - 0.01).clip(0).assign_attrs(units="m/s")
    ds["hs"] = (out.shf - 2).assign_attrs(units="W m-2")
    ds.to_netcdf("in.nc")
    return ds


def run(line, status=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def words(line):
    return [row.split() for row in run(line).stdout.splitlines()]


@pytest.mark.parametrize(
    ("line", "call", "keywords"),
    [
        (
            "aggregate --variable shf,wind_speed --stats mean,25% --groupby time.hour,stability",
            "aggregate",
            {
                "variables": ["shf", "wind_speed"],
                "stats": ["mean", "25%"],
                "groupby": ["time.hour", "stability"],
            },
        ),
        (
            "aggregate --variable shf --dim time --groupby rib=-1,0,1 --confidence 0.9 --block 2D",
            "aggregate",
            {
                "variables": ["shf"],
                "dim": "time",
                "groupby": {"rib": [-1, 0, 1]},
                "confidence": 0.9,
                "block": "2D",
            },
        ),
        (
            "histogram --variable rib,wind_speed --bins wind_speed=0:9:3 --freq 7D",
            "histogram",
            {"variable": ["rib", "wind_speed"], "bins": {"wind_speed": [0, 3, 6, 9]}, "freq": "7D"},
        ),
        (
            "histogram --variable shf --bins 0 --groupby stability --threshold 0.02",
            "histogram",
            {"variable": "shf", "bins": [0], "groupby": "stability", "threshold": 0.02},
        ),
        ("frequency --classes -0.1,0.1", "stability_frequency", {"classes": [-0.1, 0.1]}),
        (
            f"evaluate {KNOWN} --schemes iterative,louis1982 --relative-to iterative",
            "evaluate",
            {
                "schemes": ["iterative", "louis1982"],
                "relative_to": "iterative",
                "friction_velocity": "ust",
                "sensible_heat_flux": "hs",
            },
        ),
    ],
)
def test_saved_statistics_are_the_accessors_and_meet_cf(ds, tmp_path, line, call, keywords):
    run(f"{line} in.nc -o out.nc")
    wanted, saved = getattr(ds.sfcflux, call)(**keywords), xr.load_dataset("out.nc")
    for name, values in (wanted if isinstance(wanted, xr.Dataset) else wanted.to_dataset()).items():
        dims = ["time" if dim == "valid_time" else dim for dim in values.dims]
        np.testing.assert_array_equal(saved[name].transpose(*dims), values)
    assert cf_findings(tmp_path / "out.nc") == []


def test_a_table_of_means_from_inputs_and_from_a_saved_result(ds):
    run("compute in.nc --tile mean -o saved.nc")
    shf = ds.sfcflux.fluxes().shf
    mean = float(shf.weighted(row_areas(ds.latitude)).mean())
    for source in ("in.nc --tile mean", "saved.nc"):
        assert words(f"aggregate {source} --variable shf --stats mean,count,coverage") == [
            ["shf", "[W", "m-2]"],
            ["mean", "count", "coverage"],
            [f"{mean:.4g}", f"{shf.size:,}", "100.0", "%"],
        ]


def test_a_table_of_scores_from_inputs_and_from_a_saved_result():
    rows = words("evaluate in.nc --set sensible_heat_flux=hs")
    assert rows[1] == ["scheme", "bias", "rmse", "correlation", "count"]
    assert rows[2][:4] == ["iterative", "2", "2", "1"]
    run("compute in.nc --method louis1982 -o saved.nc")
    saved = words(f"evaluate in.nc saved.nc {KNOWN}")
    assert saved == words(f"evaluate in.nc {KNOWN} --method louis1982")


def test_intervals_stand_beside_their_estimates(ds):
    found = 100 * ds.sfcflux.stability_frequency(confidence=0.95, block="3D")[0].values
    row = words("frequency in.nc --confidence 0.95 --block 3D")[1]
    assert " ".join(row[:5]) == "{:.1f} % ({:.1f} to {:.1f})".format(*found)


@pytest.mark.parametrize("output", ["", "-o out.nc", "-o out.zarr", "-o out.csv"])
def test_the_data_are_solved_once(ds, monkeypatch, output):
    solved, call = [], blocks.Task.__call__

    def counted(task, *arrays):
        results = call(task, *arrays)
        solved.append(results["shf"].size)
        return results

    if "zarr" in output:
        pytest.importorskip("zarr")
    monkeypatch.setattr(blocks.Task, "__call__", counted)
    run(f"aggregate in.nc --variable shf --groupby stability {output}")
    assert sum(solved) == 2 * ds.t2m.size  # the ice, and the leads
    if "zarr" in output:
        saved = xr.open_zarr("out.zarr").shf
        np.testing.assert_array_equal(saved, ds.sfcflux.aggregate("shf", groupby="stability"))


def test_a_split_job_equals_the_whole():
    line = "aggregate in.nc --variable shf --stats mean,max --freq 1D --groupby stability"
    run(f"{line} -o whole.nc")
    run(f"{line} --split 16D -o part.nc")
    parts = [xr.load_dataset(f"part_2019-03-{day}.nc") for day in ("01", "17")]
    xr.testing.assert_equal(xr.concat(parts, "time"), xr.load_dataset("whole.nc"))


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("aggregate in.nc", 2, "--variable"),
        ("aggregate in.nc --variable shf --groupby rib", 1, "as in --groupby rib=0,1,2"),
        ("aggregate in.nc --variable shf --groupby =1,2", 2, "is not like"),
        ("aggregate in.nc --variable shf --where land -o out.nc", 1, "No point has a value"),
        ("aggregate in.nc --variable shf --confidence 0.9 --end 2019-03-12", 1, "--block 2D"),
        ("evaluate in.nc", 1, "--set friction_velocity="),
        (f"evaluate in.nc {KNOWN} --where land", 1, "No point has a value"),
        ("histogram in.nc --variable rib,shf", 1, "--bins shf=0,1,2"),
        ("histogram in.nc --variable rib,shf --bins 0,1 --bins shf=0,1", 2, "Name the variable"),
        ("histogram in.nc --freq ms", 1, "for months, pass --freq MS"),
        ("histogram in.nc --bins 0:1:1e-999999", 2, "1 to 100000 steps"),
    ],
)
def test_bad_input_gets_a_message_and_no_file(tmp_path, line, status, message):
    assert message in run(line, status).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in.nc"]


@pytest.mark.parametrize(
    "line",
    [
        "histogram in.nc --where ice --freq 1D",
        "frequency in.nc --dim time -o map.png",
        "aggregate in.nc --variable shf,wind_speed --groupby stability",
        "compute in.nc -o out.nc",
    ],
)
def test_a_command_parses_surveys_and_plans_once(monkeypatch, line):
    made = []
    for kind in (Options, Inventory, Plan):

        def counted(self, *args, original=kind.__init__, **keywords):
            original(self, *args, **keywords)
            made.append(self)

        monkeypatch.setattr(kind, "__init__", counted)
    run(line)
    assert len({id(each.typed) for each in made if isinstance(each, Options)}) == 1
    assert sum(isinstance(each, Inventory) for each in made) == 1
    assert len({id(each.found) for each in made if isinstance(each, Plan)}) == 1


def test_the_look_of_a_histogram_and_the_variable_of_the_classes(ds, monkeypatch):
    drawn = []
    monkeypatch.setattr("sfcflux.cli.job.write_figure", lambda figure, _: drawn.extend(figure.axes))
    run("histogram in.nc --log --cumulative -o rib.png")
    assert (drawn[0].get_yscale(), drawn[0].get_ylabel()) == ("log", "Share below the value [%]")
    assert "are for a figure" in run("histogram in.nc --cumulative", status=1).output
    share = 100 * float(ds.sfcflux.histogram("zeta", bins=[1])[-1])
    assert f"{share:.1f} %" in run("frequency in.nc --variable zeta").output
