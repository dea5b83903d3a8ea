"""The roughness lengths at a trial u* and L, with their derivatives."""

from functools import partial
from typing import NamedTuple, Self

import numpy as np

from sfcflux.compiler.control import derivative, log_derivative, only_where
from sfcflux.compiler.routines import subroutine
from sfcflux.constants import VON_KARMAN
from sfcflux.core.state import MOMENTUM, Ground, Triple
from sfcflux.formulas import Values
from sfcflux.formulas import roughness as formulas
from sfcflux.schemes.roughness import Canopy, Law, Roughness, arguments, follows_flow

#: Every law sees a u* [m/s] of at least this, or a smooth surface would grow rough in calm air.
LEAST_USTAR = 1e-3


class Laws(NamedTuple):
    """How the lengths of a scheme follow the flow."""

    #: None for a length that does not.
    lengths: tuple[Law | None, ...] = (None, None, None)
    kb_inverse: float | None = None
    canopy: Canopy | None = None

    @classmethod
    def of(cls, scheme: Roughness) -> Self:
        """Return the laws of a scheme."""
        laws = (law if callable(law) and follows_flow(law) else None for law in scheme.lengths)
        return cls(tuple(laws), scheme.kb_inverse, scheme.canopy)


#: The laws of one surface, or those of the water and of the ice in a mixed cell.
Kind = tuple[Laws, ...]
#: The first kind of every call, whose lengths are all given.
FIXED: Kind = (Laws(),)


class Lengths(NamedTuple):
    """z0, z0h and z0q; and the rise of a canopy's displacement above its neutral value."""

    length: Triple
    length_x: Triple = (0.0, 0.0, 0.0)
    length_y: Triple = (0.0, 0.0, 0.0)
    rise: Values = 0.0
    rise_x: Values = 0.0


def apply_law(law: Law, **offered: Values) -> Values:
    """Return the value of a law, which names in its parameters what it needs."""
    return law(**{name: offered[name] for name in arguments(law)})


def _of_surface(
    laws: Laws, fixed: Triple, ground: Ground, ustar: Values, inverse_length: Values
) -> tuple[Triple, Values]:
    """Return the lengths of one surface, and the rise of its displacement."""
    offered, rise = ground._asdict() | {"ustar": ustar, "kb_inverse": laws.kb_inverse}, 0.0

    def length(which: int, **more: Values) -> Values:
        law = laws.lengths[which]
        return apply_law(law, **offered, **more) if law else fixed[which]

    z0 = neutral_z0 = length(MOMENTUM)
    if canopy := laws.canopy:
        stability = canopy.height / VON_KARMAN * inverse_length
        z0 = formulas.canopy_z0(neutral_z0, stability, canopy.unstable_coefficient)
        displacement = canopy.displacement or 0.0
        rise = formulas.canopy_displacement_rise(displacement, canopy.height, stability)
    z0h, z0q = (length(which, z0=z0, neutral_z0=neutral_z0) for which in (1, 2))
    return (z0, z0h, z0q), rise


def _mixed(water: Triple, ice: Triple, ice_fraction: Values) -> Triple:
    """Return the lengths of the area-mean neutral 10 m coefficients of two surfaces."""
    of_water, of_ice = ([*map(formulas.neutral_factor, lengths)] for lengths in (water, ice))
    drag, heat, moisture = (
        formulas.area_mean(of_water[0] * of_water[n], of_ice[0] * of_ice[n], ice_fraction)
        for n in range(3)
    )
    root_drag = np.sqrt(drag)
    z0, z0h, z0q = (
        formulas.length_from_neutral_factor(factor)
        for factor in (root_drag, heat * (1 / root_drag), moisture * (1 / root_drag))
    )
    return z0, z0h, z0q


def _of_kind(kind: Kind, ground: Ground, ustar: Values, inverse_length: Values) -> Lengths:
    length, rise = _of_surface(kind[0], ground.length, ground, ustar, inverse_length)
    if len(kind) > 1:
        ice, _ = _of_surface(kind[1], ground.ice_length, ground, ustar, inverse_length)
        length = _mixed(length, ice, ground.rough_ice)
    by_x, by_y = (
        tuple(log_derivative(each, unknown) for each in length)
        for unknown in (inverse_length, ustar)
    )
    return Lengths(length, by_x, by_y, rise, derivative(rise, inverse_length))


@subroutine
def lengths_at(
    ground: Ground, ustar: Values, inverse_length: Values, *, kinds: tuple[Kind, ...]
) -> Lengths:
    """Return the lengths of each point's kind of surface."""
    found = Lengths(ground.length)
    for number, kind in enumerate(kinds):
        if kind != FIXED:
            of_kind = partial(_of_kind, kind, ground, ustar, inverse_length)
            found = only_where(ground.kind == number, of_kind, found)
    return found
