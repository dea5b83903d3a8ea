"""Compile an exported routine as a modeller would, with warnings as errors, and run it."""

import runpy
import shutil
import subprocess

import numpy as np
import pytest

COMPILERS = {
    "fortran": "gfortran -std=f2008 -Wall -Werror -ffpe-trap=invalid,zero,overflow",
    "c": "gcc -std=c99 -pedantic -Wall -Wextra -Werror",
}
SUFFIXES = {"fortran": ".f90", "c": ".c", "python": ".py"}

# Both read rows of four doubles from `columns`, and write rows of three to `results`.
DRIVERS = {
    "fortran": """
program driver
  use sfcflux_scheme
  implicit none
  double precision, allocatable :: given(:, :)
  real(wp), allocatable :: x(:, :), found(:, :)
  integer :: bytes
  open(10, file='columns', access='stream')
  inquire(10, size=bytes)
  allocate(given(4, bytes / 32), x(4, bytes / 32), found(3, bytes / 32))
  read(10) given
  x(:, :) = real(given, wp)
  call transfer_coefficients(x(1, :), x(2, :), x(3, :), x(4, :), &
      found(1, :), found(2, :), found(3, :))
  where (found >= huge(1.0_wp)) found = -huge(1.0_wp)
  open(11, file='results', access='stream', status='replace')
  write(11) dble(found)
end program
""",
    "c": """
#include <fenv.h>
#include <stdio.h>
#ifndef SFCFLUX_REAL
#define SFCFLUX_REAL double
#endif
typedef SFCFLUX_REAL real;
void transfer_coefficients(real, real, real, real, real *, real *, real *);
int main(void)
{
    FILE *in = fopen("columns", "rb"), *out = fopen("results", "wb");
    double x[4];
    real y[3];
    while (fread(x, 8, 4, in) == 4) {
        transfer_coefficients(x[0], x[1], x[2], x[3], y, y + 1, y + 2);
        double found[3] = {y[0], y[1], y[2]};
        fwrite(found, 8, 3, out);
    }
    fclose(out);
    return fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW) != 0;
}
""",
}


def build(folder, language, routine, program, *, single=False, level="-O2"):
    """Compile a routine with a main program, and return the command that runs it."""
    command, suffix = COMPILERS[language].split(), SUFFIXES[language]
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed")
    if single and language == "c":
        command.append("-DSFCFLUX_REAL=float")
    elif single:
        routine = routine.replace("wp = real64", "wp = real32")
    (folder / f"scheme{suffix}").write_text(routine)
    (folder / f"main{suffix}").write_text(program)
    command += [level, f"scheme{suffix}", f"main{suffix}", "-lm", "-o", "main"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")
    return [folder / "main"]


def in_python(folder, routine):
    (folder / "scheme.py").write_text(routine)
    return runpy.run_path(str(folder / "scheme.py"))["transfer_coefficients"]


def run(folder, language, routine, columns, **options):
    """Return ζ, C_D and C_H for the rows rib, z, z0 and z0h. A trap fails the test."""
    if language == "python":
        with np.errstate(all="raise", under="ignore"):
            return np.array(in_python(folder, routine)(*columns))
    np.transpose(columns).tofile(folder / "columns")
    command = build(folder, language, routine, DRIVERS[language], **options)
    subprocess.run(command, cwd=folder, check=True, timeout=60)
    found = np.fromfile(folder / "results").reshape(-1, 3).T
    return np.where(found < -1e38, np.inf, found)  # how the driver marks Fortran's huge()
