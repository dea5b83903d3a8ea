"""Decide which variables hold for all times, and which only for the times of their file."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from sfcflux.cf import text
from sfcflux.files.join.pieces import Piece
from sfcflux.files.join.repeats import agree, conflict
from sfcflux.files.join.variables import CollectedVariable

#: Fields that do not change with the weather, in lower case.
INVARIANT_NAMES = frozenset(
    {
        *("lsm", "z", "sdor", "isor", "anor", "slor", "sdfor", "cvl", "cvh", "tvl", "tvh"),
        *("slt", "cl", "dl", "wmb", "glm", "land_sea_mask", "geopotential_at_surface"),  # ECMWF
        *("orog", "sftlf", "sftgif", "sftof", "areacella", "areacello"),  # CMIP
        *("frland", "frlandice", "frlake", "frocean", "phis", "sgh", "area"),  # MERRA-2
        *("landmask", "lakemask", "xland", "hgt_m", "land", "lsmask"),  # WRF, NCEP
        *("land_fraction", "orography", "cell_area"),
    }
)
#: Fields that may change, and are taken as fixed only where they are given for one time.
_SLOW_NAMES = ("sr", "z0", "z0h", "displacement", "elevation")
_INVARIANT_STANDARD_NAMES = (
    *("land_binary_mask", "land_area_fraction", "land_ice_area_fraction", "cell_area"),
    *("surface_altitude", "surface_geopotential"),
)
#: On these levels `z` is the height of the weather, not of the ground.
_UPPER_AIR = {"level", "pressure_level", "isobaricInhPa", "plev", "hybrid", "model_level", "lev"}
_MOST_STATIONS = 1000


def is_invariant(name: Hashable, variable: CollectedVariable) -> bool:
    """Return whether a variable is of a kind that does not change, and does not."""
    plain = str(variable.attrs.get("GRIB_cfVarName", name)).lower()
    standard = text(variable.attrs, "standard_name")
    first, last = variable.pieces[0], variable.pieces[-1]
    fixed = plain in INVARIANT_NAMES or standard in _INVARIANT_STANDARD_NAMES
    on_pressure = str(variable.attrs.get("GRIB_typeOfLevel")).startswith("isobaric")
    if on_pressure or _UPPER_AIR.intersection([*first.dims, *variable.coordinates]):
        return False
    end = last.axis.times.size - 1 if last.axis else 0
    if first is last and not end:
        return fixed or plain in _SLOW_NAMES
    if not (fixed and first.dims and agree(first, 0, last, end)):
        return False
    # A boom may come back to where it started. ECMWF's z is a geopotential, and not in metres.
    may_be_boom = plain == "z" and text(variable.attrs, "units") == "m"
    points = math.prod(first.data.sizes[dim] for dim in first.dims)
    if points > _MOST_STATIONS or (len(first.dims) > 1 and not may_be_boom):
        return True  # a map would take long to read at all times
    return all(
        agree(first, 0, piece, np.arange(piece.axis.times.size if piece.axis else 1))
        for piece in variable.pieces
    )


def dated_pieces(name: Hashable, pieces: list[Piece]) -> list[Piece] | None:
    """Return `pieces` with a time for each, or None if they are one field that has no time.

    A variable without time that differs from file to file holds for the times of its file.
    """
    first = pieces[0]
    if not any(piece.axis for piece in pieces):
        other = next((piece for piece in pieces[1:] if not agree(first, 0, piece, 0)), None)
        if other is None:
            return None
        if not all(piece.file_axis for piece in pieces):
            raise conflict(name, first, 0, other, 0)
    return [
        replace(piece, axis=replace(piece.file_axis, dims=()))
        if piece.file_axis and not piece.axis
        else piece
        for piece in pieces
    ]
