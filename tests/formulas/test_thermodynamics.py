"""Moist air, against values worked out by other code."""

import numpy as np
from checks import close
from reference.constants import P0

from sfcflux.formulas import thermodynamics as thermo


def test_moist_air():
    close(thermo.saturation_pressure_over_water(np.array([293.15, 253.15])), [2335.835, 125.2699])
    close(thermo.saturation_pressure_over_ice(253.15), 103.0275)
    close(thermo.specific_humidity(2335.835, P0), 0.01446451)
    close(thermo.vaporisation_heat(293.15), 2453386)
