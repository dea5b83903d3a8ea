"""Which quantities a call needs and wants, and the search for them."""

from collections.abc import Callable, Collection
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
CURRENTS = ("eastward_current", "northward_current")
WINDS = ("wind_speed", "wind_direction", *WIND_BEARINGS)
FREE_FLOW = ("brunt_vaisala_frequency", "coriolis_parameter")
#: Repeats the search for inputs, with further quantities: needed, wanted, and spare.
Search = Callable[..., Discovery]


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
        want += ["surface", "surface_moisture", *LENGTHS, *["ice_temperature"] * own_ice]
        land = options.surface_by_cover.get("land")
        want += ["snow"] * ("snow_fraction" in options or land is SURFACES["snow"])
        want += ["salinity"] * ("salinity" in options or bool(algorithm and algorithm.coare36))
        want += ["latitude"] * bool(algorithm and algorithm.coare)
        need += ["rain_rate"] * options.asks_for("rain_heat_flux")
        want += ["rain_rate"] * (options.asks_for("all") and "rain_rate" in options)
    if not two_levels:
        for_waves = inputs_of(named_schemes(options, surface).values())
        need, want = need + for_waves[0], [*want, "current", *for_waves[1]]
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
    *,
    free_flow: bool,
    may_split: bool,
    with_roughness: bool,
    spare: Collection[str],
) -> tuple[Discovery, Search]:
    """Return the inputs, and the way to search for more beside them.

    Where known fluxes are lacking, the Dataset's Obukhov length serves.
    """
    need, want = quantities(options, free_flow=free_flow)
    if "surface" in want:
        spare = [*spare, *_spare_quantities(options, may_split=may_split)]

    def search(
        more_need: Collection[str] = (),
        more_want: Collection[str] = (),
        more_spare: Collection[str] = (),
    ) -> Discovery:
        wanted = [name for name in (*want, *more_want) if with_roughness or name not in LENGTHS]
        return survey.find(need=[*need, *more_need], want=wanted, spare=[*spare, *more_spare])

    try:
        return search(), search
    except InputError:
        if options.method.known_fluxes and "sensible_heat_flux" not in options:
            with suppress(InputError):  # a tie among the fluxes, say, is for the user to settle
                if "obukhov_length" in survey.find(want=[*need, "obukhov_length"]).fields:
                    need, want = quantities(options, free_flow=free_flow, known_length=True)
                    return search(), search  # by the new `need` and `want`
        raise
