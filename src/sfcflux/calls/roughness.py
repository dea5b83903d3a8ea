"""Settle, from the options and what was found, the roughness of each kind of surface."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import Field
from sfcflux.parameters import checked
from sfcflux.schemes.methods.registry import choose
from sfcflux.schemes.roughness import LENGTHS, SCHEMES, Canopy, Roughness, constant, over_canopy
from sfcflux.schemes.surfaces import COVERS, Surface


def _scheme(value: object) -> Roughness:
    if isinstance(value, Canopy):
        return over_canopy(value)
    if isinstance(value, Real):
        return constant(checked("roughness (z0 in metres)", value))
    if isinstance(value, str):
        scheme: Roughness = choose("roughness", value)
        return scheme
    raise InputError(
        "roughness= takes a scheme's name, z0 in metres, Canopy(...), or a dict of these, but got "
        f"{type(value).__name__}. Pass a field of roughness lengths as z0=."
    )


def _chosen(option: object, surface: Surface | None) -> dict[str, Roughness]:
    """Return the user's scheme for each cover that has one."""
    if option is None:
        return {}
    if not isinstance(option, Mapping):
        scheme = _scheme(option)
        return dict.fromkeys([surface.cover] if surface else scheme.covers, scheme)
    for cover in option:
        if cover not in COVERS:
            raise unknown_name("key of roughness=:", cover, COVERS)
    chosen = {cover: _scheme(value) for cover, value in option.items() if value is not None}
    if surface and surface.name == "snow" and "land" in chosen:
        chosen.setdefault("ice", chosen["land"])
    return chosen


def _origin(
    names: tuple[str, ...],
    chosen: Roughness | None,
    default: Roughness,
    fields: Mapping[str, Field],
) -> Roughness | str:
    """Return what gives a length: a keyword's input, `roughness=`, the Dataset, or the default.

    `names` are the length's, and that of another input that may stand in for it.
    """
    inputs = [name for name in names if name in fields]
    typed = [name for name in inputs if fields[name].given]
    named = [chosen] if chosen and getattr(chosen, names[0]) is not None else []
    origins: list[Roughness | str] = [*typed, *named, *inputs, default]
    return origins[0]


def _papers(origin: Roughness | str, name: str) -> str:
    """Return the sources of one length. A scheme lists that of its z0h and z0q last."""
    if isinstance(origin, str):
        return ""
    if name != "z0":
        return origin.reference.rpartition("; ")[2]
    # Where only the scalars follow a law, z0 is a customary value and the paper is theirs.
    return (
        "" if callable(origin.z0h) and not callable(origin.z0) else origin.reference.split("; ")[0]
    )


def _decided(
    chosen: Roughness | None, default: Roughness, fields: Mapping[str, Field]
) -> Roughness:
    """Return a scheme with all three lengths, and with where each comes from."""
    scheme = chosen or default
    origins = [_origin(n, chosen, default, fields) for n in (("z0",), ("z0h",), ("z0q", "z0h"))]
    z0, z0h, z0q = (
        origin if isinstance(origin, str) else getattr(origin, name)
        for name, origin in zip(LENGTHS, origins, strict=True)
    )
    if isinstance(z0, str):
        scheme = replace(scheme, charnock=0.0, form_drag=False)
    papers = [_papers(o, n) for n, o in zip(LENGTHS, origins, strict=True)]
    papers += [scheme.reference] if scheme.canopy else []
    return replace(
        scheme,
        z0=z0,
        z0h=z0h,
        z0q=z0q,
        origins=tuple(f"the input {o}" if isinstance(o, str) else o.name for o in origins),
        reference="; ".join(filter(None, papers)),
    )


def roughness_schemes(
    option: object, surface: Surface | None, fields: Mapping[str, Field]
) -> tuple[dict[str, Roughness], bool]:
    """Return the scheme of each cover that can occur, and whether land's z0 is a mere default."""
    chosen = _chosen(option, surface)
    covers = {surface.cover: surface} if surface else dict(COVERS)
    for cover, scheme in chosen.items():
        if scheme.canopy and cover != "land":
            raise InputError(f"A Canopy stands on land, not on {cover}. Pass surface='land'.")
        if scheme.canopy and "displacement" in fields and fields["displacement"].given:
            raise InputError("A Canopy has its own displacement: pass Canopy(displacement=).")
        if scheme.form_drag and (cover != "ice" or (surface and surface.name != "sea_ice")):
            raise InputError(
                f"roughness={scheme.name!r} is the drag of ice floes, and needs a "
                "sea_ice_fraction or surface='sea_ice'."
            )
    if "ice" in covers and (ice := chosen.get("ice")) and ice.form_drag:
        covers["ocean"] = COVERS["ocean"]
        if ice.water_z0:
            chosen.setdefault("ocean", constant(ice.water_z0))
    schemes = {
        cover: _decided(chosen.get(cover), SCHEMES[kind.roughness], fields)
        for cover, kind in covers.items()
    }
    return schemes, "land" in covers and "land" not in chosen and "z0" not in fields
