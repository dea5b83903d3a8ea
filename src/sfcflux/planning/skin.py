"""Choose the scheme of the skin, and find the radiation and the parameters that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass

from sfcflux.core.screening import SKINS
from sfcflux.errors import InputError
from sfcflux.formulas.energy_balance import ICE_EMISSIVITY
from sfcflux.inputs import Discovery, Field, Survey
from sfcflux.planning.options import Options
from sfcflux.planning.search import Search
from sfcflux.schemes.skins import COARE_SKIN, EnergyBalance, SeaSkin, parameters_of
from sfcflux.schemes.surfaces import SPLIT

_SHORTWAVE = ("net_shortwave", "downwelling_shortwave")
_LONGWAVE = ("downwelling_longwave", "net_longwave")
RADIATION = (*_SHORTWAVE, *_LONGWAVE, "upwelling_shortwave")
_ADVICE = "Pass `downwelling_shortwave=` and `downwelling_longwave=`"
#: The field that holds each parameter of an energy balance, and its units.
_PARAMETERS = {
    "snow_depth": ("snow_depth", "m"),
    "ice_thickness": ("ice_thickness", "m"),
    "conductive_flux": ("conductive_flux", "W m-2"),
    "albedo": ("albedo", "1"),
    "emissivity": ("skin_emissivity", "1"),
}
_USUAL_SLAB = {"snow_depth": 0.2, "ice_thickness": 2.0}


@dataclass(frozen=True)
class Skin:
    """How a call finds the temperature of the skin, and all its inputs."""

    found: Discovery
    cool: SeaSkin | None = None
    warm_layer: bool = False
    balance: EnergyBalance | None = None


def _measured_skin(found: Discovery) -> Field | None:
    """Return the input that gives the skin itself, if the water's temperature does not serve."""
    sea = found.fields.get("sea_surface_temperature")
    measured = (found.fields[name] for name in SKINS if name in found.fields)
    return next(measured, sea if sea and sea.form == "skin" else None)


def _has_bulk_water(options: Options, tile: str, found: Discovery) -> bool:
    """Return whether there is water whose temperature is to get a skin."""
    sea = found.fields.get("sea_surface_temperature")
    # Beside the skin of the whole cell, only an option gives the leads a skin of their own.
    if tile in ("water", "mean"):
        for_leads = "skin" in options or "algorithm" in options
    else:
        for_leads = tile == SPLIT and "algorithm" in options and "skin" not in options
    if for_leads:
        return not (sea and sea.form == "skin")
    return tile != "ice" and sea is not None and _measured_skin(found) is None


def _sunlight(tile: str, *, own_albedo: bool) -> tuple[list[str], list[str]]:
    """Return the quantities for the net sunlight. That of a whole cell is not a tile's."""
    if own_albedo or tile != "cell":
        return ["incoming_shortwave"], []
    return ["shortwave"], ["upwelling_shortwave"]


def _for_the_sea(
    options: Options, tile: str, found: Discovery, search: Search, scheme: str | None, radiant: bool
) -> Skin:
    algorithm = options.algorithm
    if not _has_bulk_water(options, tile, found):
        if scheme is None or {"water", "mean"} & {*options.tiles} - {tile}:
            return Skin(found)
        if (measured := _measured_skin(found)) and tile != "ice":
            raise InputError(
                f"{measured.source!r} is a skin temperature, and has its cool skin and warm layer "
                "in it already. Leave `skin=` out, or name the temperature of the water below with "
                "`sea_surface_temperature=`."
            )
        raise InputError(
            f"`skin={scheme!r}` is for open water, of which `tile='ice'` has none. Pass "
            "`tile='mean'`, or leave `skin=` out."
        )
    cool = (algorithm and algorithm.skin) or COARE_SKIN
    need, want = _sunlight(tile, own_albedo=False)
    need, want = [*need, "longwave"], [*want, *["latitude"] * (cool.albedo is None)]
    if scheme == "diurnal":
        want += ["sea_temperature_depth"]
        if not cool.outlasts_midnight:
            need, want = [*need, "longitude"], [*want, "rain_rate"]
    if scheme:
        with_radiation = search(need, want)
    else:
        with_radiation = search([], [], [*need, *want]) if radiant else found
    if any(with_radiation.fields.keys().isdisjoint(names) for names in (_SHORTWAVE, _LONGWAVE)):
        for sentence in with_radiation.notes.left_out:
            found.notes.warn(sentence)
        if tile != SPLIT or _measured_skin(found) is None:
            meant = algorithm and f"{algorithm.title} is meant for the sea's skin, but without"
            found.notes.add(
                f"{meant or 'Without'} radiation the water's temperature gets no cool skin, and "
                f"the upward heat fluxes are some W/m² too large. {_ADVICE}, or `skin=False`.",
                warn=algorithm is not None,
            )
        return Skin(found)
    fields, notes = with_radiation.fields, with_radiation.notes
    if scheme is None:
        water = "leads" if _measured_skin(found) else "sea"
        notes.add(
            f"The temperature of the {water} is a bulk one, and gets {cool.name}'s cool skin."
        )
    if tile != "cell" and (nets := [n for n in fields if n.startswith("net_")]):
        notes.warn(
            f"{fields[nets[0]].source!r} is the net radiation of whole cells, which is not that "
            f"of their leads. {_ADVICE}."
        )
    sea = fields.get("sea_surface_temperature")
    if scheme == "diurnal" and sea and "sea_temperature_depth" not in fields:
        notes.add(
            f"{sea.source!r} is taken to be measured below the warm layer. If it is not, pass its "
            "depth in metres as `sea_temperature_depth=`.",
            warn=sea.form != "foundation",
        )
    return Skin(with_radiation, cool, warm_layer=scheme == "diurnal")


def choose_skin(
    options: Options, tile: str, found: Discovery, search: Search, *, bulk: bool, radiant: bool
) -> Skin:
    """Return the scheme that the options ask for; by default a cool skin on bulk water.

    `radiant` says whether the Dataset may have radiation at all, which saves a search.
    """
    scheme, algorithm = options.skin, options.algorithm
    if scheme and not bulk:
        raise InputError(
            "`skin=` sets the temperature of the surface, which two levels and known fluxes do not "
            "use. Leave it out."
        )
    if isinstance(scheme, EnergyBalance):
        need, want = _sunlight(tile, own_albedo=scheme.albedo is not None)
        with_radiation = search([*need, "incoming_longwave"], want)
        if scheme.albedo is not None and "downwelling_shortwave" not in with_radiation.fields:
            raise InputError(
                "An albedo needs the sunlight that comes down, but "
                f"{with_radiation.fields['net_shortwave'].source!r} is the net one. Pass "
                "`downwelling_shortwave=`, or leave the albedo out."
            )
        return Skin(with_radiation, balance=scheme)
    # An algorithm without a skin of its own was fitted to the water below it.
    by_default = bulk and "skin" not in options and (algorithm is None or algorithm.skin)
    if scheme or by_default:
        return _for_the_sea(options, tile, found, search, scheme, radiant)
    return Skin(found)


def balance_fields(survey: Survey, skin: Skin, *, on_sea_ice: bool) -> Mapping[str, Field]:
    """Return the parameters of the energy balance as inputs, with defaults for those not given."""
    assert skin.balance is not None
    given, notes = parameters_of(skin.balance), skin.found.notes
    defaults = {"emissivity": ICE_EMISSIVITY}
    if "conductive_flux" not in given and (on_sea_ice or "ice_thickness" in given):
        defaults |= _USUAL_SLAB
        if guessed := [f"{name} = {x:g} m" for name, x in _USUAL_SLAB.items() if name not in given]:
            notes.warn(
                f"The energy balance takes {' and '.join(guessed)}, which is "
                "a guess. Give it the slab's snow_depth and ice_thickness."
            )
    elif "conductive_flux" not in given:
        notes.warn(
            "The energy balance takes the snow to conduct no heat. Give it a conductive_flux."
        )
    is_measured = skin.found.fields.keys() & {"net_shortwave", "upwelling_shortwave"}
    if "albedo" not in given and not is_measured:
        notes.add("The albedo is taken to be 0.88 for snow, and 0.63 for bare ice.")
    fields = {}
    for name, (key, units) in _PARAMETERS.items():
        if name in given:
            fields[key] = survey.argument(name, given[name], units)
        elif name in defaults:
            fields[key] = Field(data=defaults[name], source="default", units=units, assumed=True)
    return fields
