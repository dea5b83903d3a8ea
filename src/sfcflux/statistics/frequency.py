"""The two statistics: a histogram, and the share of each stability class."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sfcflux.calls.arguments import listed_values
from sfcflux.cf import text
from sfcflux.errors import InputError
from sfcflux.inputs import Request
from sfcflux.statistics.bins import Bins, bin_edges
from sfcflux.statistics.classes import stability_classes
from sfcflux.statistics.reduction import Dims, binned_shares


def _in_units_of(values: xr.DataArray, bins: Any, source: xr.Dataset) -> Any:
    """Return edges in the units of the values that they sort."""
    if bins is None:
        return None
    read = partial(listed_values, source, Request(), "bins", units=text(values, "units") or "1")
    try:
        edges = read(bins)
    except InputError:
        if hasattr(bins, "units"):
            raise
        return bins  # bin_edges says what they must be
    if "difference" in text(values, "units_metadata") and hasattr(bins, "units"):
        # An edge of 0 °C is one of 0 K here.
        edges = edges - read(xr.DataArray(0.0, attrs={"units": str(bins.units)}))
    return edges.tolist()


def histogram(
    values: xr.DataArray,
    *,
    source: xr.Dataset,
    bins: ArrayLike | None = None,
    dim: Dims = None,
    freq: str | None = None,
    groupby: str | xr.DataArray | None = None,
    where: xr.DataArray | None = None,
    weights: xr.DataArray | bool | None = None,
) -> xr.DataArray:
    """Return the weighted share of `values` in each bin.

    Parameters
    ----------
    values
        A named variable. NaN is left out; infinite values fall in the open end bins.
    source
        The Dataset that holds its cell areas, position and time.
    bins
        Increasing edges, in the units of `values` unless they have their own. Bins are closed
        below, and an open one is added at each end.
    dim
        The dims to reduce; by default all but ``scheme``. ``"time"`` stands for time by any name.
    freq, groupby
        Consecutive periods (``"1D"``), or a climatology (``"time.hour"``).
    where
        True at the points to count.
    weights
        By default the cells' areas; False for equal weights.

    Returns
    -------
    xarray.DataArray
        ``frequency`` on (group, kept dims, bin), lazy if an input is. Shares sum to 1, or are NaN
        where there are no points. ``n_points`` and ``weight`` hold their number and total weight.

    Examples
    --------
    >>> ds = xr.Dataset({"rib": ("x", [-0.2, 0.0, 0.07, np.inf, np.nan])})
    >>> histogram(ds.rib, source=ds, bins=[0, 0.07]).values.tolist()
    [0.25, 0.25, 0.5]
    """
    name = str(values.name)
    edges = bin_edges(name, _in_units_of(values, bins, source))
    frequency = binned_shares(
        values,
        Bins(edges),
        name,
        {"variable": name, "bins": None if bins is None else edges},
        source=source,
        dim=dim,
        freq=freq,
        groupby=groupby,
        where=where,
        weights=weights,
    )
    lower, upper = np.array([-np.inf, *edges]), np.array([*edges, np.inf])
    label = values.attrs.get("long_name", name)
    units = {"units": values.attrs["units"]} if "units" in values.attrs else {}
    axis = {
        name: ((lower + upper) / 2, label),
        f"{name}_lower": (lower, "lower edge of the bin (included)"),
        f"{name}_upper": (upper, "upper edge of the bin"),
    }
    return frequency.assign_coords(
        {
            key: xr.Variable(name, data, {"long_name": words, **units}, {"_FillValue": None})
            for key, (data, words) in axis.items()
        }
    ).assign_attrs(long_name=f"relative frequency of {label}")


def stability_frequency(
    values: xr.DataArray,
    *,
    source: xr.Dataset,
    threshold: float | None = None,
    classes: str | None = None,
    dim: Dims = None,
    freq: str | None = None,
    groupby: str | xr.DataArray | None = None,
    where: xr.DataArray | None = None,
    weights: xr.DataArray | bool | None = None,
) -> xr.DataArray:
    """Return the weighted share of each stability class, along the dim ``stability``.

    `values` is the variable that ``class_variable(classes)`` names. By default the classes are
    unstable (Ri_b < 0), weakly stable, and strongly stable (Ri_b >= `threshold`, 0.07).
    ``classes="obukhov"`` gives seven, by the Obukhov length. The rest is as in `histogram`.

    Examples
    --------
    >>> ds = xr.Dataset({"rib": ("x", [-0.2, 0.0, 0.07, 3.0])})
    >>> stability_frequency(ds.rib, source=ds).to_series().to_dict()
    {'unstable': 0.25, 'weakly_stable': 0.25, 'strongly_stable': 0.5}
    """
    system = stability_classes(classes, threshold)
    if values.name != system.variable:
        raise InputError(f"These classes sort {system.variable!r}, but got {values.name!r}.")
    frequency = binned_shares(
        values,
        system.bins,
        "stability",
        {"variable": system.variable, "classes": classes, "threshold": system.threshold},
        source=source,
        dim=dim,
        freq=freq,
        groupby=groupby,
        where=where,
        weights=weights,
    )
    attrs = {"long_name": "stability class"} | (
        {} if system.threshold is None else {"threshold": system.threshold}
    )
    return frequency.assign_coords(
        stability=("stability", np.array(system.names, dtype=object), attrs)
    ).assign_attrs(long_name="relative frequency of the stability class")
