"""The two promises of a release.

1. A program that follows a release's user docs keeps working. It is broken only where users gain,
   and CHANGELOG.md then has the upgrade step. No code is kept only so that old programs run.
2. Files that a release wrote open whole in every later one.
"""

import inspect
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from areas import row_areas

import sfcflux
from sfcflux.cli import main
from sfcflux.results import outputs as table
from sfcflux.schemes.choices import choices
from sfcflux.schemes.surfaces import SURFACES

HERE = Path(__file__).parent
#: Each wrote its files here with `sfcflux compute`, from a part of the synthetic sample.
RELEASES = ["1.0", "1.1", "2.0"]


def parameters(call):
    """Return a text for each parameter, with its position unless it is keyword-only."""
    texts = []
    for place, p in enumerate(inspect.signature(call).parameters.values()):
        default = "" if p.default is p.empty else f"={p.default!r}"
        name = "**" if p.kind is p.VAR_KEYWORD else p.name
        texts.append(f"{name}{default}" + (f" at {place}" if p.kind < p.KEYWORD_ONLY else ""))
    return texts


def surface():
    """Return all that a program may rely on, as lists of texts."""
    accessor = xr.Dataset().sfcflux
    owners = {
        "accessor": accessor,
        "plot": accessor.plot,
        "functions": sfcflux.stability_functions(),
    }
    found = {"__all__": list(sfcflux.__all__), "options": parameters(accessor.fluxes)}

    def own_parameters(call):
        own = parameters(call)
        shared = set(found["options"]) <= set(own)
        return [p for p in own if not (shared and p in found["options"])] + ["all options"] * shared

    for prefix, owner in owners.items():
        found[prefix] = [name for name in dir(owner) if not name.startswith("_")]
        for name in found[prefix]:
            if callable(call := getattr(owner, name)):
                found[f"{prefix}.{name}"] = own_parameters(call)
    for name in sfcflux.__all__:
        thing = getattr(sfcflux, name)
        raised = inspect.isclass(thing) and issubclass(thing, BaseException)
        found[name] = [thing.__base__.__name__] if raised else own_parameters(thing)
    for name in ("DEFAULT", "FLUXES", "PROFILE", "BOUNDARY_LAYER"):
        found[f"outputs.{name}"] = [f"{o.name} [{o.units}]" for o in getattr(table, name).values()]
    for output, key in (
        (table.FLAG, "flag_masks"),
        (table.BOUNDARY_LAYER["regime"], "flag_values"),
    ):
        pairs = zip(output.attrs[key], output.attrs["flag_meanings"].split(), strict=True)
        found[output.name] = [f"{value} {meaning}" for value, meaning in pairs]
    found |= {title: [entry[0] for entry in entries] for title, entries in choices().items()}
    found["surfaces"] = list(SURFACES)
    for name, command in {"": main, **main.commands}.items():
        found[f"cli {name}"] = [flag for p in command.params for flag in p.opts + p.secondary_opts]
    return found


def test_the_public_surface_is_as_pinned():
    """To change or remove a pinned entry, say in CHANGELOG.md what users gain and must do."""
    pinned = json.loads((HERE / "public_surface.json").read_text(encoding="utf-8"))
    assert {k: set(v) for k, v in surface().items()} == {k: set(v) for k, v in pinned.items()}


@pytest.mark.parametrize("open_", [xr.open_dataset, sfcflux.open_dataset])
@pytest.mark.parametrize("ending", ["nc", "zarr"])
@pytest.mark.parametrize("release", RELEASES)
def test_an_old_result_opens_whole_and_gives_statistics(release, ending, open_):
    name = f"synthetic_result_{release}.{ending}"
    raw = xr.load_dataset(HERE / name)
    with open_(HERE / name) as ds:
        assert set(ds.data_vars) == set(raw.data_vars) >= {"rib", "zeta", "shf", "flag"}
        for key, variable in raw.items():
            np.testing.assert_array_equal(ds[key], variable)
            assert ds[key].attrs["sfcflux_settings"] == variable.attrs["sfcflux_settings"]
        assert ds.flag.dtype == np.int16
        shares = ds.sfcflux.stability_frequency().compute()
        daily = ds.sfcflux.histogram(freq="1D").compute()

    area = row_areas(raw.latitude).broadcast_like(raw.rib)
    rib = raw.rib
    if "rib_ice" in raw:  # the ice and the leads of a cell count apart
        split = raw.rib_ice.notnull() & raw.rib_water.notnull()
        assert split.any()
        ice = raw.ice_fraction.where(split, 1)
        rib = xr.concat([raw.rib_ice.where(split, rib), raw.rib_water], "tile")
        area = area * xr.concat([ice, 1 - ice], "tile")
    classes = [rib < 0, (rib >= 0) & (rib < 0.07), rib >= 0.07]
    np.testing.assert_allclose(shares, [area.where(c).sum() / area.sum() for c in classes], 1e-6)
    np.testing.assert_allclose(daily.sum("rib"), [1, 1])


@pytest.mark.parametrize("release", RELEASES)
def test_an_old_table_opens_whole(release):
    path = HERE / f"synthetic_result_{release}.csv"
    ds, gridded = sfcflux.open_dataset(path), xr.load_dataset(path.with_suffix(".zarr"))
    expected = gridded.to_dataframe(["time", "latitude", "longitude"]).reset_index()
    assert set(ds.variables) == set(pd.read_csv(path)) == set(expected)
    for name, column in expected.items():
        np.testing.assert_array_equal(ds[name].to_numpy().astype(column.to_numpy().dtype), column)


def test_an_old_result_of_tiles_keeps_their_labels_and_their_weights():
    raw = xr.load_dataset(HERE / "synthetic_tiles_1.1.nc")
    with sfcflux.open_dataset(HERE / "synthetic_tiles_1.1.nc") as ds:
        xr.testing.assert_equal(ds.compute().transpose(*raw.shf.dims), raw)
        means = ds.sfcflux.aggregate("shf").compute()
    area = (row_areas(raw.latitude) * raw.tile_fraction).fillna(0)
    expected = raw.shf.weighted(area).mean(["time", "latitude", "longitude"])
    assert means.tile.values.tolist() == ["ice", "mean"]
    np.testing.assert_allclose(means, expected, rtol=1e-5)


def test_this_release_has_left_its_files():
    assert sfcflux.__version__.startswith(f"{RELEASES[-1]}.")


def test_the_citation_has_the_version():
    assert f"\nversion: {sfcflux.__version__}\n" in (HERE.parents[1] / "CITATION.cff").read_text()
