"""Roughness lengths [m] of sea ice, as functions of the ice concentration A.

Each is the length of the ice's part of a cell. The form drag of the floes' edges is therefore per
unit area of ice: that of the whole cell is A times as much.
"""

import numpy as np

from sfcflux.constants import VON_KARMAN
from sfcflux.physics.arrays import Values
from sfcflux.physics.laws import BLENDING_HEIGHT

#: z0 [m] and z0h/z0 of level ice in Lüpkes and Gryanik (2015).
_SKIN_Z0, _SKIN_RATIO = 0.69e-3, 0.2


def length_from_drag(drag: Values) -> Values:
    """Return z0 [m] from a neutral 10 m drag coefficient."""
    return BLENDING_HEIGHT * np.exp(-VON_KARMAN / np.sqrt(drag))


def _factor(length: Values) -> Values:
    """Return k/ln(10 m / length): a neutral coefficient is the product of two of these."""
    return VON_KARMAN / np.log(BLENDING_HEIGHT / length)


def ifs_ice(a: Values) -> Values:
    """Return z0 as in the ECMWF model, which peaks at half cover."""
    return np.maximum(1e-3, 0.93e-3 * (1 - a) + 6.05e-3 * np.exp(-17 * np.square(a - 0.5)))


def luepkes2012(a: Values) -> Values:
    """Return z0 with the form drag of Lüpkes et al. (2012), in its simplest form."""
    return length_from_drag(1.6e-3 + 3.67e-3 * (1 - a))


def luepkes2012_full(a: Values) -> Values:
    """Return z0 likewise, with the freeboard and the floes' length as functions of A."""
    freeboard, closed = 0.534 * a + 0.286 * (1 - a), 1 / (1 - 8 / 300)
    floe_length = 8 * closed / (closed - a)
    wind_at_edge = np.square(np.log(freeboard / 3.27e-4) / np.log(10 / 3.27e-4))
    form = 0.15 * wind_at_edge * np.power(1 - a, 0.1) * freeboard / floe_length
    return length_from_drag(1.6e-3 + form)


def andreas2010_marginal(a: Values) -> Values:
    """Return z0 of summer and marginal ice (Andreas et al. 2010)."""
    return length_from_drag(1.4e-3 + 2.333e-3 * (1 - a))


def _form_drag_2015(a: Values) -> Values:
    return 3.46e-3 * np.power(1 - a, 1.4)


def luepkes2015(a: Values) -> Values:
    """Return z0 with the form drag of Lüpkes and Gryanik (2015)."""
    return length_from_drag(_factor(_SKIN_Z0) ** 2 + _form_drag_2015(a))


def luepkes2015_heat(a: Values) -> Values:
    """Return z0h, with that form drag's share in the transfer of heat."""
    form = _form_drag_2015(a)
    heat = _factor(_SKIN_Z0) * _factor(_SKIN_RATIO * _SKIN_Z0)
    heat = heat + form / (1 - np.log(_SKIN_RATIO) * np.sqrt(a * form) / VON_KARMAN)
    return length_from_drag(np.square(heat / _factor(luepkes2015(a))))
