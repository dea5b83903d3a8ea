"""What is known of each point: before it is solved, after it, and what follows from that."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from sfcflux.core.rows import LANES, FlagRow, MaskRow, Record, Row, ThreeRows, padded

if TYPE_CHECKING:
    from sfcflux.core.block import Block
    from sfcflux.core.model import Model

#: The kinds of surface under a point. GIVEN has roughness lengths and no laws; MIXED is a cell of
#: both ocean and ice.
OCEAN, ICE, LAND, GIVEN, MIXED = range(5)


class Air(Record):
    """The air at the top of the layer; or, at its base, the surface or a lower level."""

    temperature: Row
    #: T + g z/cp: the potential temperature, referred to the surface.
    theta: Row
    #: Specific humidity; 0 where it is not known.
    humidity: Row
    #: Relative to the water's current; 0 at the surface.
    wind: Row
    humidity_known: MaskRow


class State(Record):
    """A layer of air as it was measured, in SI units. `prepare` makes it."""

    air: Air
    base: Air
    #: A vector along the stress, where one is known.
    eastward: Row
    northward: Row
    #: At the surface and at the thermometer. They differ only if the latter's was measured.
    surface_pressure: Row
    air_pressure: Row
    density: Row
    latent_heat: Row

    #: The heights of the wind, the temperature and the humidity above the neutral displacement.
    height: ThreeRows
    displacement: Row
    #: The differences across the layer. `d_q` is 0 where it is not known.
    speed: Row
    d_theta: Row
    d_q: Row
    #: g z Δθ_v/θ_v, in its parts that are due to temperature and to humidity.
    buoyancy_heat: Row
    buoyancy_moisture: Row

    #: The share of the cell that has the ice's humidity and latent heat; 0 on land.
    ice: Row
    #: The ice concentration for roughness laws, which a stated surface does not change.
    concentration: Row
    #: The share of a MIXED cell that has the ice's roughness.
    rough_ice: Row
    #: For each kind of surface but MIXED, the roughness lengths that do not follow the flow.
    length: Annotated[Any, np.float64, (MIXED, 3, LANES)]
    charnock: Row
    #: The depth of the convection that makes the gust; 0 for no gust.
    mixed_layer_height: Row

    #: N and |f| [1/s], for a method that takes them.
    frequency: Row
    coriolis: Row

    #: One of the kinds of surface above.
    kind: FlagRow
    flag: FlagRow
    land: MaskRow

    if TYPE_CHECKING:
        #: The inputs that it was prepared from, if any. They gather the warnings.
        block: Block


class Solution(Record):
    """The stability of a layer, and its profiles. `solve` makes it, by any method."""

    zeta: Row
    #: F_m, F_h and F_q, in u* = k S/F_m, θ* = k Δθ/F_h and q* = k Δq/F_q.
    integral: ThreeRows
    #: S, the wind with its gust, and the differences that the integrals span.
    speed: Row
    d_theta: Row
    d_q: Row
    #: The ends of the integrals. Over a canopy the heights change with the stability.
    height: ThreeRows
    length: ThreeRows

    ustar: Row
    tstar: Row
    qstar: Row
    shf: Row
    evaporation: Row
    buoyancy_flux: Row
    #: Where the temperature profile ends.
    surface_theta: Row

    #: The differences, and Ri_b, after temperature and humidity are carried to the wind's height.
    #: No method changes these.
    carried_d_theta: Row
    carried_d_q: Row
    rib: Row
    rib_uncorrected: Row
    rib_nielsen: Row

    #: What solving adds to the state's flag, and what carrying adds.
    flag: FlagRow
    rib_flag: FlagRow
    #: The points that the exact solver is to solve.
    exact: MaskRow

    if TYPE_CHECKING:
        #: The model by which it was solved.
        model: Model


#: What `diagnose` can give beside the flag: the usual outputs, the rarer, and those that need the
#: roughness lengths.
OUTPUTS = (
    *("rib", "zeta", "obukhov_length", "ustar", "tstar", "qstar", "tau", "shf", "lhf", "cd", "ch"),
    *("taux", "tauy", "evaporation", "buoyancy_flux", "free_convection_velocity", "ce"),
    *("inverse_obukhov_length", "resistance_momentum", "resistance_heat", "resistance_moisture"),
    *("displacement", "air_density", "aerodynamic_surface_temperature", "rib_uncorrected"),
    *("z0", "z0h", "z0q", "cdn", "chn", "cen", "fm", "fh", "rib_nielsen"),
)
RARER, OF_ROUGHNESS = OUTPUTS.index("taux"), OUTPUTS.index("z0")
#: These belong to the data, whatever becomes of the method.
RICHARDSON = frozenset({"rib", "rib_uncorrected", "rib_nielsen"})
#: One strip of outputs, by name and as `rows`.
OUTPUT_ROWS = padded(
    np.dtype([*((name, np.float64, LANES) for name in OUTPUTS), ("flag", np.int16, LANES)]),
    rows=np.dtype((np.float64, (len(OUTPUTS), LANES))),
)
