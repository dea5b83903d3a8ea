"""A quick run of mutations.py for each reader that parses bytes by itself."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(("kind", "seeds"), [("csv", 200), ("netcdf", 150), ("grib", 60)])
def test_spoilt_files_give_a_dataset_or_an_input_error(kind, seeds):
    command = [sys.executable, Path(__file__).with_name("mutations.py"), kind, "0", str(seeds)]
    run = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=600)
    assert (run.returncode, run.stdout) == (0, ""), run.stderr[-2000:]
