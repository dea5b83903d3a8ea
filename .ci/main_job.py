"""Do the main job as a user would, with an installed sfcflux: python main_job.py SAMPLE_FOLDER"""

import subprocess
import sys
from pathlib import Path

import xarray as xr

import sfcflux

package, sample = Path(sfcflux.__file__).parent, Path(sys.argv[1]) / "synthetic_arctic_march.nc"
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert (package / "py.typed").exists()

command = [Path(sys.executable).with_name("sfcflux")]
for job in ("histogram --freq 1D -o rib.png", "compute -o fluxes.nc"):
    subprocess.run([*command, *job.split(), sample], check=True, capture_output=True)
assert Path("rib.png").stat().st_size > 10_000

direct = xr.open_dataset(sample).sfcflux.stability_frequency(where="ice")
saved = sfcflux.open_dataset("fluxes.nc").sfcflux.stability_frequency(where="ice")
assert direct.min() > 0.1
assert abs(direct - saved).max() < 1e-6
print("Shares over the sample's ice:", direct.values.round(3))
