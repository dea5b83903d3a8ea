"""The programs that hold a port against stored values."""

from string import Template
from typing import Any

import numpy as np

from sfcflux.diagnostics.similarity import similarity

#: They reach each branch of each formula, and keep clear of the jumps and the critical Ri_b.
_RIB = (-3.0, -0.5, -0.02, 0.0, 0.01, 0.05, 0.11, 0.3, 0.8)
#: z, z0 and z0h over smooth water, ice and a forest.
_SURFACES = ((10.0, 2e-5, 8e-5), (10.0, 1e-3, 5e-6), (30.0, 1.0, 0.1))

_FORTRAN = """\
program check
  use sfcflux_scheme, only: wp, transfer_coefficients
  implicit none
  real(wp), parameter :: tolerance = merge(1.0e-5_wp, 1.0e-3_wp, precision(1.0_wp) > 10)
  real(wp), parameter :: stored(7, $count) = reshape([ &
$rows], [7, $count])
  real(wp) :: found(3)
  integer :: i, failures

  failures = 0
  do i = 1, size(stored, 2)
    call transfer_coefficients(stored(1, i), stored(2, i), stored(3, i), stored(4, i), &
        found(1), found(2), found(3))
    if (found(1) >= huge(1.0_wp)) found(1) = 0
    if (.not. all(abs(found - stored(5:, i)) <= tolerance * abs(stored(5:, i)))) then
      print '(a, 4es11.3)', 'For rib, z, z0, z0h:', stored(:4, i)
      print '(a, 3es16.8)', '  found ', found, '  stored', stored(5:, i)
      failures = failures + 1
    end if
  end do
  print '(i0, a)', failures, ' of $count columns differ.'
  if (failures > 0) error stop 1
end program check
"""

_C = """\
#include <math.h>
#include <stdio.h>

#ifndef SFCFLUX_REAL
#define SFCFLUX_REAL double
#endif
typedef SFCFLUX_REAL real;

void transfer_coefficients(real rib, real z, real z0, real z0h, real *zeta, real *cd, real *ch);

static const double stored[$count][7] = {
$rows};

int main(void)
{
    const double tolerance = sizeof(real) > sizeof(float) ? 1e-5 : 1e-3;
    int failures = 0;
    for (int i = 0; i < $count; i++) {
        const double *row = stored[i];
        real found[3];
        int agrees = 1;
        transfer_coefficients(row[0], row[1], row[2], row[3], &found[0], &found[1], &found[2]);
        if (isinf(found[0])) found[0] = 0;
        for (int j = 0; j < 3; j++) {
            agrees &= fabs(found[j] - row[4 + j]) <= tolerance * fabs(row[4 + j]);
        }
        if (!agrees) {
            printf("For rib, z, z0, z0h: %g %g %g %g\\n", row[0], row[1], row[2], row[3]);
            printf("  found  %.8e %.8e %.8e\\n", found[0], found[1], found[2]);
            printf("  stored %.8e %.8e %.8e\\n", row[4], row[5], row[6]);
            failures++;
        }
    }
    printf("%d of $count columns differ.\\n", failures);
    return failures > 0;
}
"""

_PYTHON = """\
import runpy
import sys
from pathlib import Path

import numpy as np

stored = [
$rows]

scheme = runpy.run_path(str(Path(__file__).parent / $scheme))
failures = 0
for row in stored:
    zeta, cd, ch = scheme["transfer_coefficients"](*row[:4])
    found = [0.0 if np.isinf(zeta) else float(zeta), float(cd), float(ch)]
    if not np.allclose(found, row[4:], rtol=1e-5, atol=0):
        print(f"For rib, z, z0, z0h: {row[:4]}\\n  found  {found}\\n  stored {row[4:]}")
        failures += 1
print(f"{failures} of {len(stored)} columns differ.")
sys.exit(failures > 0)
"""

#: By language: the program, how to run it, and the form of a number, a row and what parts rows.
_PROGRAMS = {
    "fortran": (_FORTRAN, "gfortran SCHEME.f90 CHECK.f90 && ./a.out", "{}_wp", "    {}", ", &\n"),
    "c": (_C, "cc SCHEME.c CHECK.c -lm && ./a.out", "{}", "    {{{}}}", ",\n"),
    "python": (_PYTHON, "python CHECK.py", "{}", "    [{}]", ",\n"),
}


def check_program(language: str, scheme_file: str, **options: Any) -> tuple[list[str], str]:
    """Return the sentences for the head, and the program, for the `options` of `similarity`."""
    columns = np.array([(rib, *surface) for surface in _SURFACES for rib in _RIB]).T
    rib, z, z0, z0h = columns
    result = similarity(rib, height=z, z0=z0, z0h=z0h, **options)
    table = np.transpose([*columns, np.nan_to_num(result.zeta, posinf=0), result.cd, result.ch])
    program, command, number, row, between = _PROGRAMS[language]
    rows = (", ".join(number.format(float(f"{x:.8g}")) for x in values) for values in table)
    head = [
        "It fails unless the routine gives the values of sfcflux.similarity().",
        f"Run: {command}",
        "A stored row is rib, z, z0, z0h, zeta, cd and ch. Without turbulence, zeta is 0 here.",
    ]
    text = between.join(map(row.format, rows))
    return head, Template(program).substitute(rows=text, count=len(table), scheme=repr(scheme_file))
