"""From the options and what was found to the model and the inputs in use."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from sfcflux.core.model import Model
from sfcflux.core.screening import CLUES, LOWER, SKINS
from sfcflux.errors import InputError
from sfcflux.inputs import Discovery, Field, Survey
from sfcflux.planning.ground import ground_of, solved_tile
from sfcflux.planning.options import DIRECTED, Options
from sfcflux.planning.plan import Plan
from sfcflux.planning.review import review
from sfcflux.planning.roughness import named_schemes, with_roughness_schemes
from sfcflux.planning.search import CURRENTS, STRESSES, WINDS, find_inputs
from sfcflux.planning.skin import RADIATION, balance_fields, choose_skin
from sfcflux.schemes.roughness import LENGTHS, arguments
from sfcflux.schemes.surfaces import COVERS, SPLIT


def _check_method(options: Options) -> None:
    """Raise InputError for options that the method has no use for."""
    method, two_levels = options.method, options.request.two_levels
    if two_levels and not method.exact:
        raise InputError(
            f"Two levels need `method='iterative'`, with any `functions=`; {method.name!r} works "
            "from one level. Or select one level and give a surface temperature."
        )
    if "obukhov_length" in options and not method.known_fluxes:
        raise InputError("`obukhov_length=` is for `method='from_fluxes'`. Leave one of them out.")
    if "obukhov_length" in options and "sensible_heat_flux" in options:
        raise InputError(
            "`obukhov_length=` takes the place of `sensible_heat_flux=`. Pass only one."
        )
    idle = [name for name in ("roughness", "kb_inverse", *LENGTHS) if name in options]
    if two_levels and idle:
        raise InputError(f"Two levels need no roughness. Leave out `{idle[0]}=`, or `levels=`.")
    if options.tiles and not options.tile:
        raise InputError(
            f"Here `tile=` takes one name, such as `tile='ice'`, but got {list(options.tiles)}."
        )
    if options.tile not in (None, "cell") and (two_levels or method.known_fluxes):
        raise InputError(
            "`tile=` parts the surface's temperature, which two levels and known fluxes do not "
            "use. Leave it out."
        )


def _unused(fields: Mapping[str, Field], model: Model) -> set[str]:
    """Return the inputs that were found but play no part, and so are not to be read."""
    lengths = {length for scheme in model.roughness.values() for length in scheme.lengths}
    unused = {name for name in LENGTHS if name not in lengths}
    if model.canopy_height:
        unused.add("displacement")
    if not any(scheme.charnock_from for scheme in model.roughness.values()):
        unused |= {"charnock", "wave_period", "wave_phase_speed", "wave_height"}
    if fields.keys().isdisjoint(WINDS):
        unused |= {*CURRENTS}
    if "net_shortwave" in fields:
        unused.add("upwelling_shortwave")
    has_land = model.cover.land_can_be or (model.surface and model.surface.cover == "land")
    if not has_land:
        unused |= {"snow_fraction", *CLUES}
    if model.tile == "cell" and not model.own_ice:
        unused.add("ice_temperature")
    if model.surface:
        unused |= {"land_fraction", "cover_z0", "sea_absent"}
        follows_ice = any("concentration" in arguments(length) for length in lengths)
        if not (model.surface.name == "sea_ice" and follows_ice):
            unused.add("sea_ice_fraction")
        if model.balance and model.surface.cover == "ice":
            unused |= {*SKINS, "emissivity", "ice_temperature", "sea_surface_temperature"}
    skin = any(name in fields for name in SKINS)
    # Beside a mask, the sea's temperature tells only whether a gap in the ice fraction is a coast.
    is_redundant = model.surface or ("land_fraction" in fields and "sea_ice_fraction" not in fields)
    if is_redundant and skin and model.tile == "cell" and not model.layered:
        unused.add("sea_surface_temperature")
    if model.surface and not model.bulk:
        unused.add("sea_surface_temperature")
    return unused


def _wind_gives_z0(options: Options, found: Discovery) -> bool:
    """Return whether known fluxes come with a measured wind, and with no roughness of its own."""
    fields = found.fields
    if not options.method.known_fluxes or options.has_any(("z0", "roughness", "algorithm")):
        return False
    if named_schemes(options, options.surface):  # by waves, or Charnock's coefficient
        return False
    has_z0 = "z0" in fields and not found.surface.open_terrain
    has_wind = "wind_speed" in fields or "eastward_wind" in fields
    return has_wind and not has_z0 and not fields.keys().isdisjoint(STRESSES)


def _optional_inputs(options: Options, fields: Mapping[str, Field], model: Model) -> list[str]:
    """Return the inputs that nobody has asked for, and whose gaps therefore cost no point."""
    names = [name for name in (*LENGTHS, "charnock") if name in fields and not fields[name].given]
    if model.cool_skin and "skin" not in options:
        names += RADIATION
    if model.tile == SPLIT and not fields.keys().isdisjoint(SKINS):
        names.append("sea_surface_temperature")
    if model.wind_gives_z0:
        names += WINDS + CURRENTS
    return [name for name in names if name in fields]


def make_plan(
    survey: Survey,
    options: Options,
    *,
    free_flow: bool = False,
    directed: bool = False,
    may_split: bool = True,
    with_roughness: bool = True,
    spare: Collection[str] = (),
) -> Plan:
    """Return the plan of a call.

    With `free_flow` it needs N and f, whatever its method. With `directed` it looks for the wind's
    direction, whatever its outputs. Without `may_split`, cells stay whole unless `tile` is given.
    Without a roughness, it can only prepare the state, and not solve it. The `spare` quantities
    are used if they are there.
    """
    _check_method(options)
    bulk = not (options.request.two_levels or options.method.known_fluxes)
    asked = replace(options, outputs=DIRECTED) if directed else options
    found, search = find_inputs(
        survey,
        asked,
        free_flow=free_flow,
        may_split=may_split,
        with_roughness=with_roughness,
        spare=spare,
    )
    tile = solved_tile(options, found, may_split=may_split and bulk)
    skin = choose_skin(options, tile, found, search, bulk=bulk, radiant=survey.may_have(RADIATION))
    found, fields = skin.found, dict(skin.found.fields)

    ignores_snow = "snow_fraction" in survey.inventory().ignored
    ground = ground_of(options, found, ignores_snow=ignores_snow)
    if skin.balance:
        on_sea_ice = ground.covers.get("ice") is COVERS["ice"]
        fields |= balance_fields(survey, skin, on_sea_ice=on_sea_ice)
    with_roughness &= not found.lower
    asks_for_ice = tile != "cell" or "ice_temperature" in options
    model = Model(
        method=options.method,
        functions=options.functions,
        cover=ground.rules,
        wind_gives_z0=with_roughness and _wind_gives_z0(options, found),
        gustiness=options.gustiness if bulk else None,
        two_levels=bool(found.lower),
        algorithm=options.algorithm,
        tile=tile,
        own_ice=bulk and asks_for_ice and "ice_temperature" in fields,
        salinity=ground.covers.get("ocean", COVERS["ocean"]).salinity,
        cool_skin=skin.cool,
        warm_layer=skin.warm_layer,
        balance=skin.balance is not None,
    )
    if with_roughness:
        model = with_roughness_schemes(model, options, ground, found)
    for name in _unused(fields, model):
        fields.pop(name, None)
    for name in _optional_inputs(options, fields, model):
        fields[name] = replace(fields[name], optional=True)
    fields |= {LOWER + name: lower for name, lower in found.lower.items()}

    plan = Plan(options, model, found, fields, guess=ground.guess)
    for sentence in found.notes.assumptions:
        about = "land" if sentence in found.notes.of_land else None
        plan.assume(sentence, warn=sentence in found.notes.warnings, about=about)
    review(plan, survey.ds)
    return plan
