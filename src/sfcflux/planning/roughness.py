"""Choose the roughness of each kind of surface, from the options and what was found."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache

from sfcflux.core.model import ALL_LENGTHS, Model
from sfcflux.errors import InputError
from sfcflux.inputs import Discovery, Field
from sfcflux.planning.ground import Ground
from sfcflux.planning.options import Options, SchemeChoice
from sfcflux.schemes.algorithms import Algorithm
from sfcflux.schemes.kb_inverse import KB_INVERSE
from sfcflux.schemes.roughness import (
    LENGTHS,
    OPEN_TERRAIN_Z0,
    SCHEMES,
    Roughness,
    arguments,
    constant,
)
from sfcflux.schemes.surfaces import ANTARCTIC, COVERS, FOREST_HEIGHT, FOREST_Z0, Surface


def _by_cover(choice: SchemeChoice, surface: Surface | None) -> dict[str, Roughness]:
    """Return the scheme that the option `roughness` or `kb_inverse` gives to each cover."""
    if not isinstance(choice, Mapping):
        return dict.fromkeys([surface.cover] if surface else choice.covers, choice)
    if surface and surface.name == "snow" and "land" in choice:
        return {"ice": choice["land"], **choice}
    return dict(choice)


def _algorithms_version(algorithm: Algorithm | None, scheme: Roughness) -> Roughness:
    """Return a scheme that the user has named in the algorithm's own version, if it has one."""
    own = (*algorithm.roughness.values(), algorithm.waves) if algorithm else ()
    return next((other for other in own if other and other.name == scheme.name), scheme)


def named_schemes(options: Options, surface: Surface | None) -> dict[str, Roughness]:
    """Return the user's scheme for each cover that has one. Passing waves names theirs."""
    chosen, algorithm = _by_cover(options.roughness, surface), options.algorithm
    own = algorithm.roughness.get("ocean") if algorithm else None
    if options.has_any(("wave_period", "wave_phase_speed")) and (not algorithm or algorithm.waves):
        chosen.setdefault("ocean", SCHEMES["coare_waves"])
    elif "charnock" in options and own is None:
        chosen.setdefault("ocean", SCHEMES["charnock"])
    elif "charnock" in options and own and "charnock" in arguments(own.z0):
        name = f"{own.name} with the input charnock"
        chosen.setdefault("ocean", replace(own, name=name, charnock_from="charnock"))
    return {cover: _algorithms_version(algorithm, scheme) for cover, scheme in chosen.items()}


def inputs_of(schemes: Iterable[Roughness]) -> tuple[list[str], list[str]]:
    """Return the quantities that the schemes need beside the lengths, and those that they want."""
    sources = [scheme.charnock_from for scheme in schemes]
    waves = any("phase_speed" in arguments(source) for source in sources)
    return ["charnock"] * ("charnock" in sources) + ["waves"] * waves, ["wave_height"] * waves


def _origin(
    names: tuple[str, ...],
    named: Sequence[Roughness],
    defaults: Sequence[Roughness],
    fields: Mapping[str, Field],
) -> Roughness | str:
    """Return what gives a length: a keyword's input, a `named` scheme, the Dataset, or the default.

    `names` are the length's, and that of another input that may stand in for it.
    """
    inputs = [name for name in names if name in fields]
    typed = [name for name in inputs if fields[name].given]
    origins: list[Roughness | str] = [*typed, *named, *inputs, *defaults]
    return next(o for o in origins if isinstance(o, str) or getattr(o, names[0]) is not None)


def _papers(origin: Roughness | str, name: str) -> str:
    """Return the sources of one length. A scheme lists that of its z0h and z0q last."""
    if isinstance(origin, str):
        return ""
    if name != "z0":
        return origin.reference.rpartition("; ")[2]
    # Where only the scalars follow a law, z0 is a customary value and the paper is theirs.
    customary = callable(origin.z0h) and not callable(origin.z0)
    return "" if customary else origin.reference.split("; ")[0]


def _with_all_lengths(
    named: Sequence[Roughness], defaults: Sequence[Roughness], fields: Mapping[str, Field]
) -> Roughness:
    """Return a scheme with all three lengths, and with where each comes from."""
    scheme = next(each for each in (*named, *defaults) if each.z0 is not None)
    origins = [_origin(n, named, defaults, fields) for n in (("z0",), ("z0h",), ("z0q", "z0h"))]
    z0, z0h, z0q = (
        origin if isinstance(origin, str) else getattr(origin, name)
        for name, origin in zip(LENGTHS, origins, strict=True)
    )
    if isinstance(z0, str):
        scheme = replace(scheme, charnock=0.0, charnock_from=None, form_drag=False)
    papers = [_papers(o, n) for n, o in zip(LENGTHS, origins, strict=True)]
    papers += [scheme.reference] if scheme.canopy else []
    return replace(
        scheme,
        z0=z0,
        z0h=z0h,
        z0q=z0q,
        kb_inverse=getattr(origins[1], "kb_inverse", None),
        origins=tuple(f"the input {o}" if isinstance(o, str) else o.name for o in origins),
        assumed=origins[0] is SCHEMES["land"] and not any(each is origins[0] for each in named),
        reference="; ".join(filter(None, papers)),
    )


def _check(chosen: Mapping[str, Roughness], surface: Surface | None, found: Discovery) -> None:
    """Raise InputError for a scheme that does not go with its cover, or with an input."""
    displacement = found.fields.get("displacement")
    for cover, scheme in chosen.items():
        if scheme.canopy and cover != "land":
            raise InputError(f"A Canopy stands on land, not on {cover}. Pass `surface='land'`.")
        if scheme.canopy and displacement and displacement.given:
            raise InputError("A Canopy has its own displacement: pass Canopy(displacement=).")
        if scheme.form_drag and (cover != "ice" or (surface and surface.name != "sea_ice")):
            raise InputError(
                f"`roughness={scheme.name!r}` is the drag of ice floes, and needs a "
                "sea_ice_fraction or `surface='sea_ice'`."
            )


def _default(surface: Surface, found: Discovery, *, form_drag: bool) -> Roughness:
    """Return the scheme of a surface: a model's for a model's fields, and else a tower's."""
    if surface.name == "land" and found.surface.open_terrain:
        return SCHEMES["open_terrain"]
    if surface.cover == "ocean" and "charnock" in found.fields and "z0" not in found.fields:
        return SCHEMES["charnock"]
    of_cells = form_drag or found.surface.modelled or "sea_ice_fraction" in found.fields
    if surface.name == "sea_ice" and not of_cells:
        return SCHEMES["andreas2010"]
    return SCHEMES[surface.roughness]


def _on_land(
    named: Sequence[Roughness], default: Roughness, fields: Mapping[str, Field], *, ice_sheets: bool
) -> dict[str, Roughness]:
    """Return the schemes of land, and of any forest or ice sheet that would have another."""
    has_z0 = "z0" in fields or any(scheme.z0 is not None for scheme in named)
    if default is SCHEMES["open_terrain"] and not has_z0:
        # The model's z0h belongs to its own z0.
        fields = {name: each for name, each in fields.items() if name not in LENGTHS or each.given}
    land = _with_all_lengths(named, [default], fields)
    schemes = {"land": land}
    if ice_sheets and not has_z0:
        schemes["ice sheet"] = _with_all_lengths(named, [SCHEMES["snow"]], fields)
    z0 = fields["z0"].data if land.z0 == "z0" else land.z0
    height = getattr(fields.get("temperature_height"), "data", None)
    too_smooth = callable(z0) or (isinstance(z0, float) and z0 <= FOREST_Z0)
    too_low = isinstance(height, float) and height < FOREST_HEIGHT
    if not (too_smooth or too_low or default is SCHEMES["snow"]):
        schemes["forest"] = _with_all_lengths(named, [KB_INVERSE["chen2009"], default], fields)
    return {c: s for c, s in schemes.items() if c == "land" or s.lengths != land.lengths}


def with_roughness_schemes(
    model: Model, options: Options, ground: Ground, found: Discovery
) -> Model:
    """Add the scheme of each cover that can occur, with the Dataset's lengths and without."""
    algorithm, surface, covers = options.algorithm, ground.rules.surface, dict(ground.covers)
    chosen, fields = named_schemes(options, surface), found.fields
    _check(chosen, surface, found)
    form_drag = "ice" in covers and "ice" in chosen and chosen["ice"].form_drag
    if form_drag:
        covers.setdefault("ocean", COVERS["ocean"])
        if water_z0 := chosen["ice"].water_z0:
            chosen.setdefault("ocean", constant(water_z0))
    layers = (
        _by_cover(options.kb_inverse, surface),
        chosen,
        algorithm.roughness if algorithm else {},
    )
    antarctic = "cover_latitude" in fields and found.latitudes[0] < ANTARCTIC
    ice_sheets = (antarctic or "cover_snow" in fields) and "land" not in options.surface_by_cover

    @cache
    def without(left_out: frozenset[str]) -> dict[str, Roughness]:
        inputs = {name: each for name, each in fields.items() if name not in left_out}
        schemes: dict[str, Roughness] = {}
        for cover, kind in covers.items():
            named = [layer[cover] for layer in layers if cover in layer]
            default = _default(kind, found, form_drag=form_drag)
            if cover == "land":
                schemes |= _on_land(named, default, inputs, ice_sheets=ice_sheets)
            else:
                schemes[cover] = _with_all_lengths(named, [default], inputs)
        return schemes

    own = {n: 1 << bit for bit, n in enumerate(LENGTHS) if n in fields and not fields[n].given}
    usual = without(frozenset())
    capped = found.surface.open_terrain and "z0" in own and "land" in usual
    return replace(
        model,
        roughness=usual,
        roughness_without={
            bits: without(frozenset(name for name, bit in own.items() if bits & bit))
            for bits in range(1, ALL_LENGTHS + 1)
            if own
        },
        largest_z0=OPEN_TERRAIN_Z0 if capped and usual["land"].z0 == "z0" else math.inf,
    )
