"""The stability functions against ζ."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sfcflux.diagnostics.stability_functions import stability_functions
from sfcflux.errors import InputError, unknown_name
from sfcflux.planning.options import listed
from sfcflux.plots import layout, style
from sfcflux.plots.series import check_color, drawn_on
from sfcflux.statistics.bins import checked_edges

_PANELS = {"psi": ["psi_m", "psi_h"], "phi": ["phi_m", "phi_h"]}
_PANELS |= {name: [name] for pair in _PANELS.values() for name in pair}


def plot_functions(
    names: Any = None,
    *,
    variable: str | None = None,
    zeta: tuple[float, float] = (0, 10),
    ax: Any = None,
    color: Any = None,
) -> Any:
    """Draw ψ_m, ψ_h, φ_m and φ_h against ζ for sets of stability functions, and return the Axes.

    Parameters
    ----------
    names
        What `stability_functions` takes or returns, a list of such, or a dict of them by label.
    variable
        "psi" or "phi" for two of the panels, or one such as "psi_m". ψ_h does not include Pr0.
    zeta
        The two ends of the axis. The first may be negative.
    ax, color
        An Axes for each panel; and one colour for all the sets, which then differ in their dashes.
    """
    if variable is not None and variable not in list(_PANELS):
        raise unknown_name("function", variable, _PANELS)
    shown = _PANELS[variable] if variable else _PANELS["psi"] + _PANELS["phi"]
    ends = checked_edges("zeta", zeta, "zeta=(-2, 1)")
    if len(ends) < 2 or not np.isfinite(ends).all():
        raise InputError(f"zeta= takes the two finite ends of the axis, not {zeta!r}.")
    given = list(names.values()) if isinstance(names, Mapping) else listed(names) or [None]
    sets = [stability_functions(each) for each in given]
    labels = [n if isinstance(n, str) else own.name for n, own in zip(given, sets, strict=True)]
    labels = list(names) if isinstance(names, Mapping) else labels
    check_color(color)

    x = np.linspace(ends[0], ends[-1], 401)
    panels = layout.panels(ax, len(shown), aspect=0.8)
    for panel, name in zip(panels, shown, strict=True):
        for number, (label, functions) in enumerate(zip(labels, sets, strict=True)):
            look = drawn_on(panel).next_look(color, number)
            panel.plot(x, getattr(functions, name)(x), label=style.as_text(label), **look)
        panel.set(xlabel=style.ZETA, ylabel=f"$\\{name}$", xlim=(x[0], x[-1]))
    layout.finish(*panels, legend={})
    return panels if len(shown) > 1 else panels[0]
