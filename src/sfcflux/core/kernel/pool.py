"""The pool: the points that the solver is working on, one in each lane of a row.

A sweep is one iteration of all lanes, and a trial is the value that an unknown has in it.
The unknowns are x = ln|ζ| and y = ln u*. A name that ends in `_x` or `_y` is a derivative: of the
logarithm for lengths, factors and integrals, and of the value itself otherwise.
"""

from typing import Annotated, Any

import numpy as np

from sfcflux.compiler.jit import inlined
from sfcflux.compiler.records import LANE_BITS, LANES, IntegerRow, Record, Row, ThreeRows
from sfcflux.core.kernel.laws import LawRows
from sfcflux.core.layout.job import MOST_STRIPS, TABLE
from sfcflux.core.layout.model import PackedFunctions
from sfcflux.schemes.tables import TERMS

#: Farther than any x or residual: an open end of the bracket, or a trial that is past any root.
FAR = 1e3
#: The status of a lane.
SOLVED, NO_ROOT, FAILED, RUNNING = 0, 1, 2, 3
#: Every law sees a u* [m/s] of at least this, or a smooth surface would grow rough in calm air.
LEAST_USTAR = 1e-3

#: Three rows for each of a cell's two surfaces.
_SixRows = Annotated[Any, np.float64, (2, 3, LANES)]


class Trial(Record):
    """The next trials for the points of one strip, while `feedback` works them out."""

    #: Whether a point is to be solved again, and with what.
    changed: IntegerRow
    charnock: Row
    stable: Row
    #: The z0 of the last Charnock coefficient, and the shares by which the next will raise u* and
    #: the heat fluxes.
    z0: Row
    ustar_gain: Row
    heat_gain: Row
    #: The buoyancy b of `newton` in neutral air, and its change from the unstable lengths to the
    #: stable ones.
    neutral_buoyancy: Row
    buoyancy_jump: Row
    #: b, before and after the skin takes its next trial.
    buoyancy_before: Row
    buoyancy_after: Row
    #: Of the skin; and the share of the net sunlight that ice or snow absorbs at its surface.
    albedo: Row
    absorbed: Row


class CoolSkinTrial(Record):
    """The next trial of a cool skin, and what it follows from."""

    cool: Row
    thickness: Row
    #: From the air: u*, H + LE, E, and the conductances H/Δθ and E/Δq.
    ustar: Row
    turbulent_flux: Row
    evaporation: Row
    heat_conductance: Row
    vapor_conductance: Row
    #: In the water: u*, and H + LE - LWn. The slopes are changes with the skin's temperature.
    water_ustar: Row
    cooling: Row
    cooling_slope: Row
    evaporation_slope: Row
    #: The heat that the skin has to conduct, and the buoyancy loss that makes it sink.
    heat_loss: Row
    sinking: Row


class Pool(Record):
    """One record, so that the compiler can see that its rows do not overlap."""

    # The problem.
    #: U², and the same with the gust of stable air once the side is known.
    mean_wind_squared: Row
    wind_squared: Row
    buoyancy_heat: Row
    buoyancy_moisture: Row
    mixed_layer_height: Row
    #: zi/z, and the gust squared where |b| and |ζ| are 1.
    depth_ratio: Row
    unit_gust: Row
    height: ThreeRows
    inverse_wind_height: Row
    fixed_length: _SixRows
    rough_ice: Row

    # The search. `side` is the sign of ζ, and 0 while that is not known.
    x: Row
    y: Row
    side: Row
    sweeps: Row
    #: The bracket of the root; whether the residual rises at its lower end; and the far side of a
    #: hump in the residual that is still to be searched.
    low: Row
    high: Row
    rising: IntegerRow
    hump_end: Row

    # At the trial.
    zeta: Row
    inverse_length: Row
    cube_root: Row
    ustar: Row
    #: The rise of a canopy's displacement above its neutral value.
    rise: Row
    rise_x: Row
    #: The lengths of each surface; then, in the first's rows, of the cell.
    length: _SixRows
    length_y: _SixRows
    length_x: ThreeRows
    law: LawRows
    #: In a mixed cell: each surface's factors of the neutral coefficients, and the cell's √C_DN10.
    factor: _SixRows
    factor_y: _SixRows
    root_drag: Row
    root_drag_y: Row
    #: A look-up in a table; then Φ and φ at the top and the bottom of one profile.
    argument: Row
    row: IntegerRow
    distance: Row
    coefficients: Annotated[Any, np.float64, (TERMS, LANES)]
    primitive: Annotated[Any, np.float64, (2, LANES)]
    phi: Annotated[Any, np.float64, (2, LANES)]
    integral: ThreeRows
    inverse_integral: ThreeRows
    integral_x: ThreeRows
    integral_y: ThreeRows

    # The Newton step. b is the buoyancy of the equation in `newton`, and `sign` makes it positive.
    sign: Row
    b: Row
    b_x: Row
    b_y: Row
    log_b: Row
    gust2: Row
    gust2_x: Row
    gust2_y: Row
    speed2: Row
    inverse_speed2: Row
    log_speed: Row
    residual: Row
    residual_y: Row
    slope: Row
    dy_x: Row
    dx: Row
    dy: Row
    next_x: Row
    largest_x: Row
    #: u* is too large: z0 has reached the anemometer, or the upper branch of Charnock's law.
    overshot: IntegerRow
    #: All three integrals are positive.
    valid: IntegerRow
    #: u* no longer changes.
    ustar_converged: IntegerRow
    #: Further steps in u* cannot change the residual's sign.
    sign_known: IntegerRow
    status: IntegerRow
    #: The result may lie past a fold.
    fold_possible: IntegerRow

    # The result, if this is the last sweep.
    final_zeta: Row
    final_integral: ThreeRows
    final_speed: Row
    final_ustar: Row

    #: Each lane's point, and whether that is still being solved.
    point: IntegerRow
    busy: IntegerRow
    #: Some lanes, marked with 1 and as a list of their numbers.
    chosen: IntegerRow
    listed: IntegerRow

    #: The search for a fold: the ζ where it starts, the x where it ends, and whether there is one.
    fold_start: Row
    fold_end: Row
    folded: IntegerRow
    #: Of θ and q: the difference across the span of the wind, over that which was measured.
    height_factor: ThreeRows
    trial: Trial
    cool_skin: CoolSkinTrial

    # What all lanes share: the points to solve, each as strip * LANES + its lane there,
    points: Annotated[Any, np.int32, MOST_STRIPS * LANES]
    point_count: int
    # and the functions, with their tables for momentum and for heat.
    tables: Annotated[Any, TABLE, 2]
    functions: PackedFunctions
    #: The kind of the points. If that is `mixed`, the first surface is water and the second ice.
    kind: int
    mixed: bool
    canopy: bool
    #: Whether u* is an unknown; and whether a law of it, or that of z0, has a bend or a jump.
    follows_ustar: bool
    kinked: bool
    kinked_z0: bool
    #: Whether the last step in u* must be small enough for such a bend.
    needs_small_step: bool
    #: Whether the roughness is that of the u* which the solutions already have.
    holds_ustar: bool
    any_failed: bool
    #: Whether the points have been solved before; and whether any may lie past a fold.
    resumes: bool
    may_fold: bool
    stable_gust: float


@inlined
def strip_and_lane(point: int) -> tuple[int, int]:
    """Return a point's strip, and its lane there."""
    return point >> LANE_BITS, point & (LANES - 1)
