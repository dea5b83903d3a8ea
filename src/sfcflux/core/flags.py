"""The bits of the `flag` output."""

from dataclasses import dataclass

import numpy as np

from sfcflux.formulas import Values

MISSING_INPUT = 1
IMPLAUSIBLE_INPUT = 2
CALM = 4
NO_TURBULENT_SOLUTION = 8
OUTSIDE_VALID_RANGE = 16
HUMIDITY_UNKNOWN = 32
NOT_CONVERGED = 64
ROUGHNESS_ASSUMED = 128
WIND_NOT_INCREASING = 256
SEA_TEMPERATURE_UNDER_ICE = 512
TILE_ABSENT = 1024
IMPLAUSIBLE_RESULT = 2048
SEVERAL_SOLUTIONS = 4096
SCREENED = 8192
INPUT_SET_ASIDE = 16384

#: The bits that leave a point with no values at all.
FATAL = (
    MISSING_INPUT
    | IMPLAUSIBLE_INPUT
    | NOT_CONVERGED
    | WIND_NOT_INCREASING
    | SEA_TEMPERATURE_UNDER_ICE
    | TILE_ABSENT
)


@dataclass(frozen=True)
class Flag:
    """One bit: its CF meaning, when it is set, and what becomes of the point's values."""

    mask: int
    meaning: str
    cause: str
    values: str


FLAGS = (
    Flag(MISSING_INPUT, "missing_input", "An input that the point needs is NaN", "NaN"),
    Flag(
        IMPLAUSIBLE_INPUT,
        "implausible_input",
        "An input is outside its bounds, a humidity is far above saturation, or a height is at or "
        "below its roughness length",
        "NaN",
    ),
    Flag(
        CALM,
        "calm",
        "The wind is exactly 0",
        "No stress. Unstable air keeps its heat fluxes through the gust; without one they are NaN",
    ),
    Flag(
        NO_TURBULENT_SOLUTION,
        "no_turbulent_solution",
        "The air is too stable for the functions, or calm and stable, or ζ exceeds 2^100",
        "ζ = +inf; fluxes are 0",
    ),
    Flag(
        OUTSIDE_VALID_RANGE,
        "outside_valid_range",
        "Past the range of the functions or the method, clamped by it, a sea wind over 30 m/s, or "
        "an ice tile above its melting point",
        "kept",
    ),
    Flag(
        HUMIDITY_UNKNOWN,
        "humidity_unknown",
        "The humidity of the air, or of the land surface, is not known",
        "No moisture in the buoyancy; `qstar`, `lhf` and `evaporation` are NaN",
    ),
    Flag(
        NOT_CONVERGED,
        "not_converged",
        "No solution was found, as when a hurricane wind is past the reach of Charnock's law",
        "NaN",
    ),
    Flag(ROUGHNESS_ASSUMED, "roughness_assumed", "Land with the default z0 of 0.1 m", "kept"),
    Flag(
        WIND_NOT_INCREASING,
        "wind_not_increasing",
        "Two levels: the wind or a height does not rise from the lower to the upper",
        "NaN",
    ),
    Flag(
        SEA_TEMPERATURE_UNDER_ICE,
        "sea_temperature_under_ice",
        "The only surface temperature is that of the water under the ice",
        "NaN",
    ),
    Flag(
        TILE_ABSENT,
        "tile_absent",
        "The cell has no such tile: it has land in it, 15 % ice or less, no water, or a skin that "
        "cannot be unmixed",
        "NaN",
    ),
    Flag(IMPLAUSIBLE_RESULT, "implausible_result", "A heat flux is beyond 2000 W/m²", "kept"),
    Flag(
        SEVERAL_SOLUTIONS,
        "several_solutions",
        "ζ lies past a fold, where the fluxes jump with the wind; or an energy balance has more "
        "than one root",
        "kept: the smallest ζ, and the warmest skin",
    ),
    Flag(SCREENED, "screened", "`observed()`: the record fails the usual screening", "kept"),
    Flag(
        INPUT_SET_ASIDE,
        "input_set_aside",
        "A roughness, snow or radiation that was not asked for has a gap; the ice fraction "
        "contradicts the skin's temperature; or COARE's warm layer missed the day's start",
        "kept: solved without that input, or as a whole cell",
    ),
)


def flag_where(condition: Values, mask: int) -> Values:
    """Return `mask` where `condition` holds, and 0 elsewhere."""
    return np.where(condition, np.int16(mask), np.int16(0))


def has(flag: Values, mask: int) -> Values:
    """Return where a flag has any of the bits of `mask`."""
    return np.not_equal(flag & mask, 0)


def fatal(flag: Values) -> Values:
    """Return where a flag leaves a point with no values."""
    return has(flag, FATAL)


def where_valid(values: dict[str, Values], flag: Values) -> dict[str, Values]:
    """Return some outputs with NaN at those points."""
    return {name: np.where(fatal(flag), np.nan, each) for name, each in values.items()}
