"""From the options and a survey of the Dataset to a plan: its model, inputs and assumptions."""

from sfcflux.planning.call import Call
from sfcflux.planning.making import make_plan
from sfcflux.planning.options import Options, parse_options
from sfcflux.planning.plan import Plan

__all__ = ["Call", "Options", "Plan", "make_plan", "parse_options"]
