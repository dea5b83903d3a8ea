"""Weighted means, spreads, extremes and quantiles of a variable."""

import re
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Unpack

import numpy as np
import xarray as xr

from sfcflux.cf import text
from sfcflux.core.state import RICHARDSON
from sfcflux.errors import InputError, unknown_name
from sfcflux.inputs.pointwise import pointwise
from sfcflux.planning.options import listed
from sfcflux.statistics.angles import is_direction
from sfcflux.statistics.measures import MOMENTS, Measure, Moments
from sfcflux.statistics.quantiles import Quantiles
from sfcflux.statistics.reduction import Choices, Reduction

#: The statistics that do not have the variable's units.
_NUMBERS = ("share", "count", "coverage")
#: Units whose values lie far from 0 and close together.
_NARROW = ("K", "Pa", "hPa")
#: These grow without bound in calm or in neutral air, so that a few points would decide a mean.
_HEAVY_TAILED = (*RICHARDSON, "zeta", "obukhov_length", "inverse_obukhov_length")


def _level(name: Any) -> float | None:
    """Return the level of a quantile, such as "25%"."""
    found = re.fullmatch(r"(\d+(?:\.\d*)?) ?%", "50%" if name == "median" else str(name))
    return float(found[1]) / 100 if found and float(found[1]) <= 100 else None


def usual_statistic(name: Hashable) -> str:
    """Return the statistic that a variable gets by default."""
    return "median" if name in _HEAVY_TAILED else "mean"


def statistic_names(stats: Any) -> list[str]:
    """Return the statistics that the option `stats` names."""
    names = listed(stats)
    for name in names:
        if not isinstance(name, str) or (name not in MOMENTS and _level(name) is None):
            raise unknown_name("statistic", name, [*MOMENTS, "median", "25%", "97.5%"])
    if not names:
        raise InputError("`stats=` is empty. Name some, such as `stats=['mean', 'std']`.")
    return list(dict.fromkeys(map(str, names)))


def _check_is_a_quantity(values: xr.DataArray, names: Sequence[str]) -> None:
    """Refuse the statistics that directions, flags and codes do not have."""
    if is_direction(values) and not {"count", "coverage"}.issuperset(names):
        raise InputError(
            f"Directions lie on a circle, so {values.name!r} has no plain mean or quantile. Take "
            "those of 'eastward_wind' and 'northward_wind', or a histogram of the direction."
        )
    codes = [values.attrs[key] for key in ("flag_values", "flag_masks") if key in values.attrs]
    # The mean of a mask of 0 and 1 is a share.
    is_coded = any({*re.findall(r"-?\d+(?:\.\d+)?", str(each))} - {"0", "1"} for each in codes)
    if is_coded and not {"count", "coverage", "min", "max"}.issuperset(names):
        count = f"Count each with `stats='count'` and `groupby={values.name!r}`, or take"
        raise InputError(
            f"{values.name!r} holds codes, which have no mean or quantile. "
            f"{'Take' if 'flag_masks' in values.attrs else count} the mean of a boolean variable "
            "that marks one of them."
        )


def _measures(
    values: xr.DataArray, names: Sequence[str], reduction: Reduction, *, is_default: bool
) -> Iterator[tuple[Measure, list[str]]]:
    """Yield each measure that the statistics need, with those that it gives."""
    plain = [name for name in names if name in MOMENTS and name != "share"]
    for own in filter(None, (plain, ["share"] * ("share" in names))):
        yield Moments(str(values.name), tuple(own)), own
    if levels := {name: level for name in names if (level := _level(name)) is not None}:
        narrow = text(values, "units") in _NARROW and "diff" not in text(values, "units_metadata")
        sizes = reduction.n_points, reduction.n_results
        wanted = [1 - level if _is_length(values) else level for level in levels.values()]
        # A default is never refused for its size.
        yield Quantiles(wanted, *sizes, narrow=narrow, may_widen=is_default), [*levels]


def _is_length(values: xr.DataArray) -> bool:
    """Return whether a variable is the Obukhov length, which passes through infinity at neutral."""
    return text(values, "standard_name") == "atmosphere_obukhov_length"


def _reciprocal(values: xr.DataArray) -> xr.DataArray:
    return pointwise(np.reciprocal, values, dtype=np.result_type(values.dtype, np.float32))


def _applied(
    reduction: Reduction, measure: Measure, values: xr.DataArray, called: str | None
) -> xr.DataArray:
    """Return a measure along the dim ``statistic``. The quantiles of L are 1 over those of 1/L."""
    inverted = isinstance(measure, Quantiles) and _is_length(values)
    sorted_values = _reciprocal(values) if inverted else values
    result = reduction.apply(measure, [sorted_values], ["statistic"], called=called)
    result = result.drop_vars(["n_points", "weight"])
    if not inverted:
        return result
    if "bound" in result.dims:
        result = result.isel(bound=[0, 2, 1]).assign_coords(bound=result["bound"])
    return result.copy(data=_reciprocal(result).data)


def aggregate(
    values: xr.DataArray, *, source: xr.Dataset, stats: Any = None, **choices: Unpack[Choices]
) -> xr.DataArray:
    """Return weighted statistics of `values`, on (statistic, groups, kept dims, bound).

    Examples
    --------
    >>> ds = xr.Dataset({"shf": ("lat", [10.0, 40.0])}, {"lat": [0, 60]})
    >>> aggregate(ds.shf, source=ds, stats=["mean", "max"]).round(9).values.tolist()
    [20.0, 40.0]
    """
    names = statistic_names(usual_statistic(values.name) if stats is None else stats)
    _check_is_a_quantity(values, names)
    reduction = Reduction([values], source, **choices)
    shows_losses = "coverage" in names or names == ["count"]
    called = None if shows_losses else "mean" if "mean" in names else "statistic"
    parts: list[xr.DataArray] = []
    order: list[str] = []
    for measure, own in _measures(values, names, reduction, is_default=stats is None):
        parts.append(_applied(reduction, measure, values, None if parts else called))
        order += own
    result = parts[0]
    if len(parts) > 1:
        result = xr.concat(parts, "statistic", coords="minimal", compat="override", join="override")
        result = result.isel(statistic=[*map(order.index, names)])
    result = result.transpose("statistic", ...)
    if result.chunks:
        result = result.copy(data=result.data.rechunk({0: -1}))

    label = values.attrs.get("long_name", str(values.name))
    attrs = {key: values.attrs[key] for key in ("units", "units_metadata") if key in values.attrs}
    if numbers := [name for name in names if name in _NUMBERS]:
        mixed = attrs | {"comment": f"{' and '.join(numbers)}: in units of 1"}
        attrs = {"units": "1"} if numbers == names else mixed
    if isinstance(stats, str | None):
        result, label = result.isel(statistic=0, drop=True), f"{names[0]} of {label}"
    else:
        labels = "statistic", np.array(names, dtype=object), {"long_name": "statistic"}
        result = result.assign_coords(statistic=labels)
    made = reduction.provenance(values, {"variable": str(values.name), "stats": names})
    return result.rename(values.name).assign_attrs(attrs, long_name=label, **made)
