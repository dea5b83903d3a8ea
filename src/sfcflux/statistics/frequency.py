"""Shares of the weight: a histogram, and the share of each stability class."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sfcflux.errors import InputError, unknown_name
from sfcflux.statistics.angles import wrapped_angles
from sfcflux.statistics.bins import (
    DEFAULT_EDGES,
    Bins,
    bin_coords,
    checked_edges,
    finite,
    in_units_of,
)
from sfcflux.statistics.classes import stability_classes
from sfcflux.statistics.measures import Shares
from sfcflux.statistics.reduction import Choices, Reduction


def _edges(
    values: xr.DataArray, bins: Any, source: xr.Dataset, *, joint: bool
) -> tuple[float, ...]:
    """Return the finite edges for a variable: `bins`, checked, or its default."""
    name = str(values.name)
    example = (
        f"`bins={{{name!r}: [0, 1, 2]}}`"
        if joint
        else "<python>bins=np.linspace(0, 1, 21)</python><shell>--bins 0:1:0.05</shell>"
    )
    if bins is not None:
        return finite(checked_edges("bins", in_units_of(values, bins, source), example))
    if name not in DEFAULT_EDGES:
        raise InputError(
            f"There are default bins for {' and '.join(DEFAULT_EDGES)}, but not for {name!r}. "
            f"Give the edges, such as {example}."
        )
    return tuple(DEFAULT_EDGES[name].tolist())


def _bins_by_name(names: Sequence[str], bins: Any) -> Mapping[str, Any]:
    if isinstance(bins, Mapping):
        for name in bins:
            if name not in names:
                raise unknown_name("variable for the bins:", name, names)
        return bins
    if bins is not None and len(names) > 1:
        raise InputError(
            "A joint histogram takes the edges of each variable by its name, as in "
            f"`bins={{{names[-1]!r}: [0, 1, 2]}}`."
        )
    return {names[0]: bins}


def histogram(
    arrays: Sequence[xr.DataArray],
    *,
    source: xr.Dataset,
    bins: Any = None,
    **choices: Unpack[Choices],
) -> xr.DataArray:
    """Return the weighted share of the points in each bin.

    Parameters
    ----------
    arrays
        One named variable, or several for a joint histogram. NaN is left out; infinite values fall
        in the open end bins.
    source
        The Dataset that holds their cell areas, position and time.
    bins
        Increasing edges, in the variable's units unless they have their own; or such edges by
        name. Bins are closed below, and an open one is added at each end.

    Returns
    -------
    xarray.DataArray
        ``frequency`` on (groups, kept dims, bins, bound), lazy if an input is. Shares sum to 1, or
        are NaN where there are no points. ``n_points`` and ``weight`` hold their number and total
        weight.

    Examples
    --------
    >>> ds = xr.Dataset({"rib": ("x", [-0.2, 0.0, 0.07, np.inf, np.nan])})
    >>> histogram([ds.rib], source=ds, bins=[0, 0.07]).values.tolist()
    [0.25, 0.25, 0.5]
    """
    names, joint = [str(array.name) for array in arrays], len(arrays) > 1
    given = _bins_by_name(names, bins)
    edges = [_edges(a, given.get(str(a.name)), source, joint=joint) for a in arrays]
    arrays = list(map(wrapped_angles, arrays, edges))
    reduction = Reduction(arrays, source, **choices)
    frequency = reduction.apply(Shares(tuple(map(Bins, edges))), arrays, names)
    for array, own in zip(arrays, edges, strict=True):
        frequency = frequency.assign_coords(bin_coords(array, (-np.inf, *own, np.inf)))
    stated = {
        name: own for name, own in zip(names, edges, strict=True) if given.get(name) is not None
    }
    settings = {"variable": names, "bins": stated}
    if not joint:
        settings = {"variable": names[0], "bins": stated.get(names[0])}  # type: ignore[dict-item]
    label = " and ".join(array.attrs.get("long_name", array.name) for array in arrays)
    made = max(arrays, key=lambda array: "sfcflux_settings" in array.attrs)
    return _named(frequency, label, reduction.provenance(made, settings))


def stability_frequency(
    values: xr.DataArray,
    *,
    source: xr.Dataset,
    variable: str | None = None,
    **choices: Unpack[Choices],
) -> xr.DataArray:
    """Return the weighted share of each stability class, along the dim ``stability``.

    `values` are those of `variable`, or of the classes' own. By default the classes are
    unstable (Ri_b < 0), weakly stable, and strongly stable (Ri_b >= `threshold`, 0.07).
    ``classes="obukhov"`` gives seven, by the Obukhov length. The rest is as in `histogram`.

    Examples
    --------
    >>> ds = xr.Dataset({"rib": ("x", [-0.2, 0.0, 0.07, 3.0])})
    >>> stability_frequency(ds.rib, source=ds).to_series().to_dict()
    {'unstable': 0.25, 'weakly_stable': 0.25, 'strongly_stable': 0.5}
    """
    classes = choices.get("classes")
    system = stability_classes(classes, choices.get("threshold"), variable)
    reduction = Reduction([values], source, **choices)
    frequency = reduction.apply(Shares((system.bins,)), [values], ["stability"])
    settings = {
        "variable": system.variable,
        "classes": classes if isinstance(classes, str | None) else system.bins.edges,
        "threshold": system.threshold,
    }
    frequency = frequency.assign_coords(stability=system.labels)
    return _named(frequency, "the stability class", reduction.provenance(values, settings))


def _named(shares: xr.DataArray, label: str, made: Mapping[str, Any]) -> xr.DataArray:
    attrs = {"units": "1", **made, "long_name": f"relative frequency of {label}"}
    return shares.rename("frequency").assign_attrs(attrs)
