"""What a new process pays for the solver."""

import subprocess
import sys

import sfcflux


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_importing_loads_no_heavy_library():
    heavy = ["numba", "pint", "matplotlib", "cfgrib", "netCDF4", "zarr", "distributed", "click"]
    code = f"import sys, sfcflux; print([name for name in {heavy} if name in sys.modules])"
    assert python(code).stdout.strip() == "[]"


def test_a_second_process_does_not_compile_the_solver_again():
    zeta = sfcflux.similarity(0.05, height=10, z0=1e-3).zeta.item()
    second = python(
        "import sfcflux as s; print(s.similarity(0.05, height=10, z0=1e-3).zeta.item())"
    )
    assert "compiling" not in second.stderr
    assert float(second.stdout) == zeta
