"""The table of the keywords that every call takes: their types, and their help."""

import inspect
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeAlias, TypedDict, TypeVar, get_args

import xarray as xr

from sfcflux.inputs import INPUTS
from sfcflux.schemes.function_sets import BothSides
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.methods.nielsen import Nielsen
from sfcflux.schemes.methods.universal import Universal
from sfcflux.schemes.roughness import Canopy
from sfcflux.schemes.skins import EnergyBalance
from sfcflux.schemes.user_functions import StabilityFunctions

#: A variable's name, a DataArray, or a number in SI units.
Argument: TypeAlias = str | xr.DataArray | float
#: For two levels, an input may be a (lower, upper) pair.
_Input: TypeAlias = Argument | tuple[Argument, Argument] | None
_Roughness: TypeAlias = str | float | Canopy


class Keywords(TypedDict, total=False):
    """The options and the inputs, spelled out so that an editor can complete and check them.

    An option has its type, its help in Python, and its help on the command line.
    """

    method: Annotated[
        str | Universal | Nielsen | None,
        "A method's name, `Universal(...)` or `Nielsen(...)`. By default `iterative`",
        "See `sfcflux methods`; by default the exact one, iterative",
    ]
    functions: Annotated[
        str | StabilityFunctions | BothSides | None,
        "The stable functions of `iterative`, `universal` and `from_fluxes`: a name, "
        "`StabilityFunctions(...)` or `stability_functions(...)`. By default `gryanik2020`",
        "Stability functions; by default gryanik2020",
    ]
    unstable: Annotated[
        str | None,
        "The functions for ζ < 0. By default `dyer1974`, or the stable set's own partner",
        "Stability functions for unstable air; by default dyer1974",
    ]
    algorithm: Annotated[
        str | None,
        "A named bulk algorithm, such as `coare36`: defaults for the functions, the gust, the "
        "roughness and the skin",
        "A named bulk algorithm, such as coare36; see `sfcflux methods`",
    ]
    surface: Annotated[
        str | Mapping[str, str] | None,
        "`sea_ice`, `snow`, `ocean`, `lake` or `land`, for the whole Dataset; or a dict of these "
        'by `ice`, `ocean` and `land`, such as `{"land": "snow"}`',
        "sea_ice, snow, ocean, lake or land, for all points; or for some, as in land=snow",
    ]
    tile: Annotated[
        str | Sequence[str] | None,
        "`cell` (ice and leads as one surface), `ice`, `water`, or `mean` (their fluxes by area). "
        "A list gives a dimension `tile`. By default they are solved apart where the data allow",
        "cell (ice and leads as one surface), ice, water, mean, or a list. By default they are "
        "solved apart where the files allow",
    ]
    skin: Annotated[
        str | bool | EnergyBalance | None,
        "`cool` or `diurnal` for a bulk sea temperature, `EnergyBalance(...)` for ice and snow, or "
        "False. By default the algorithm's, or `cool` if the Dataset has the radiation",
        "cool or diurnal for a bulk sea temperature; none; or for ice and snow balance, as in "
        "balance,snow_depth=0.2,ice_thickness=2",
    ]
    roughness: Annotated[
        _Roughness | Mapping[str, _Roughness | None] | None,
        "A scheme's name, z0 in metres, `Canopy(...)`, or a dict of these by `ice`, `ocean` and "
        "`land`",
        "A scheme, z0 in m, or one for each surface: ice=0.001,ocean=coare35",
    ]
    kb_inverse: Annotated[
        str | float | Mapping[str, str | float | None] | None,
        "kB^-1 = ln(z0/z0h): a law's name, a number, or a dict of these by `ice`, `ocean`, `land`",
        "ln(z0/z0h): a law, a number, or one for each surface: land=thom1972,ice=2",
    ]
    gustiness: Annotated[
        bool | Gustiness | None,
        "True (the default), False, or `Gustiness(...)`",
        "Add no convective gust to the wind",
    ]
    levels: Annotated[
        Sequence[Any] | None,
        "(lower, upper): the labels of two levels, for the two-level method",
        "Use two levels, not the surface",
    ]
    level_dim: Annotated[
        Hashable,
        "The dimension of those labels, if it is not the height's",
        "The dimension that --levels labels",
    ]
    product: Annotated[
        str | bool | None,
        "A product's name, where the Dataset does not tell it; or False, for none",
        "The product, such as ERA5-Land, where the files do not tell; or none",
    ]
    units: Annotated[
        Mapping[str, str] | None,
        "{variable: units}, to state or correct units",
        "State or correct a variable's units. Repeatable",
    ]
    ignore: Annotated[
        Iterable[str] | None,
        "A list of variables or inputs not to use",
        "Variables or inputs not to use",
    ]
    outputs: Annotated[
        Iterable[str] | None,
        'For `fluxes`, `compare`, `sensitivity` and `Solver`: a list of names, or "all"',
        "The variables to write, or all. The flag and surface_type are always written",
    ]

    wind_speed: _Input
    eastward_wind: _Input
    northward_wind: _Input
    wind_direction: _Input
    eastward_current: _Input
    northward_current: _Input
    air_temperature: _Input
    potential_temperature: _Input
    specific_humidity: _Input
    dew_point: _Input
    mixing_ratio: _Input
    relative_humidity: _Input
    relative_humidity_over_ice: _Input
    vapor_pressure_deficit: _Input
    surface_temperature: _Input
    surface_potential_temperature: _Input
    upwelling_longwave: _Input
    downwelling_longwave: _Input
    emissivity: _Input
    sea_surface_temperature: _Input
    sea_temperature_depth: _Input
    ice_temperature: _Input
    downwelling_shortwave: _Input
    upwelling_shortwave: _Input
    net_shortwave: _Input
    net_longwave: _Input
    salinity: _Input
    rain_rate: _Input
    wave_phase_speed: _Input
    wave_period: _Input
    wave_height: _Input
    charnock: _Input
    snow_fraction: _Input
    surface_humidity: _Input
    surface_wetness: _Input
    surface_pressure: _Input
    air_pressure: _Input
    sea_level_pressure: _Input
    orography: _Input
    height: _Input
    wind_height: _Input
    temperature_height: _Input
    humidity_height: _Input
    displacement: _Input
    z0: _Input
    z0h: _Input
    z0q: _Input
    sea_ice_fraction: _Input
    land_fraction: _Input
    friction_velocity: _Input
    eastward_stress: _Input
    northward_stress: _Input
    stress: _Input
    sensible_heat_flux: _Input
    latent_heat_flux: _Input
    obukhov_length: _Input
    brunt_vaisala_frequency: _Input
    coriolis_parameter: _Input
    latitude: _Input
    longitude: _Input


class Option(NamedTuple):
    """A row of that table."""

    type: Any
    help: str
    command_line_help: str


#: Every input's name is a keyword too, and None always means "not given".
OPTIONS = {
    name: Option(*get_args(hint))
    for name, hint in Keywords.__annotations__.items()
    if name not in INPUTS
}
HELP_HEADING = "Other Parameters"

_Call = TypeVar("_Call", bound=Callable[..., Any])


def _help() -> str:
    options = {name: option.help for name, option in OPTIONS.items()}
    inputs = {name: f"{record.description} [{record.units}]" for name, record in INPUTS.items()}
    entries = (
        f"{name}\n{textwrap.fill(text, 80, initial_indent='    ', subsequent_indent='    ')}."
        for name, text in (options | inputs).items()
    )
    return "\n".join([HELP_HEADING, "-" * len(HELP_HEADING), *entries])


_HELP = _help()


def takes_options(call: _Call) -> _Call:
    """Spell out a call's ``**options`` in its signature and its docstring."""
    signature = inspect.signature(call)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in (*OPTIONS, *INPUTS)
        if name not in signature.parameters
    ]
    call.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    call.__doc__ = f"{inspect.cleandoc(call.__doc__ or '')}\n\n{_HELP}"
    return call
