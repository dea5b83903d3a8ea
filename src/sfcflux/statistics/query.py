"""What a statistic is asked: of which Dataset, with which physics, and over which groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from sfcflux.errors import InputError
from sfcflux.planning import Call, parse_options
from sfcflux.statistics.reduction import Choices
from sfcflux.statistics.tiles import narrowed, without_tile_label

_OF_THE_COMMAND = ("chunk_per_period", "limits")
_INTERNAL = ("variables", "wanted", *_OF_THE_COMMAND)
_CHOICES = tuple(name for name in Choices.__annotations__ if name not in _INTERNAL)
#: What a plot passes on here, as it has another name for it.
_OF_MATPLOTLIB = {"c": "color", "title": "label"}


@dataclass(frozen=True)
class Query:
    """The keywords of a statistic, parsed."""

    #: The inputs or a saved result; of the latter, only the tiles that are asked for.
    ds: xr.Dataset
    #: The call that would solve it.
    call: Call
    #: The options of the reduction, such as `dim` and `where`.
    choices: dict[str, Any]

    @classmethod
    def on(cls, ds: xr.Dataset, keywords: Mapping[str, Any], *own: str) -> "Query":
        """Return the query on a Dataset. `own` are the statistic's other keywords, to suggest."""
        for name in _OF_MATPLOTLIB.keys() & keywords.keys():
            raise InputError(
                f"Unknown keyword {name!r}. A plot takes that as `{_OF_MATPLOTLIB[name]}=`."
            )
        choices = {name: keywords.get(name) for name in (*_CHOICES, *_OF_THE_COMMAND)}
        physics = {name: value for name, value in keywords.items() if name not in choices}
        options = parse_options(physics, own=[*own, *_CHOICES])
        for name, value in choices.items():
            if isinstance(value, xr.DataArray):
                choices[name] = narrowed(value, options)
        ds = narrowed(ds, options)
        return cls(ds, Call.on(without_tile_label(ds), options), choices)
