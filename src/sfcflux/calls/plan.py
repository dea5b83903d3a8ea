"""All that a call settles before any arithmetic: its model, inputs and assumptions."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import xarray as xr

from sfcflux.calls import options as keywords
from sfcflux.calls.options import Options
from sfcflux.calls.outputs import DIRECTED, OF_THE_AIR, OF_THE_SURFACE
from sfcflux.calls.roughness import roughness_schemes
from sfcflux.constants import STANDARD_PRESSURE
from sfcflux.core.model import Model
from sfcflux.core.screening import ICE_FROM_SKIN, LAND_ROUGHNESS, LOWER, SKINS
from sfcflux.errors import InputError
from sfcflux.inputs import Discovery, Field, discover
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.methods.registry import choose, method_and_functions
from sfcflux.schemes.roughness import LENGTHS, arguments
from sfcflux.schemes.surfaces import SURFACES, Surface

#: The inputs that tell kinds of surface apart, and the quantities to ask for to find them.
MASKS = ("land_fraction", "sea_ice_fraction", "sea_surface_temperature")
MASK_QUANTITIES = ("land_fraction", "sea_ice_fraction", "sea_temperature")
PRESSURES = ("surface_pressure", "air_pressure", "sea_level_pressure")
STRESSES = ("friction_velocity", "eastward_stress", "stress")
_FREE_FLOW = ("brunt_vaisala_frequency", "coriolis_parameter")


@dataclass
class Plan:
    """One call, ready to run."""

    options: Options
    model: Model
    found: Discovery
    #: The inputs in use; those of a lower level have a prefix.
    fields: dict[str, Field]
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    #: Warnings that apply only if some point turns out to be of a kind; lazy calls give them now.
    possible_warnings: list[str] = field(default_factory=list)

    def assume(self, sentence: str, *, warn: bool = False) -> None:
        """Record an assumption."""
        self.assumptions.append(sentence)
        if warn:
            self.warnings.append(sentence)

    @property
    def has_air(self) -> bool:
        """Whether there is an air temperature, which a known Obukhov length can do without."""
        return "air_temperature" in self.fields or "potential_temperature" in self.fields

    def obstacle(self, output: str) -> str | None:
        """Return why the call cannot give an output."""
        directions = "eastward_wind", "eastward_stress", "wind_direction"
        if output in DIRECTED and self.fields.keys().isdisjoint(directions):
            return (
                f"{output!r} needs the wind's direction, but only its speed is in use. Pass "
                "wind_direction=, or eastward_wind= and northward_wind=."
            )
        if output in OF_THE_SURFACE and self.model.two_levels:
            return (
                f"Two levels tell nothing of the surface, so there is no {output!r}. Leave it out."
            )
        if output in OF_THE_AIR and not self.has_air:
            return (
                f"{output!r} needs the air's temperature. Pass air_temperature=, or leave it out."
            )
        return None


def stated_surface(options: Options) -> Surface | None:
    """Return the surface that the options name."""
    return choose("surface", options["surface"]) if "surface" in options else None


def known_surface(options: Options, found: Discovery) -> Surface | None:
    """Return the surface that the options name, or else the product's own."""
    return stated_surface(options) or SURFACES.get(found.surface or "")


def quantities(
    options: Options, method: Method, *, free_flow: bool = False, known_length: bool = False
) -> tuple[list[str], list[str]]:
    """Return the quantities that a call needs, and those that it uses if they are there."""
    surface, two_levels = stated_surface(options), keywords.request(options).two_levels
    want = ["humidity", "pressure", "displacement"]
    if surface is None:
        want += MASK_QUANTITIES
    elif surface.name == "sea_ice":
        want += ["sea_ice_fraction"]
    if two_levels:
        need = ["wind", "air"]
    elif method.known_fluxes and (known_length or "obukhov_length" in options):
        known_stress = not options.keys().isdisjoint(STRESSES)
        need = ["obukhov_length", "stress" if known_stress else "wind", *["air"] * free_flow]
        want += ["air", "wind", "latent_heat_flux", *LENGTHS]
    elif method.known_fluxes:
        need = ["air", "stress", "sensible_heat_flux"]
        want += ["wind", "latent_heat_flux", *LENGTHS]
    else:
        need = ["wind", "air", "surface"]
        want += ["current", "surface_moisture", *LENGTHS]
    outputs = options.get("outputs", ())
    if any(isinstance(n, str) and n in ("all", *DIRECTED) for n in keywords.listed(outputs)):
        want += ["wind_direction"]
    if free_flow or method.free_flow:
        need += _FREE_FLOW
    return need, want


def _check_two_levels(options: Options, method: Method) -> None:
    if not method.exact:
        raise InputError(
            f"Two levels need method='iterative', with any functions=; {method.name!r} "
            "works from one level. Or select one level and give a surface temperature."
        )
    if idle := [name for name in ("roughness", *LENGTHS) if name in options]:
        raise InputError(f"Two levels need no roughness. Leave out {idle[0]}=, or levels=.")


def check_options(options: Options) -> None:
    """Raise InputError for an option that is wrong whatever the inputs are."""
    method_and_functions(options.get("method"), options.get("functions"), options.get("unstable"))
    keywords.gustiness(options)
    roughness_schemes(options.get("roughness"), stated_surface(options), {})


def _discover(ds: xr.Dataset, options: Options, method: Method, free_flow: bool) -> Discovery:
    """Find the inputs. Where known fluxes are lacking, the Dataset's Obukhov length serves."""
    if "obukhov_length" in options and not method.known_fluxes:
        raise InputError(
            "obukhov_length= is for method='from_fluxes'. Pass that too, or leave it out."
        )
    if "obukhov_length" in options and "sensible_heat_flux" in options:
        raise InputError("obukhov_length= takes the place of sensible_heat_flux=. Pass only one.")
    request = keywords.request(options)
    need, want = quantities(options, method, free_flow=free_flow)
    try:
        return discover(ds, request, need=need, want=want)
    except InputError as error:
        if not method.known_fluxes or "sensible_heat_flux" in options:
            raise
        with suppress(InputError):  # a tie among the fluxes, say, is for the user to settle
            there = discover(ds, request, need=[], want=[*need, "obukhov_length"]).fields
            if "obukhov_length" in there:
                need, want = quantities(options, method, free_flow=free_flow, known_length=True)
                return discover(ds, request, need=need, want=want)
        raise error


def make_plan(ds: xr.Dataset, options: Options, *, free_flow: bool = False) -> Plan:
    """Return the plan of a call. With `free_flow` it needs N and f, whatever its method."""
    method, functions = method_and_functions(
        options.get("method"), options.get("functions"), options.get("unstable")
    )
    request, gust = keywords.request(options), keywords.gustiness(options)
    if request.two_levels:
        _check_two_levels(options, method)
    found = _discover(ds, options, method, free_flow)
    bulk = not (request.two_levels or method.known_fluxes)

    fields = dict(found.fields)
    surface = known_surface(options, found)
    unknown = surface is None and not any(name in fields for name in MASKS)
    surface = SURFACES["land"] if unknown else surface
    schemes, assumed = (
        ({}, False) if found.lower else roughness_schemes(options.get("roughness"), surface, fields)
    )
    model = Model(
        method=method,
        functions=functions,
        surface=surface,
        roughness=schemes,
        land_roughness_assumed=assumed,
        gustiness=gust if bulk else None,
        two_levels=bool(found.lower),
    )
    for name in _unused(fields, model, bulk=bulk):
        fields.pop(name, None)
    fields |= {LOWER + name: lower for name, lower in found.lower.items()}

    plan = Plan(options, model, found, fields, [*found.assumptions], [*found.warnings])
    if unknown:
        plan.assume(
            "Nothing tells what the surface is, so it is taken to be land. Pass surface= as one "
            f"of {', '.join(map(repr, SURFACES))}.",
            warn=not found.lower,
        )
    _review_surface(plan, bulk=bulk)
    if plan.has_air:
        _review_air(plan, bulk=bulk)
    if "obukhov_length" in fields:
        plan.assume(
            f"The stability is that of {fields['obukhov_length'].source!r}, an Obukhov length."
        )
    _review_wind(plan, bulk=bulk)
    return plan


def _unused(fields: Mapping[str, Field], model: Model, *, bulk: bool) -> set[str]:
    """Return the inputs that were found but play no part, and so are not to be read."""
    lengths = {length for scheme in model.roughness.values() for length in scheme.lengths}
    unused = {name for name in LENGTHS if name not in lengths}
    if model.canopy_height:
        unused.add("displacement")
    if model.surface:
        unused.add("land_fraction")
        if model.surface.name != "sea_ice" or all(
            "concentration" not in arguments(x) for x in lengths
        ):
            unused.add("sea_ice_fraction")
    skin = any(name in fields for name in SKINS)
    tells_nothing = model.surface or (
        "land_fraction" in fields and (skin or "sea_ice_fraction" in fields)
    )
    if tells_nothing and (skin or not bulk):
        unused.add("sea_surface_temperature")
    return unused


def _review_surface(plan: Plan, *, bulk: bool) -> None:
    fields, surface = plan.fields, plan.model.surface
    water_only = bulk and not any(name in fields for name in SKINS)
    if water_only and surface and surface.cover == "land":
        raise InputError(
            f"{fields['sea_surface_temperature'].source!r}, the only surface temperature, is the "
            "sea's, but the surface is land. Pass surface_temperature=, or surface='ocean'."
        )
    if not (surface or water_only or "land_fraction" in fields):
        plan.assume("There is no land mask, so land is only where the sea's fields are NaN.")
    if plan.model.land_roughness_assumed and not water_only:
        plan.assumptions.append(LAND_ROUGHNESS)
        if surface or "land_fraction" in fields:
            plan.possible_warnings.append(LAND_ROUGHNESS)
    if bulk and not (surface or water_only or "sea_ice_fraction" in fields):
        plan.assumptions.append(ICE_FROM_SKIN)
        plan.possible_warnings.append(ICE_FROM_SKIN)
    moisture = "surface_humidity" in fields or "surface_wetness" in fields
    if bulk and "land" in plan.model.roughness and not (moisture or water_only):
        plan.assume(
            "The wetness of land is not known, so there moisture is left out of the buoyancy and "
            "the moisture fluxes are NaN. Pass surface_wetness= or surface_humidity=."
        )


def _review_wind(plan: Plan, *, bulk: bool) -> None:
    fields = plan.fields
    if {"wind_speed", "eastward_current"} <= fields.keys() and "wind_direction" not in fields:
        currents = [fields.pop(f"{way}ward_current") for way in ("east", "north")]
        fault = (
            "A current is subtracted from the wind as a vector, but only the wind's speed is in "
            "use. Pass wind_direction=, or eastward_wind= and northward_wind="
        )
        if any(current.given for current in currents):
            raise InputError(f"{fault}, or leave the current out.")
        plan.assume(f"{fault}; until then the current is left out.", warn=True)
    own_z0 = "z0" in fields and fields["z0"].source == "fsr" and "land" in plan.model.roughness
    if bulk and own_z0 and fields["wind_height"].source == plan.found.product:
        plan.assume(
            "Over rough land, ECMWF's 10 m wind is that of open terrain, so with 'fsr' the stress "
            "is too large. Pass roughness={'land': 0.03}, or use the wind of a model level."
        )


def _review_air(plan: Plan, *, bulk: bool) -> None:
    fields, surface = plan.fields, plan.model.surface
    if not any(name in fields for name in PRESSURES):
        potential = [name for name in fields if name.endswith("potential_temperature")]
        if bulk and len(potential) == 1:
            raise InputError(
                f"{fields[potential[0]].source!r} is a potential temperature, and cannot be "
                "compared with a temperature without the pressure. Pass surface_pressure=."
            )
        plan.assume(
            f"There is no pressure, so {STANDARD_PRESSURE:g} Pa is taken. Pass surface_pressure=.",
            warn=True,
        )
    if "sea_level_pressure" in fields and "orography" not in fields:
        plan.assume(
            f"{fields['sea_level_pressure'].source!r} stands in for the surface pressure, which is "
            "wrong over high ground. Pass surface_pressure= or orography=.",
            warn=surface.name in ("land", "snow", "lake") if surface else "land_fraction" in fields,
        )
    if "humidity_height" not in fields:
        plan.assume("There is no humidity, so the air is taken to be dry.")
