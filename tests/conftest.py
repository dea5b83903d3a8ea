"""Fixtures for the whole suite."""

import gc
import os
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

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
