"""Time exported formulas against the exported exact solver, in Fortran. It needs gfortran."""

import subprocess
from functools import partial
from pathlib import Path

from common import in_turns, row

import sfcflux

#: Prints the ns a column, for stable air over ice with Ri_b up to 0.2.
DRIVER = """
program driver
  use sfcflux_scheme
  implicit none
  integer, parameter :: n = 1000000
  real(wp), allocatable, dimension(:) :: rib, z0, zeta, cd, ch
  real(wp) :: start, finish
  allocate(rib(n), z0(n), zeta(n), cd(n), ch(n), source=0.0_wp)
  call random_number(rib)
  call random_number(z0)
  rib = 0.2_wp * rib
  z0 = 1.0e-4_wp * 100**z0
  call cpu_time(start)
  call transfer_coefficients(rib, 10.0_wp, z0, z0 / 5, zeta, cd, ch)
  call cpu_time(finish)
  print *, (finish - start) * 1.0e9_wp / n, sum(cd)
end program
"""


def _built(scheme: str, folder: Path) -> Path:
    (folder / "scheme.f90").write_text(sfcflux.export(scheme))
    (folder / "driver.f90").write_text(DRIVER)
    program = folder / scheme.replace(":", "_")
    command = ["gfortran", "-O2", "scheme.f90", "driver.f90", "-o", program]
    subprocess.run(command, cwd=folder, check=True)
    return program


def _nanoseconds(program: Path) -> float:
    return float(subprocess.check_output(program).split()[0])


def against_the_exact_solver(folder: Path) -> None:
    for pair in (("universal", "iterative"), ("nielsen2017", "iterative:beljaars1991")):
        ours, theirs = in_turns(*(partial(_nanoseconds, _built(x, folder)) for x in pair), 5)
        work = f"Exported `{pair[0]}`: speed against the exported `{pair[1]}` (synthetic)"
        row(work, f"{theirs:.0f} / {ours:.0f} ns", theirs / ours)
