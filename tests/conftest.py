"""Fixtures for the whole suite."""

import gc
import os
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import pytest
from climate_store import KEY, climate_store

matplotlib.use("Agg")

ROOT = Path(__file__).resolve().parents[1]
# The tests compile a great many combinations of options, which the user's own cache can do without.
os.environ.setdefault("SFCFLUX_CACHE_DIR", str(ROOT / ".pytest_cache" / "machine_code"))


def pytest_collection_finish():
    """Spare the garbage collector the libraries' objects, which it would scan again and again."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if plt.get_fignums():
        plt.close("all")


@pytest.fixture
def store(tmp_path, monkeypatch):
    """A stand-in for the Climate Data Store, in an empty folder where the key must not be left."""
    monkeypatch.chdir(tmp_path)
    for waiting in ("multiurl.retry", "ecmwf.datastores.processing"):
        monkeypatch.setattr(f"{waiting}.time", SimpleNamespace(sleep=lambda seconds: None))
    with climate_store() as server:
        settings = {
            "CDSAPI_URL": server.url,
            "CDSAPI_KEY": KEY,
            "CDSAPI_RC": "none",
            "NO_PROXY": "*",
        }
        for name, value in settings.items():
            monkeypatch.setenv(name, value)
        yield server
    assert not any(KEY.encode() in x.read_bytes() for x in tmp_path.rglob("*") if x.is_file())


@pytest.fixture(scope="session")
def real_data():
    """The folder of real files beside the checkout. Tests that need it skip where it is absent."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real files are not beside the checkout")
    return folder


@pytest.fixture(scope="session")
def sample_path():
    """The synthetic Arctic March."""
    return ROOT / "sample_data" / "synthetic_arctic_march.nc"
