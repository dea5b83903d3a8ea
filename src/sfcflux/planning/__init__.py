"""All that a call settles before any arithmetic: its model, inputs and assumptions."""

from sfcflux.planning.making import check_options, make_plan
from sfcflux.planning.plan import Plan
from sfcflux.planning.search import (
    PRESSURES,
    STRESSES,
    WIND_BEARINGS,
    WINDS,
    quantities,
)

__all__ = [
    "PRESSURES",
    "STRESSES",
    "WINDS",
    "WIND_BEARINGS",
    "Plan",
    "check_options",
    "make_plan",
    "quantities",
]
