"""All that a call settles before any arithmetic: its model, inputs and assumptions."""

from sfcflux.calls.plan.making import check_options, make_plan
from sfcflux.calls.plan.record import Plan
from sfcflux.calls.plan.search import (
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
