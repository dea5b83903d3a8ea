"""Check each input's stated units and sign against its values. Nothing here changes a value.

A block keeps each input's least and greatest value, so ordinary data cost nothing further.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sfcflux.core import screening
from sfcflux.core.block import Block
from sfcflux.core.reading import Reading
from sfcflux.core.screening import BOUNDS, LOWER
from sfcflux.formulas.thermodynamics import saturation_pressure_over_water, specific_humidity

#: Fewer points than this are often all gaps by chance.
_MANY_POINTS = 8
#: Codes that loggers write for a gap.
_NINES = np.array(
    [9.99, 9.999, *(10**digits - 10.0**-places for digits in range(2, 7) for places in range(4))]
)
#: Dew and frost bring a few W/m2, so a mean below this is not theirs.
_STRONGEST_DEW = -15.0
#: Inputs that are empty over land or sea, or that the fluxes can do without.
_OFTEN_EMPTY = screening.MAY_HAVE_GAPS | {*screening.OF_SOME_POINTS}


def all_gaps(name: str, source: str) -> str:
    """Return the warning on an input without a value."""
    return (
        f"{source} holds nothing but gaps where other inputs have values, in a whole chunk at "
        "least, so nothing there has a result. Pass another variable as "
        f"`{name.removeprefix(LOWER)}=`, or choose another period."
    )


def doubts(block: Block) -> Iterator[str]:
    """Yield a warning for each input of a block that was read whose values contradict its label."""
    arrays = {n: r for n, r in block.reader.readings.items() if not isinstance(r.slot, float)}
    ranges = {name: block.range_of(name) for name in arrays}
    others_have_values = any(least <= most for least, most in ranges.values())
    for name, reading in arrays.items():
        plain, (least, most) = name.removeprefix(LOWER), ranges[name]
        if least > most:
            as_mask = plain == "sea_surface_temperature" and any(
                skin in block for skin in (*screening.SKINS, "ice_temperature", "skin_emissivity")
            )
            needed = not (plain in _OFTEN_EMPTY or as_mask or reading.optional)
            if needed and others_have_values and block.size >= _MANY_POINTS:
                yield all_gaps(name, reading.source)
            continue
        bounds = BOUNDS[plain]
        if (least < bounds.lowest or most > bounds.highest) and not reading.logarithmic:
            if reading.optional and (least != 0 or most > bounds.highest):  # 0 is a usual filler
                yield screening.implausible_points(name, reading.source, optional=True)
            # Those points have their own warning, and must not hide what the others show.
            usable = reading.to_si(_values(block, plain, reading))
            if not usable.size:
                continue
            least, most = float(usable.min()), float(usable.max())
        if bounds.units == "" and reading.scale == 0.01:
            yield from _percent(block, plain, reading, 100 * most)
        elif bounds.units and not reading.logarithmic:
            yield from _nines(block, plain, reading, (least, most))
        if bounds.units == "kg/kg" and reading.scale == 1e-3:
            yield from _grams(block, plain, reading, most)
        if plain == "latent_heat_flux" and least < _STRONGEST_DEW:
            yield from _downward(block, reading)


def _values(block: Block, name: str, reading: Reading) -> Any:
    """Return an input's stored values, without its gaps and those out of bounds."""
    raw = np.ravel(block.arrays[int(reading.slot)]).astype(float)
    si = reading.to_si(raw)
    return raw[(si >= BOUNDS[name].lowest) & (si <= BOUNDS[name].highest)]


def _percent(block: Block, name: str, reading: Reading, most: float) -> Iterator[str]:
    is_humidity = name.startswith("relative_humidity")
    if not (0 < most <= 1.5 if is_humidity else 0.3 < most <= 1.05):
        return
    # True percentages of ice or land can stay this low, but then seldom and at few points.
    common = np.mean(_values(block, name, reading) > 0.3) > 0.1
    telling = common and (most >= 0.9 or block.size >= _MANY_POINTS)
    if is_humidity or telling or abs(most - 1) < 1e-3:  # a full cell, to within its packing
        yield (
            f"{reading.source} is labelled as a percentage, but its values look like fractions. "
            f"They are read as labelled. If they are fractions, pass `units={{{name!r}: '1'}}`."
        )


def _grams(block: Block, name: str, reading: Reading, most: float) -> Iterator[str]:
    if "air_temperature" not in block:
        return
    warmest = block.range_of("air_temperature")[1]
    if not 0 < warmest <= BOUNDS["air_temperature"].highest:
        return
    # Values in kg/kg that are read as g/kg reach a thousandth of saturation, or a little more.
    if 0 < most < 2e-3 * specific_humidity(saturation_pressure_over_water(warmest), 1e5):
        yield (
            f"{reading.source} is labelled g/kg, but its values look like kg/kg. They are read as "
            f"labelled. If they are kg/kg, pass `units={{{name!r}: 'kg/kg'}}`."
        )


def _nines(block: Block, name: str, reading: Reading, ends: tuple[float, float]) -> Iterator[str]:
    # 999 hPa, 99 kPa, a wind from 99° and a hub at 99 m are all common.
    if any(word in name for word in ("pressure", "direction", "height")):
        return
    for end in dict.fromkeys(ends):
        raw = (end - reading.offset) / reading.scale
        close = np.abs(abs(raw) / _NINES - 1) < 2e-7  # float32's rounding
        if not close.any():
            continue
        values = _values(block, name, reading)
        coded = np.abs(values / raw - 1) < 2e-7
        rest = values[~coded]
        # A real value has others near it. A steady displacement has none.
        apart = rest.size and np.abs(rest - raw).min() > max(np.ptp(rest) / 2, 0.2 * abs(raw))
        if coded.sum() > 1 and (apart or (not rest.size and "wind" in name)):
            code = np.copysign(_NINES[close][0], raw)
            yield (
                f"{reading.source} repeats the value {code:.10g}, which looks like a code for a "
                f"gap but is read as {name}. If it is one, open the file with "
                f"`gaps=[{code:.10g}]`."
            )


def _downward(block: Block, reading: Reading) -> Iterator[str]:
    flux = reading.to_si(_values(block, "latent_heat_flux", reading))
    if flux.size < 2 or flux.mean() >= _STRONGEST_DEW:
        return
    # At night a measured flux is noise of either sign, which carries next to no energy.
    if np.mean(flux <= 0) >= 0.9 or flux[flux > 0].sum() < -0.05 * flux.sum():
        yield (
            f"The latent heat flux from {reading.source} is downward nearly everywhere, so its "
            "sign, and that of the sensible heat flux, may be the reverse of its label. They are "
            "read as labelled. To turn one, <python>give it the attribute positive='down' or "
            "'up'</python><shell>set its attribute 'positive' to 'down' or 'up'</shell>."
        )
