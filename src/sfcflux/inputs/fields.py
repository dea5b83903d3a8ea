"""What discovery is asked, and what it answers."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import xarray as xr

from sfcflux.core.reading import Reading
from sfcflux.errors import InputError
from sfcflux.inputs.definitions import PAIRED
from sfcflux.inputs.products.product import ProductSurface


@dataclass(frozen=True, kw_only=True)
class Request:
    """The user's options that bear on finding inputs, as they were typed."""

    #: Input name -> a variable's name, a DataArray, a number in SI, or a (lower, upper) pair.
    given: Mapping[str, Any] = field(default_factory=dict)
    units: Mapping[str, str] | None = None
    ignore: Any = None
    levels: Any = None
    level_dim: Hashable | None = None
    #: A product's name; False for none; None to have it recognised.
    product: Any = None

    @property
    def two_levels(self) -> bool:
        """Whether `levels` or a pair of values asks for the two-level method."""
        values = (value for name, value in self.given.items() if name in PAIRED)
        paired = any(isinstance(value, tuple | list) and len(value) == 2 for value in values)
        return paired or self.levels is not None


@dataclass(frozen=True, kw_only=True)
class Field:
    """One input, still in its own units and precision.

    The SI value, with heat fluxes upward and stress along the wind, is ``data * scale + offset``,
    or the exponential of that if `logarithmic`. The conversion is left to the block function, which
    does it in float64 and without a copy of the whole array.
    """

    data: xr.DataArray | float
    scale: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False
    #: A raw value that stands for a gap, such as -9999.
    fill: float | None = None
    #: For a flux, as `Reading.form`. For a sea temperature, "skin", "subskin" or "foundation" if
    #: that is known.
    form: str = ""
    #: The variable's name, or a few words on where the value came from.
    source: str
    #: The units in which `data` is read.
    units: str
    #: Whether the user supplied it by keyword.
    given: bool = False
    #: Whether the value or its units are a default, stated by neither the data nor the user.
    assumed: bool = False
    #: Whether nobody asked for it, so that a point at which it has a gap is solved without it.
    optional: bool = False

    def reading(self, slot: int | float = 0) -> Reading:
        """Return how its values become SI. `slot` is their place among the arrays of a block."""
        scaling = self.scale, self.offset, self.logarithmic, self.fill
        return Reading(slot, repr(self.source), *scaling, self.form, self.optional)


Fields = dict[str, Field]


def fixed_height(found: Field) -> Field:
    """Return a height of one value as a number of metres; NaN if it is a gap."""
    metres = found.reading().to_si(found.data).item()
    return replace(found, data=metres, scale=1.0, offset=0.0, fill=None, units="m")


@dataclass
class Notes:
    """What a search has to tell the user, in sentences."""

    #: What was assumed, for the provenance.
    assumptions: tuple[str, ...] = ()
    #: Those assumptions that may well be wrong. The caller issues them.
    warnings: tuple[str, ...] = ()
    #: Those that concern only land.
    of_land: tuple[str, ...] = ()
    #: Those that say why a spare quantity is left out.
    left_out: tuple[str, ...] = ()
    #: A warning that is due only if some of the air is below freezing.
    if_freezing: str = ""
    #: The lines of the errors, collected so that one message can name them all.
    faults: tuple[str, ...] = ()

    def add(self, sentence: str, *, warn: bool = False, of_land: bool = False) -> None:
        """Record an assumption once, and as a warning too if it may well be wrong."""
        if of_land:
            self.of_land += (sentence,)
        if sentence not in self.assumptions:
            self.assumptions += (sentence,)
        if warn and sentence not in self.warnings:
            self.warnings += (sentence,)

    def warn(self, sentence: str) -> None:
        """Record an assumption that may well be wrong."""
        self.add(sentence, warn=True)

    @contextmanager
    def gathering_faults(self) -> Iterator[None]:
        """Record an InputError that is raised within, and go on."""
        try:
            yield
        except InputError as error:
            self.faults = tuple(dict.fromkeys([*self.faults, *error.message.marked.splitlines()]))


@dataclass(frozen=True, kw_only=True)
class Discovery:
    """The inputs of one call. All DataArrays in it are aligned with each other."""

    #: By input name: the best alternative of each quantity asked for. Heights come as
    #: `wind_height`, `temperature_height` and `humidity_height`, never as `height`.
    fields: Mapping[str, Field]
    #: For two levels, the wind, air, humidity and heights of the lower one; otherwise empty.
    lower: Mapping[str, Field] = field(default_factory=dict)
    product: str | None = None
    #: What the product and the metadata tell of the surface.
    surface: ProductSurface = field(default_factory=ProductSurface)
    #: The southernmost and the northernmost latitude that a point can have.
    latitudes: tuple[float, float] = (-90.0, 90.0)
    #: Whether all gridded inputs are float32. Heights and coordinates do not count.
    single_precision: bool = False
    #: Whether the components of the stress, or else of the wind, lie along the axes of a grid
    #: whose angle to north is not known. Directed outputs are then x and y, not east and north.
    grid_axes: bool = False
    notes: Notes = field(default_factory=Notes)
