"""A call, with its model, inputs and assumptions."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from sfcflux.core.model import ALL_LENGTHS, Model
from sfcflux.core.screening import SKINS
from sfcflux.inputs import Discovery, Field
from sfcflux.planning.options import Options
from sfcflux.schemes.roughness import Roughness
from sfcflux.schemes.surfaces import Surface

FROM_THE_DATA = "from the data"
ON_LAND = {"land", "ice sheet", "forest"}


def _possible_covers(model: Model, fields: Mapping[str, Field]) -> set[str]:
    """Return the covers that can have a result, as far as the metadata tell."""
    tables = model.roughness, *model.roughness_without.values()
    covers = {cover for table in tables for cover in table}
    if model.surface:
        return covers | {model.surface.cover}
    covers |= {"ocean", "ice", "leads", *["land"] * model.cover.land_can_be}
    land, ice = (getattr(fields.get(f"{x}_fraction"), "data", None) for x in ("land", "sea_ice"))
    if isinstance(land, float) and land > 0.5:
        return covers & ON_LAND
    has_skin = model.balance or not fields.keys().isdisjoint(SKINS)
    if model.bulk and not (has_skin or model.own_ice or model.layered):
        covers -= {"ice", "leads"} if "sea_ice_fraction" not in fields else set()
    if isinstance(land, float) or model.tile in ("ice", "water") or (model.bulk and not has_skin):
        covers -= ON_LAND
    return covers - {"leads"} if isinstance(ice, float) and ice in (0, 1) else covers


@dataclass
class Plan:
    """One call, ready to run."""

    options: Options
    model: Model
    found: Discovery
    #: The inputs in use; those of a lower level have a prefix.
    fields: dict[str, Field]
    #: What the surface is taken to be, if neither a mask nor an option tells.
    guess: Surface | None = None
    #: Each assumption, with the one cover that it concerns, if it has one.
    notes: dict[str, str | None] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    #: The warnings that are due only once some point meets a condition of `screening.WARNINGS`.
    conditional: dict[str, str] = field(default_factory=dict)
    #: The covers that can occur; once the values have been read, those that do.
    covers: set[str] = field(init=False)

    def __post_init__(self) -> None:
        self.covers = _possible_covers(self.model, self.fields)
        self.conditional["freezing"] = self.found.notes.if_freezing

    def assume(self, sentence: str, *, warn: bool = False, about: str | None = None) -> None:
        """Record an assumption. One that is `about` a cover counts only if that occurs."""
        self.notes[sentence] = about
        if warn and (about is None or about in self.covers) and sentence not in self.warnings:
            self.warnings.append(sentence)

    def keep_covers(self, met: set[str]) -> None:
        """Narrow the covers to those that the values have shown, if any have been read."""
        if met:
            self.covers &= met | ({"land"} if met & ON_LAND else set())

    @property
    def assumptions(self) -> list[str]:
        """The assumptions that concern some point."""
        return [text for text, about in self.notes.items() if about in (None, *self.covers)]

    @property
    def roughness(self) -> dict[str, Roughness]:
        """The schemes of the covers that occur; with those that do without the Dataset's z0."""
        model = self.model
        schemes = dict(model.roughness)
        for cover, scheme in model.roughness_without.get(ALL_LENGTHS, {}).items():
            if scheme.origins != getattr(schemes.get(cover), "origins", ()):
                schemes[f"{cover}, where the Dataset's is set aside"] = scheme
        return {name: s for name, s in schemes.items() if name.partition(",")[0] in self.covers}

    @property
    def has_air(self) -> bool:
        """Whether there is an air temperature, which a known Obukhov length can do without."""
        return "air_temperature" in self.fields or "potential_temperature" in self.fields

    @property
    def surface_name(self) -> str:
        """The surface of the whole Dataset, or how it is told."""
        return self.model.surface.name if self.model.surface else FROM_THE_DATA
