"""The physical constants, in SI units, and the documented bits of the flag."""

K, G, NU = 0.4, 9.80665, 1.5e-5
RD, RV = 287.0597, 461.5250
CP, EPS, DELTA = 3.5 * RD, RD / RV, RV / RD - 1
SUBLIMATION, P0 = 2.8345e6, 101325.0

MISSING, IMPLAUSIBLE, CALM, NO_SOLUTION, OUTSIDE = 1, 2, 4, 8, 16
DRY, NOT_CONVERGED, NOT_INCREASING = 32, 64, 256
