"""What a new process pays for the solver."""

import subprocess
import sys

import sfcflux
from sfcflux.compiler import machine


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_importing_loads_no_heavy_library():
    heavy = ["llvmlite", "pint", "matplotlib", "cfgrib", "netCDF4", "zarr", "distributed", "click"]
    code = f"import sys, sfcflux; print([name for name in {heavy} if name in sys.modules])"
    assert python(code).stdout.strip() == "[]"


def test_other_functions_and_numbers_need_no_new_machine_code():
    def loaded_after(**options):
        site = {"surface": "sea_ice", "height": 10, "surface_pressure": 1e5}
        sfcflux.Solver(**site, **options)(
            wind_speed=5, air_temperature=260, surface_temperature=259
        )
        return len(machine._LOADED)

    def mine(slope):
        return sfcflux.StabilityFunctions(
            name="mine", phi_m=lambda x: 1 + slope * x, phi_h=lambda x: 1 + 1.1 * slope * x
        )

    first = loaded_after(functions=mine(5.1), z0=1e-3, z0h=1e-4)
    assert loaded_after(functions=mine(5.3), z0=2e-3, z0h=3e-4) == first
