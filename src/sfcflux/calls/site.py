"""Settle, from the options and what was found, the kinds of surface and their roughness."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs import Field
from sfcflux.parameters import checked, find
from sfcflux.physics.roughness import SCHEMES, Canopy, Length, Scheme, constant, over_canopy
from sfcflux.physics.surfaces import COVERS, Surface

#: The inputs that tell kinds of surface apart.
MASKS = ("land_fraction", "sea_ice_fraction", "sea_surface_temperature")
#: The quantities to ask for, to find those inputs.
MASK_QUANTITIES = ("land_fraction", "sea_ice_fraction", "sea_temperature")
#: The roughness lengths, as inputs and as fields of a `Scheme`.
LENGTHS = ("z0", "z0h", "z0q")


def _scheme(value: object) -> Scheme:
    if isinstance(value, Canopy):
        return over_canopy(value)
    if isinstance(value, Real):
        return constant(checked("roughness (z0 in metres)", value))
    if isinstance(value, str):
        return find("roughness", value, SCHEMES)
    raise InputError(
        "roughness= takes a scheme's name, z0 in metres, Canopy(...), or a dict of these, but got "
        f"{type(value).__name__}. Pass a field of roughness lengths as z0=."
    )


def _chosen(option: object, surface: Surface | None) -> dict[str, Scheme]:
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


def _decided(chosen: Scheme | None, default: Scheme, fields: Mapping[str, Field]) -> Scheme:
    """Return a scheme with all three lengths: by keyword, `roughness`, the Dataset, or default."""

    def ranked(*names: str) -> Length:
        inputs = [Length(value=name) for name in names if name in fields]
        typed = [length for length in inputs if fields[str(length.value)].given]
        candidates = [*typed, getattr(chosen, names[0], None), *inputs, getattr(default, names[0])]
        return next(length for length in candidates if length is not None)

    scheme, z0 = chosen or default, ranked("z0")
    if z0 is not scheme.z0:
        scheme = replace(scheme, charnock=0.0, form_drag=False)
    return replace(scheme, z0=z0, z0h=ranked("z0h"), z0q=ranked("z0q", "z0h"))


def roughness_schemes(
    option: object, surface: Surface | None, fields: Mapping[str, Field]
) -> tuple[dict[str, Scheme], bool]:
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


def sources(scheme: Scheme) -> dict[str, str]:
    """Return where each length of a decided scheme comes from: an input, or a scheme by name."""

    def origin(name: str) -> str:
        length = getattr(scheme, name)
        if isinstance(length.value, str):
            return f"the input {length.value}"
        owners = (s for s in (SCHEMES.get(scheme.name), *SCHEMES.values()) if s)
        return next((s.name for s in owners if getattr(s, name) is length), scheme.name)

    return {name: origin(name) for name in LENGTHS}
