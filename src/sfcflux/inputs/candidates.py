"""A variable, array or number that could serve as an input, and how it was found."""

from collections.abc import Hashable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import xarray as xr

from sfcflux.cf import vertical
from sfcflux.cf.vertical import MODEL, PRESSURE
from sfcflux.inputs.products.product import Variable
from sfcflux.inputs.stated_heights import height_in_attributes, height_in_name


class FoundBy(IntEnum):
    """How a candidate was found, in the order of search."""

    KEYWORD = 0
    PRODUCT = 1
    OTHER_LEVEL = 2
    STANDARD_NAME = 3
    OWN_NAME = 4
    #: Such as wind_speed_10m.
    NAME_WITH_HEIGHT = 5
    OWN_RESULT = 6
    PRESSURE_LEVEL = 7


#: How a variable was found, and its place among those found in the same way.
Rank = tuple[FoundBy, tuple[int, ...]]


@dataclass(frozen=True, eq=False)
class Candidate:
    """A variable, array or number that could serve as an input."""

    input: str
    name: Hashable
    data: xr.DataArray
    found_by: FoundBy
    #: Ranks the candidates of one kind. Equal ones are a tie.
    order: tuple[int, ...] = ()
    record: Variable | None = None
    #: Whether it is a DataArray that the user computed. Of its record, only the height then holds.
    is_user_array: bool = False
    #: Whether the user passed a plain number, which `data` then holds.
    is_number: bool = False

    @property
    def trusted_record(self) -> Variable | None:
        """Its record in the product, if the units, the sign and the period there hold for it."""
        return None if self.is_user_array else self.record

    @cached_property
    def level_type(self) -> str:
        if self.record and self.record.height is not None:
            return ""
        return vertical.level_type(self.data)

    @cached_property
    def stated_height(self) -> float | None:
        """The height [m] in its attributes."""
        return height_in_attributes(self.data.attrs)

    @cached_property
    def level(self) -> Hashable:
        """A value that the variables of one level share; None where the level is unknown."""
        if self.record and (self.record.labels or self.record.height is not None):
            return self.record.labels or self.record.height_names or self.record.height
        if self.level_type in (MODEL, PRESSURE):
            return self.level_type
        if self.stated_height:
            return self.stated_height
        coords = vertical.height_coords(self.data)
        if len(coords) == 1:
            return float(coords[0]) if coords[0].ndim == 0 else coords[0].name
        return height_in_name(self.name, self.data.attrs)
