"""Which quantities a call needs and wants, and the search for them."""

from collections.abc import Collection
from contextlib import suppress

from sfcflux.errors import InputError
from sfcflux.inputs import Discovery, Survey
from sfcflux.planning.ground import MASK_QUANTITIES
from sfcflux.planning.options import DIRECTED, Options
from sfcflux.planning.roughness import inputs_of, named_schemes
from sfcflux.schemes.roughness import LENGTHS
from sfcflux.schemes.skins import EnergyBalance
from sfcflux.schemes.surfaces import SURFACES

PRESSURES = ("surface_pressure", "air_pressure", "sea_level_pressure")
STRESSES = ("friction_velocity", "eastward_stress", "stress")
#: The wind's components, each with the bearing towards which it blows.
WIND_BEARINGS = {"eastward_wind": 90.0, "northward_wind": 0.0}
WINDS = ("wind_speed", "wind_direction", *WIND_BEARINGS)
_SNOW = SURFACES["snow"]
FREE_FLOW = ("brunt_vaisala_frequency", "coriolis_parameter")


def quantities(
    options: Options, *, free_flow: bool = False, known_length: bool = False
) -> tuple[list[str], list[str]]:
    """Return the quantities that a call needs, and those that it uses if they are there."""
    surface, two_levels = options.surface, options.request.two_levels
    method, algorithm = options.method, options.algorithm
    want, tiled = ["humidity", "pressure", "displacement"], options.tile not in (None, "cell")
    if surface is None:
        want += MASK_QUANTITIES
    elif tiled:
        want += ["sea_ice_fraction", "sea_temperature"]
    elif surface.name == "sea_ice":
        want += ["sea_ice_fraction"]
    if two_levels:
        need = ["wind", "air"]
    elif method.known_fluxes and (known_length or "obukhov_length" in options):
        known_stress = options.has_any(STRESSES)
        need = ["obukhov_length", "stress" if known_stress else "wind", *["air"] * free_flow]
        want += ["air", "wind", "latent_heat_flux", *LENGTHS]
    elif method.known_fluxes:
        need = ["air", "stress", "sensible_heat_flux"]
        want += ["wind", "latent_heat_flux", *LENGTHS]
    else:
        own_ice = tiled or "ice_temperature" in options
        optional = own_ice or isinstance(options.skin, EnergyBalance)
        need = ["wind", "air", *["surface"] * (not optional)]
        want += ["surface", "current", "surface_moisture", *LENGTHS, *["ice_temperature"] * own_ice]
        land = options.surface_by_cover.get("land")
        want += ["snow"] * ("snow_fraction" in options or land is _SNOW)
        want += ["salinity"] * ("salinity" in options or bool(algorithm and algorithm.coare36))
        want += ["latitude"] * bool(algorithm and algorithm.coare)
        need += ["rain_rate"] * options.asks_for("rain_heat_flux")
        want += ["rain_rate"] * (options.asks_for("all") and "rain_rate" in options)
    if not two_levels:
        for_waves = inputs_of(named_schemes(options, surface).values())
        need, want = need + for_waves[0], want + for_waves[1]
    if options.asks_for("all", *DIRECTED):
        want += ["wind_direction"]
    if free_flow or method.free_flow:
        need += FREE_FLOW
    return need, want


def _spare_quantities(options: Options, *, may_split: bool) -> list[str]:
    """Return the quantities that the bulk method uses if they are there, though nobody asked."""
    surface = options.surface
    snow = (surface is None or surface.name == "land") and "land" not in options.surface_by_cover
    ice = may_split and surface is None and "tile" not in options
    has_sea = surface is None or surface.cover == "ocean"
    waves = has_sea and not options.algorithm and "z0" not in options
    waves &= "ocean" not in named_schemes(options, surface)
    return ["snow"] * snow + ["ice_temperature"] * ice + ["charnock"] * waves


def find_inputs(
    survey: Survey,
    options: Options,
    more_need: Collection[str] = (),
    more_want: Collection[str] = (),
    more_spare: Collection[str] = (),
    *,
    free_flow: bool,
    may_split: bool,
    with_roughness: bool,
    spare: Collection[str],
) -> Discovery:
    """Find the inputs. Where known fluxes are lacking, the Dataset's Obukhov length serves."""
    method = options.method
    if "obukhov_length" in options and not method.known_fluxes:
        raise InputError("`obukhov_length=` is for `method='from_fluxes'`. Leave one of them out.")
    if "obukhov_length" in options and "sensible_heat_flux" in options:
        raise InputError(
            "`obukhov_length=` takes the place of `sensible_heat_flux=`. Pass only one."
        )
    need, want = quantities(options, free_flow=free_flow)
    if "surface" in want:
        spare = [*spare, *_spare_quantities(options, may_split=may_split)]
    need, want, spare = [*need, *more_need], [*want, *more_want], [*spare, *more_spare]
    if not with_roughness:
        want = [name for name in want if name not in LENGTHS]
    try:
        return survey.find(need=need, want=want, spare=spare)
    except InputError as error:
        if not method.known_fluxes or "sensible_heat_flux" in options:
            raise
        with suppress(InputError):  # a tie among the fluxes, say, is for the user to settle
            there = survey.find(want=[*need, "obukhov_length"]).fields
            if "obukhov_length" in there:
                need, want = quantities(options, free_flow=free_flow, known_length=True)
                return survey.find(need=need, want=want, spare=spare)
        raise error
