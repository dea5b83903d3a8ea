"""The records that describe a product and its variables."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import partial

import xarray as xr

from sfcflux.inputs.accumulation import Rule

REAL = "real file"
DOCUMENTED = "documentation and synthetic file"
SECOND_HAND = "names as in public code, and synthetic file"
SYNTHETIC = "synthetic file only"


@dataclass(frozen=True, eq=False)
class Variable:
    """One variable of a product."""

    input: str
    #: Its names in the product's several deliveries, separated by blanks.
    spellings: str
    #: Used where the attribute is absent or unreadable.
    units: str
    #: Above the ground [m]; or the offset from `height_names`, if there are any.
    height: float | None = None
    _: KW_ONLY
    #: Variables that hold the height, best first.
    height_names: tuple[str, ...] = ()
    #: The labels by which `levels=` picks it, where each level is a variable of its own.
    labels: tuple[str, ...] = ()
    #: The types of level on which the name has this meaning; empty for any.
    level_types: tuple[str, ...] = ()
    #: The input is `factor` times the value in SI, plus `offset`.
    factor: float = 1.0
    offset: float = 0.0
    logarithmic: bool = False
    #: A units attribute that some releases have wrongly, and the most that values in those units
    #: could be. Where they are greater, `units` holds.
    false_label: tuple[str, float] | None = None
    #: Whether `height` counts from the displacement height, and not from the ground.
    above_displacement: bool = False
    #: Whether a vector's component lies along the grid's axis, and not to the east or north.
    along_grid: bool = False
    #: For a surface temperature, which of "land", "ice" and "water" it covers; empty for all.
    covers: tuple[str, ...] = ()
    #: For a sea temperature, what `Field.form` says.
    form: str = ""
    #: For a land mask: whether it has sea ice as land, or as the value 2.
    includes_sea_ice: bool = False
    two_is_ice: bool = False
    #: For an ice fraction: whether it is a share of the whole cell, and not of its sea.
    share_of_cell: bool = False
    #: Whether it is on a level that is used only if the usual one is absent, or on request.
    other_level: bool = False
    #: Why only a keyword can select it.
    caveat: str | None = None
    #: Whether the name is rare enough to point to the product.
    distinctive: bool = True
    #: What the provider's download form calls it.
    download: str | None = None

    @property
    def names(self) -> list[str]:
        return self.spellings.split()


#: A variable whose name is too common to tell the product by.
common_name = partial(Variable, distinctive=False)


@dataclass(frozen=True)
class Evidence:
    """What sets a product apart from others with the same names."""

    wording: str
    #: Whether it rules out the relatives that sum their fluxes over other periods.
    certain: bool = True
    #: The products that the Dataset could also be.
    rivals: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ProductSurface:
    """What a product's surface is, and how its fields show it."""

    #: The one kind of surface that it has, if it has only one.
    kind: str | None = None
    #: Whether its fields are a model's, and not measurements.
    modelled: bool = False
    #: Whether its sea temperature and ice fraction are empty over land.
    empty_on_land: bool = False
    #: The sea temperature [K] that some of its files have there instead.
    land_filler: float = math.nan
    #: The name of its land mask, if its ice fraction may be 0 over land and so cannot stand in.
    land_mask: str | None = None
    #: Whether its skin is the mean by area of the ice's and the leads', and so can be unmixed.
    tiled: bool = False
    #: Whether its 10 m wind is that of open terrain, wherever its own land is rougher.
    open_terrain: bool = False


#: That of a model of which no more is known than that its sea's fields are empty over land.
PLAIN_MODEL = ProductSurface(modelled=True, empty_on_land=True)


@dataclass(frozen=True, kw_only=True, eq=False)
class Product:
    """A family of files with fixed names, units, heights and signs."""

    name: str
    description: str
    #: How the record was checked.
    checked: str
    #: Best first, among those of one input.
    variables: tuple[Variable, ...]
    #: Returns None if the Dataset is not this product, whatever its names.
    evidence: Callable[[xr.Dataset], Evidence | None] | None = None
    #: Patterns for what may follow a name, best first.
    suffixes: tuple[str, ...] = ("",)
    surface: ProductSurface = ProductSurface()
    #: The code for a gap; and by their names in upper case, the columns that have another.
    fill: float = math.nan
    column_fills: Mapping[str, float] = field(default_factory=dict)
    #: Whether it comes as tables: short enough to look into, and with columns for what was never
    #: measured.
    tabular: bool = False
    accumulation: Rule | None = None
    #: The period [s] after which its means over a growing window start anew.
    mean_restarts: float | None = None
    #: The global attribute that holds a station's altitude [m].
    altitude: str | None = None
    #: Whether a variable's own height coordinate overrides the height in its record.
    own_heights: bool = False
    #: Whether its model levels are those of ECMWF's IFS.
    ifs_levels: bool = False
    #: Whether values are means over the time step, although no attribute says so.
    means: bool = False
    #: Whether stamps on the first of each month mark monthly means.
    monthly: bool = False
    #: The variables to download for the defaults, and by purpose some more; parted by blanks.
    usual_downloads: str = ""
    further_downloads: Mapping[str, str] = field(default_factory=dict)
