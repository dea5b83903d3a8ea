"""The physics of a call, as the options and the metadata decide it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from sfcflux.constants import SEA_SALINITY
from sfcflux.schemes.algorithms import Algorithm
from sfcflux.schemes.gustiness import Gustiness
from sfcflux.schemes.methods.method import Method
from sfcflux.schemes.roughness import LENGTHS, Law, Roughness
from sfcflux.schemes.similarity import Similarity
from sfcflux.schemes.skins import SeaSkin
from sfcflux.schemes.surfaces import SPLIT, CoverRules, Surface

#: A point may do without any of the Dataset's own z0, z0h and z0q. Each has a bit, in that order.
ALL_LENGTHS = 2 ** len(LENGTHS) - 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Model:
    """The schemes in use. It holds only data, so it can go to any worker."""

    method: Method
    functions: Similarity
    cover: CoverRules = field(default_factory=CoverRules)
    #: By cover, with all three lengths decided. Empty if the state is only prepared, not solved.
    roughness: Mapping[str, Roughness] = field(default_factory=dict)
    #: The same for a point that does without some of the Dataset's lengths, by their bits.
    roughness_without: Mapping[int, Mapping[str, Roughness]] = field(default_factory=dict)
    #: A point at which the Dataset's z0 [m] is larger does without all its lengths.
    largest_z0: float = math.inf
    #: Whether a measured wind gives z0, beside known fluxes.
    wind_gives_z0: bool = False
    gustiness: Gustiness | None = None
    #: Whether the layer's base is a level in the air.
    two_levels: bool = False
    #: Whether the exact method too gets all its inputs at the wind's height, as formulas do.
    one_level: bool = False
    algorithm: Algorithm | None = None
    tile: str = "cell"
    #: Whether the ice has a temperature of its own among the inputs.
    own_ice: bool = False
    #: Of the water [g/kg], unless it is an input.
    salinity: float = SEA_SALINITY
    cool_skin: SeaSkin | None = None
    warm_layer: bool = False
    #: Whether the skin of ice and snow comes from its energy balance.
    balance: bool = False

    @property
    def surface(self) -> Surface | None:
        """The one kind of the whole Dataset; None if the data tell the kinds apart."""
        return self.cover.surface

    @property
    def bulk(self) -> bool:
        """Whether it takes the difference between the air and the surface."""
        return not (self.two_levels or self.method.known_fluxes)

    @property
    def coare(self) -> bool:
        """Whether it has COARE's thermodynamics."""
        return self.bulk and self.algorithm is not None and self.algorithm.coare

    @property
    def layered(self) -> bool:
        """Whether a cell's ice and water are solved before the cell itself."""
        of_tiles = self.tile == "cell" and self.balance and not self.surface
        return of_tiles or self.tile in ("mean", SPLIT)

    @property
    def schemes(self) -> list[Roughness]:
        """All its roughness schemes."""
        tables = self.roughness, *self.roughness_without.values()
        return [scheme for table in tables for scheme in table.values()]

    @property
    def charnock_law(self) -> Law | None:
        """The law of the wind or the waves that Charnock's coefficient follows, if any."""
        return next((s.charnock_from for s in self.schemes if callable(s.charnock_from)), None)

    @property
    def jumping_scheme(self) -> Roughness | None:
        """The scheme whose z0h or z0q jumps at neutral, if any."""
        return next((scheme for scheme in self.schemes if scheme.jumps_at_neutral), None)

    @property
    def iterates(self) -> bool:
        """Whether the skin or a law of the sea depends on the solution."""
        return bool(self.balance or self.cool_skin or self.charnock_law or self.jumping_scheme)

    @property
    def solves_as_measured(self) -> bool:
        """Whether the exact solver takes the column with its heights as they are."""
        return self.method.exact and (self.two_levels or not self.one_level)

    @property
    def canopy_height(self) -> float:
        """The height of the land's canopy [m], or 0."""
        land = self.roughness.get("land")
        return land.canopy.height if land and land.canopy else 0.0
