"""The wind's direction, and eastward and northward components from those along a grid."""

from typing import Any

import numpy as np

from sfcflux.cf import text
from sfcflux.errors import InputError
from sfcflux.inputs.candidates import Candidate
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.fields import Field, Fields
from sfcflux.inputs.grid_angle import grid_angle
from sfcflux.inputs.pointwise import derived
from sfcflux.inputs.search import Search, only_candidate

_VECTORS = ("wind", "stress", "current")
_ALONG_GRID = ("x_wind", "y_wind", "grid_", "_x_stress", "_y_stress", "_x_velocity", "_y_velocity")


def wind_direction(search: Search, *, asked: bool) -> Fields:
    """Return the direction that goes with the wind's speed, if `asked` or there is a current."""
    notes, speed = search.notes, search.chosen.get("wind_speed")
    given = "wind_direction" in search.given
    if given and speed is None:
        notes.warn("`wind_direction=` goes with wind_speed, which is not in use.")
    if speed is None or not (asked or "eastward_current" in search.chosen):
        return {}
    tied = search.best("wind_direction")
    # A vane hangs beside its anemometer, and their names end alike.
    if len(tied) > 1:
        tied = [c for c in tied if _ending(c) == _ending(speed)] or tied
    try:
        return {"wind_direction": to_field(search.inventory, only_candidate(tied))} if tied else {}
    except InputError as error:
        if given:
            raise
        notes.add(f"{error.message.marked} Until then the wind has no direction.")
        return {}


def _ending(candidate: Candidate) -> str:
    return str(candidate.name).partition("_")[2]


def rotated_to_north(search: Search, fields: Fields) -> tuple[Fields, bool]:
    """Turn the vectors that lie along a grid's axes. Return also whether some could not be."""
    fields, notes = dict(fields), search.notes
    unturned = []
    for vector in _VECTORS:
        names = f"eastward_{vector}", f"northward_{vector}"
        if not all(name in search.chosen and name in fields for name in names):
            continue
        x, y = (search.chosen[name] for name in names)
        if _along_grid(x) != _along_grid(y):
            unturned.append(vector)
            notes.add(f"Only one of {x.name!r} and {y.name!r} is known to lie along the grid.")
        if not (_along_grid(x) and _along_grid(y)):
            continue
        pair, data = [fields[name] for name in names], x.data
        angle = grid_angle(search.inventory.ds, data)
        if isinstance(angle, float):
            continue
        sources = f"{pair[0].source!r} and {pair[1].source!r}"
        if angle is None or not set(angle.dims) <= set(data.dims):
            unturned.append(vector)
            notes.add(f"{sources} lie along the grid's axes, whose angle to north is not known.")
            continue
        pair.append(Field(data=angle, source="the grid", units="rad"))
        fields[names[0]] = derived(_eastward, *pair)
        fields[names[1]] = derived(_northward, *pair, source=pair[1].source, units=pair[1].units)
        notes.add(f"{sources} are turned from the grid's axes to east and north.")
    if "eastward_current" in fields and len({"wind", "current"} & set(unturned)) == 1:
        notes.warn(
            "The current is subtracted from the wind, but only one of them lies along the grid's "
            "axes. Turn it to east and north, or pass `ignore=['current']`."
        )
    leading = "stress" if "eastward_stress" in fields else "wind"
    return fields, leading in unturned


def _along_grid(candidate: Candidate) -> bool:
    data = candidate.data
    # An array of the user's may have been turned already, and would still bear the old attributes.
    if candidate.is_user_array:
        return False
    if "GRIB_uvRelativeToGrid" in data.attrs:
        return text(data, "GRIB_uvRelativeToGrid") == "1"
    labelled = any(part in text(data, "standard_name") for part in _ALONG_GRID)
    return labelled or bool(candidate.record and candidate.record.along_grid)


def _eastward(x: Any, y: Any, angle: Any) -> Any:
    return x * np.cos(angle) - y * np.sin(angle)


def _northward(x: Any, y: Any, angle: Any) -> Any:
    return x * np.sin(angle) + y * np.cos(angle)
