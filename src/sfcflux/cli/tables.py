"""Statistics as tables for the terminal."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sfcflux.errors import InputError
from sfcflux.results.provenance import settings

_MOST_NUMBERS = 100_000
_PERCENT, _COUNT, _VALUE, _LABEL = "{:.1f} %", "{:,.0f}", "{:.4g}", "{:g}"

#: The texts of a table by the titles of its columns.
Columns = dict[str, list[str]]


def require_printable(result: xr.Dataset) -> None:
    """Refuse, before any work, a table that nobody could read."""
    if (size := sum(each.size for each in result.values())) > _MOST_NUMBERS:
        raise InputError(
            f"The table would have {size:,} numbers. Save it with -o result.nc or "
            "-o result.csv, or draw it with -o result.png."
        )


def classes(result: xr.Dataset) -> str:
    """Return the shares of the stability classes in percent, with a column for each."""
    shares = result["frequency"]
    columns = {
        str(n): (100 * shares.sel(stability=n), _PERCENT) for n in shares["stability"].values
    }
    return _text(_rows(shares, "stability", columns | {"points": (shares["n_points"], _COUNT)}))


def bins(result: xr.Dataset) -> str:
    """Return a histogram in percent, with a row for each bin."""
    shares = result["frequency"]
    return _text(_rows(shares, None, {"share": (100 * shares, "{:.2f} %")}))


def statistics(result: xr.Dataset) -> str:
    """Return the rows of each variable in turn, with a column for each statistic or score."""
    dim, parts = "score" if "score" in result.dims else "statistic", []
    for name, values in result.items():
        if dim not in values.dims:
            values = values.expand_dims({dim: settings(values)["statistics"]["stats"]})
        columns = {}
        for label in map(str, values[dim].values):
            own, form = values.sel({dim: label}), _COUNT if label == "count" else _VALUE
            columns[label] = (
                (100 * own, _PERCENT) if label in ("share", "coverage") else (own, form)
            )
        units = values.attrs.get("units", "1")
        title = f"{name} [{units}]" if units != "1" else str(name)
        parts.append(f"{title}\n{_text(_rows(values, dim, columns))}")
    return "\n\n".join(parts)


def footnote(result: xr.Dataset) -> str:
    """Return a last line for a table of whole cells, if nobody asked for those."""
    if any(settings(each).get("leads_included") for each in result.values()):
        return "\n\nThese are whole cells: any sea ice includes its leads."
    return ""


def _rows(
    result: xr.DataArray, across: Hashable, columns: Mapping[str, tuple[xr.DataArray, str]]
) -> Columns:
    """Return the labels of every dim but `across`, then the `columns`, each in its format."""
    sizes = {dim: n for dim, n in result.sizes.items() if dim not in (across, "bound")}
    labels: dict[str, xr.DataArray] = {}
    for dim in sizes:
        if f"{dim}_lower" in result.coords:
            labels |= {f"{dim} >=": result[f"{dim}_lower"], f"{dim} <": result[f"{dim}_upper"]}
        else:
            labels[str(dim)] = result[dim]
    texts = {title: _texts(values, sizes, _LABEL) for title, values in labels.items()}
    for title, (values, form) in columns.items():
        if "bound" not in values.dims:
            texts[title] = _texts(values, sizes, form)
            continue
        forms = {"estimate": form} | dict.fromkeys(["lower", "upper"], form.removesuffix(" %"))
        parts = (_texts(values.sel(bound=bound), sizes, own) for bound, own in forms.items())
        texts[title] = [
            value if lower == "-" else f"{value} ({lower} to {upper})"
            for value, lower, upper in zip(*parts, strict=True)
        ]
    if "period_fraction" in result.coords and (result["period_fraction"] < 0.9995).any():
        texts["of period"] = _texts(100 * result["period_fraction"], sizes, _PERCENT)
    return texts


def _texts(array: xr.DataArray, sizes: Mapping[Any, int], form: str) -> list[str]:
    values = array.variable.set_dims(sizes).values.ravel()
    if values.dtype.kind in "fiu":
        return ["-" if np.isnan(value) else _number(value, form) for value in values]
    return pd.Index(values).astype(str).tolist()


def _number(value: float, form: str) -> str:
    """Return a number as text, with the digits of a pressure or of a station's number in full."""
    is_pressure = form == _VALUE and 9999 < abs(value) < 1e7
    is_long_label = form == _LABEL and 1e5 <= abs(value) < 1e15
    return f"{value:.0f}" if is_pressure or is_long_label else form.format(value)


def _text(columns: Columns) -> str:
    return pd.DataFrame(columns).to_string(index=False, col_space={t: len(t) + 1 for t in columns})
