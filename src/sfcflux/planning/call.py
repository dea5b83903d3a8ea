"""A Dataset with the options of one call."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import xarray as xr

from sfcflux.inputs import INPUTS, Survey
from sfcflux.planning.making import make_plan
from sfcflux.planning.options import OF_THE_REQUEST, Options
from sfcflux.planning.plan import Plan


@dataclass(frozen=True)
class Call:
    """The options, and the survey of the Dataset that all plans of a call share."""

    survey: Survey
    options: Options

    @classmethod
    def on(cls, ds: xr.Dataset, options: Options) -> "Call":
        """Return the call on a Dataset."""
        return cls(Survey(ds, options.request), options)

    @property
    def ds(self) -> xr.Dataset:
        """The Dataset."""
        return self.survey.ds

    @cached_property
    def plan(self) -> Plan:
        """The plan of `fluxes()`."""
        return make_plan(self.survey, self.options)

    def for_tile(self, tile: str) -> "Call":
        """Return the call for one of the tiles that it lists."""
        return Call(self.survey, replace(self.options, tile=tile))

    def but(self, **keywords: Any) -> "Call":
        """Return the call with some keywords changed."""
        options = self.options.but(**keywords)
        is_same_request = keywords.keys().isdisjoint((*INPUTS, *OF_THE_REQUEST))
        return Call(self.survey, options) if is_same_request else Call.on(self.ds, options)
