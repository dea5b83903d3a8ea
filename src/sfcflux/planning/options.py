"""The keyword options that every call of the accessor takes."""

import inspect
import textwrap
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, TypeAlias, TypedDict, TypeVar, get_args

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import INPUTS, Request
from sfcflux.inputs.keywords import is_pair
from sfcflux.schemes.algorithms import Algorithm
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
    """The options and the inputs, spelled out so that an editor can complete and check them."""

    method: Annotated[
        str | Universal | Nielsen | None,
        "A method's name, `Universal(...)` or `Nielsen(...)`. By default `iterative`",
    ]
    functions: Annotated[
        str | StabilityFunctions | BothSides | None,
        "The stable functions of `iterative`, `universal` and `from_fluxes`: a name, "
        "`StabilityFunctions(...)` or `stability_functions(...)`. By default `gryanik2020`",
    ]
    unstable: Annotated[
        str | None,
        "The functions for ζ < 0. By default `dyer1974`, or the stable set's own partner",
    ]
    algorithm: Annotated[
        str | None,
        "A named bulk algorithm, such as `coare36`: defaults for the functions, the gust, the "
        "roughness and the skin",
    ]
    surface: Annotated[
        str | Mapping[str, str] | None,
        "`sea_ice`, `snow`, `ocean`, `lake` or `land`, for the whole Dataset; or a dict of these "
        'by `ice`, `ocean` and `land`, such as `{"land": "snow"}`',
    ]
    tile: Annotated[
        str | Sequence[str] | None,
        "`cell` (ice and leads as one surface), `ice`, `water`, or `mean` (their fluxes by area). "
        "A list gives a dimension `tile`. By default they are solved apart where the data allow",
    ]
    skin: Annotated[
        str | bool | EnergyBalance | None,
        "`cool` or `diurnal` for a bulk sea temperature, `EnergyBalance(...)` for ice and snow, or "
        "False. By default the algorithm's, or `cool` if the Dataset has the radiation",
    ]
    roughness: Annotated[
        _Roughness | Mapping[str, _Roughness | None] | None,
        "A scheme's name, z0 in metres, `Canopy(...)`, or a dict of these by `ice`, `ocean` and "
        "`land`",
    ]
    kb_inverse: Annotated[
        str | float | Mapping[str, str | float | None] | None,
        "kB^-1 = ln(z0/z0h): a law's name, a number, or a dict of these by `ice`, `ocean`, `land`",
    ]
    gustiness: Annotated[bool | Gustiness | None, "True (the default), False, or `Gustiness(...)`"]
    levels: Annotated[
        Sequence[Any] | None, "(lower, upper): the labels of two levels, for the two-level method"
    ]
    level_dim: Annotated[Hashable, "The dimension of those labels, if it is not the height's"]
    product: Annotated[
        str | bool | None,
        "A product's name, where the Dataset does not tell it; or False, for none",
    ]
    units: Annotated[Mapping[str, str] | None, "{variable: units}, to state or correct units"]
    ignore: Annotated[Iterable[str] | None, "A list of variables or inputs not to use"]
    outputs: Annotated[
        Iterable[str] | None,
        'For `fluxes`, `compare`, `sensitivity` and `Solver`: a list of names, or "all"',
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


#: What each means. Every input's name is an option too, and None always means "not given".
OPTIONS = {
    name: get_args(hint)[1] for name, hint in Keywords.__annotations__.items() if name not in INPUTS
}
#: The outputs for which a call has to find the wind's direction.
DIRECTED = ("taux", "tauy")
HELP_HEADING = "Other Parameters"

Options = Mapping[str, Any]
_Call = TypeVar("_Call", bound=Callable[..., Any])


class OneOf(tuple[str, ...]):
    """An option's list of values, while the call is being made for the `chosen` one."""

    chosen: str

    def __new__(cls, values: Iterable[str], chosen: str) -> "OneOf":
        listed = super().__new__(cls, values)
        listed.chosen = chosen
        return listed


def _help() -> str:
    inputs = {name: f"{record.description} [{record.units}]" for name, record in INPUTS.items()}
    entries = (
        f"{name}\n{textwrap.fill(text, 80, initial_indent='    ', subsequent_indent='    ')}."
        for name, text in (OPTIONS | inputs).items()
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


def listed(value: object) -> list[Any]:
    """Return the items of an option that may also be a single one."""
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else [*value]


def stated(options: Options, *, own: Sequence[str] = (), outputs: bool = False) -> dict[str, Any]:
    """Return the options that have a value. `own` are the call's other keywords, to suggest."""
    for name in options:
        if name not in OPTIONS and name not in INPUTS:
            raise unknown_name("keyword", name, [*own, *OPTIONS, *INPUTS], most=80)
    given = {name: value for name, value in options.items() if value is not None}
    if "outputs" in given and not outputs:
        raise InputError("outputs= is for fluxes() and compare(). Leave it out here.")
    if isinstance(given.get("outputs"), Iterator | list):  # it is read more than once
        given["outputs"] = list(given["outputs"])
    return given


def request(options: Options) -> Request:
    """Return the part of the options that bears on finding inputs."""
    return Request(
        given={name: value for name, value in options.items() if name in INPUTS},
        units=options.get("units"),
        ignore=options.get("ignore"),
        levels=options.get("levels"),
        level_dim=options.get("level_dim"),
        product=options.get("product"),
    )


def one_level_request(options: Options) -> Request:
    """Return the same without all that asks for two levels."""
    asked = request(options)
    given = {name: value for name, value in asked.given.items() if not is_pair(value)}
    return replace(asked, given=given, levels=None, level_dim=None)


def gustiness(options: Options, algorithm: Algorithm | None = None) -> Gustiness | None:
    """Return the gust that the options ask for, or else the algorithm's."""
    if algorithm and "gustiness" not in options:
        return algorithm.gustiness
    value = options.get("gustiness", True)
    if isinstance(value, Gustiness):
        return value
    if not isinstance(value, int | np.bool_) or value not in (True, False):
        raise InputError(f"gustiness= takes True, False or Gustiness(...), but got {value!r}.")
    return ((algorithm and algorithm.gustiness) or Gustiness()) if value else None
