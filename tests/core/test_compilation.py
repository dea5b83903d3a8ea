"""What a new process pays for the solver."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import sfcflux

JOB = "import sfcflux as s; print(s.__file__, s.similarity(0.05, height=10, z0=1e-3).zeta.item())"


def python(code, **environment):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    done = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done


def test_importing_loads_no_heavy_library():
    heavy = ["numba", "pint", "matplotlib", "cfgrib", "netCDF4", "zarr", "distributed", "click"]
    code = f"import sys, sfcflux; print([name for name in {heavy} if name in sys.modules])"
    assert python(code).stdout.strip() == "[]"


def test_the_solver_is_compiled_once_even_if_its_folder_cannot_be_written(tmp_path):
    package = tmp_path / "site" / "sfcflux"
    shutil.copytree(
        Path(sfcflux.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__")
    )
    # Permissions do not bind root, but nobody can make a folder where a file is.
    (package / "core" / "kernel" / "__pycache__").touch()
    home = str(tmp_path / "home")
    environment = {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": home, "HOME": home}
    first, second = python(JOB, **environment), python(JOB, **environment)
    assert first.stdout.startswith(str(package))
    assert first.stderr.count("is compiling its solver") == 1
    assert "compiling" not in second.stderr
    assert second.stdout == first.stdout
