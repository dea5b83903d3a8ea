"""Roughness lengths that follow the flow, with their logarithmic derivatives."""

import math

from sfcflux.constants import GRAVITY, VISCOSITY, VON_KARMAN
from sfcflux.physics import laws
from sfcflux.physics.arrays import Array
from sfcflux.physics.kernel.elementary import exp, log
from sfcflux.physics.kernel.jit import compiled, inlined
from sfcflux.physics.kernel.lanes import LANES, Pool
from sfcflux.physics.laws import BLENDING_HEIGHT, HEAT, MOISTURE, MOMENTUM, Laws

#: A length [m] and d ln(length) / d ln(u*).
Length = tuple[float, float]


@inlined
def _charnock(ustar: float, coefficient: float) -> Length:
    """Smooth flow plus Charnock's (1955) waves."""
    smooth = 0.11 * VISCOSITY / ustar
    waves = coefficient * (1 / GRAVITY) * ustar * ustar
    return smooth + waves, (2 * waves - smooth) / (smooth + waves)


@inlined
def _coare(ustar: float) -> Length:
    """COARE 3.5 (Edson et al. 2013), whose coefficient grows with the neutral 10 m wind.

    That wind depends on z0 in turn, so Newton's method finds the pair.
    """
    scale = ustar * (1 / VON_KARMAN)
    wind, z0, slope = min(11.5 * scale, 19.0), 0.0, 0.0
    for _ in range(4):
        z0, slope = _charnock(ustar, 0.0017 * wind - 0.005)
        log_z0_per_wind = 0.0017 / GRAVITY * ustar * ustar / z0
        damping = 1 / (1 + scale * log_z0_per_wind)
        wind += (scale * log(10 / z0) - wind) * damping
        if wind < 19:
            slope = (slope + log_z0_per_wind * wind) * damping
        wind = min(wind, 19.0)
    return z0, slope


@inlined
def _winter_ice(ustar: float) -> Length:
    """Andreas et al. (2010), for compact, snow-covered ice."""
    smooth = 0.135 * VISCOSITY / ustar
    tanh = 1 - 2 / (exp(min(26 * ustar, 100.0)) + 1)
    rough = 2.3e-4 * tanh * tanh
    z0 = smooth + rough * tanh
    return z0, (39 * ustar * rough * (1 - tanh * tanh) - smooth) / z0


@inlined
def _coare_scalar(reynolds: float) -> Length:
    """The scalar roughness of COARE 3.5, and d ln / d ln(Re)."""
    length = 5.8e-5 * exp(-0.72 * log(reynolds))
    return min(length, 1.6e-4), -0.72 if length < 1.6e-4 else 0.0


@inlined
def _andreas_ratio(reynolds: float, heat: bool) -> Length:
    """z0h/z0 or z0q/z0 over snow and ice (Andreas 1987), and d ln / d ln(Re)."""
    if reynolds <= 0.135:
        b0, b1, b2 = (1.250, 0.0, 0.0) if heat else (1.610, 0.0, 0.0)
    elif reynolds < 2.5:
        b0, b1, b2 = (0.149, -0.550, 0.0) if heat else (0.351, -0.628, 0.0)
    else:
        b0, b1, b2 = (0.317, -0.565, -0.183) if heat else (0.396, -0.512, -0.180)
    r = log(reynolds)
    return exp(b0 + r * (b1 + r * b2)), b1 + 2 * b2 * r


@inlined
def _zilitinkevich_ratio(reynolds: float) -> Length:
    """z0h/z0 over land (Zilitinkevich 1995, with C = 0.1), and d ln / d ln(Re)."""
    exponent = max(-0.1 * VON_KARMAN * math.sqrt(reynolds), -600.0)
    return exp(exponent), exponent / 2


@compiled
def _momentum(w: Pool, surface: Laws, given: Array, z0: Array, z0_y: Array) -> None:
    if surface.momentum == laws.CHARNOCK:
        for i in range(LANES):
            z0[i], z0_y[i] = _charnock(w.ustar[i], surface.charnock)
    elif surface.momentum == laws.COARE:
        for i in range(LANES):
            z0[i], z0_y[i] = _coare(w.ustar[i])
    elif surface.momentum == laws.WINTER_ICE:
        for i in range(LANES):
            z0[i], z0_y[i] = _winter_ice(w.ustar[i])
    else:
        for i in range(LANES):
            z0[i] = given[i]


@compiled
def _scalar(w: Pool, law: int, tile: int, which: int) -> None:
    z0, z0_y = w.length[tile, MOMENTUM], w.length_y[tile, MOMENTUM]
    length, length_y, length_x = w.length[tile, which], w.length_y[tile, which], w.length_x[which]
    if law == laws.VISCOUS:  # the ECMWF model's sea
        factor = (0.40 if which == HEAT else 0.62) * VISCOSITY
        for i in range(LANES):
            length[i], length_y[i] = factor / w.ustar[i], -1.0
    elif law == laws.COARE_SCALAR:
        for i in range(LANES):
            length[i], slope = _coare_scalar(w.ustar[i] * z0[i] * (1 / VISCOSITY))
            length_y[i] = slope * (1 + z0_y[i])
    elif law == laws.ANDREAS_SCALAR:
        for i in range(LANES):
            ratio, slope = _andreas_ratio(w.ustar[i] * z0[i] * (1 / VISCOSITY), which == HEAT)
            length[i], length_y[i] = z0[i] * ratio, z0_y[i] + slope * (1 + z0_y[i])
    elif law == laws.ZILITINKEVICH_SCALAR:  # the only law that goes with a canopy
        for i in range(LANES):
            ratio, slope = _zilitinkevich_ratio(w.ustar[i] * z0[i] * (1 / VISCOSITY))
            length[i], length_y[i] = z0[i] * ratio, z0_y[i] + slope * (1 + z0_y[i])
        for i in range(LANES):
            length_x[i] = w.length_x[MOMENTUM, i] * (1 + length_y[i])
    else:
        given = w.given[tile, which]
        for i in range(LANES):
            length[i] = given[i]


@compiled
def _canopy(w: Pool, height: float, displacement: float, growth: float) -> None:
    """Change z0 and the displacement with stability (Zilitinkevich et al. 2008)."""
    for i in range(LANES):
        s = height / VON_KARMAN * w.inverse_length[i] if w.side[i] != 0 else 0.0
        root = exp(log(max(-s, 1e-300)) * (1 / 3))
        if s >= 0:
            factor = 1 / (1 + 8.13 * s)
            factor_x = factor - 1
            lift = (height - displacement) * s / (1.05 + s)
            lift_x = lift * 1.05 / (1.05 + s)
        else:
            factor = 1 + growth * root
            factor_x = (1 - 1 / factor) / 3
            kept = 1 / (1 + 0.56 * root)
            lift = displacement * (kept - 1)
            lift_x = lift * kept / 3
        w.length[0, MOMENTUM, i] *= factor
        w.length_x[MOMENTUM, i], w.lift[i], w.lift_x[i] = factor_x, lift, lift_x


@inlined
def _coefficient(w: Pool, tile: int, which: int, i: int) -> Length:
    """Return 1/ln(10 m / length), a factor of a neutral coefficient, and its d ln."""
    factor = 1 / (math.log(BLENDING_HEIGHT) - log(w.length[tile, which, i]))
    return factor, factor * w.length_y[tile, which, i]


@inlined
def _store(w: Pool, which: int, i: int, logarithm: float, factor_y: float) -> None:
    w.length[0, which, i] = BLENDING_HEIGHT * exp(-logarithm)
    w.length_y[0, which, i] = factor_y * logarithm


@inlined
def _blend_scalar(w: Pool, which: int, i: int, first: Length, second: Length, cell: Length) -> None:
    a, a_y = _coefficient(w, 0, which, i)
    b, b_y = _coefficient(w, 1, which, i)
    a, b = a * first[0] * (1 - w.share[i]), b * second[0] * w.share[i]
    inverse = 1 / (a + b)
    mean_y = (a * (a_y + first[1]) + b * (b_y + second[1])) * inverse
    _store(w, which, i, cell[0] * inverse, mean_y - cell[1])


@compiled
def _blend(w: Pool) -> None:
    """Give the cell the lengths of the area-mean neutral 10 m coefficients of its two surfaces."""
    for i in range(LANES):
        first, second = _coefficient(w, 0, MOMENTUM, i), _coefficient(w, 1, MOMENTUM, i)
        a, b = first[0] ** 2 * (1 - w.share[i]), second[0] ** 2 * w.share[i]
        inverse = 1 / (a + b)
        cell = math.sqrt(a + b), (a * first[1] + b * second[1]) * inverse
        _store(w, MOMENTUM, i, cell[0] * inverse, cell[1])
        _blend_scalar(w, HEAT, i, first, second, cell)
        _blend_scalar(w, MOISTURE, i, first, second, cell)


@compiled
def update_roughness(w: Pool, surfaces: tuple[Laws, Laws], blended: bool) -> None:
    """Set the cell's roughness lengths, `w.length[0]`, for the trial u* and L of each lane."""
    if blended:  # the derivatives of fixed lengths were overwritten with the cell's
        for which in range(3):
            for i in range(LANES):
                w.length_y[0, which, i] = 0
    for tile in range(1 + blended):
        surface = surfaces[tile]
        z0, z0_y = w.length[tile, MOMENTUM], w.length_y[tile, MOMENTUM]
        _momentum(w, surface, w.given[tile, MOMENTUM], z0, z0_y)
        if surface.canopy_height > 0:
            _canopy(w, surface.canopy_height, surface.canopy_displacement, surface.canopy_growth)
        for which in range(HEAT, MOISTURE + 1):
            _scalar(w, surface.heat if which == HEAT else surface.moisture, tile, which)
    if blended:
        _blend(w)
