"""A Dataset as CSV, rendered a chunk at a time."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sfcflux.files.tables.cells import FORMULA_AHEAD, is_missing
from sfcflux.files.writing.computing import compute

_ROWS_AT_ONCE = 50_000

# What a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NOT_PLAIN_TEXT = re.compile(
    r"[\s\"]*[-=+@'＝＋－＠#]|[\t\n]|\s*[($€£]?[.,]?\d|(true|false|inf(inity)?)$"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\W*\d+$",
    re.I,
)


def as_text(label: object) -> str:
    """Return a label that a spreadsheet keeps as text.

    >>> print(as_text("=A1"), as_text("0001"), as_text("unstable"))
    '=A1 '0001 unstable
    """
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    # A bare carriage return would end the row, and not every version of Python quotes it.
    text = re.sub(r"\r\n?|[\v\f\x1c-\x1e\x85\u2028\u2029]", "\n", text).replace("\0", "")
    # Where semicolons or tabs part the cells, a spreadsheet starts a new one within the label.
    guarded = re.sub(rf"(?<=[;\t\n]){FORMULA_AHEAD}", "'", text)
    return f"'{guarded}" if _NOT_PLAIN_TEXT.match(text) or (text and is_missing(text)) else guarded


def write_csv(result: xr.Dataset, path: Path, alongside: Sequence[Any]) -> tuple[Any, ...]:
    """Write a row for each point. Return the values of `alongside`."""
    parts = _lazy_parts(result, path)
    values = compute(parts, alongside)
    with path.open("ab") as whole:
        for block_id in np.ndindex(*parts.numblocks):
            with _part(path, block_id).open("rb") as part:
                shutil.copyfileobj(part, whole)
            _part(path, block_id).unlink()  # at once, so that the disk never holds the table twice
    return values


def _lazy_parts(result: xr.Dataset, path: Path) -> Any:
    """Write the header, and return a dask array whose blocks write the rows in files beside it."""
    import dask.array as da

    if not any(variable.dims for variable in result.data_vars.values()):
        result = result.expand_dims("row")
    widest_first = sorted(result.data_vars.values(), key=lambda variable: -variable.ndim)
    dims = list(dict.fromkeys(dim for variable in widest_first for dim in variable.dims))
    names = [
        name
        for name in dict.fromkeys([*dims, *result.coords, *result.data_vars])
        if set(result[name].dims) <= set(dims)
    ]
    columns = xr.Dataset({f"column {name}": _printable(result[name].variable) for name in names})
    columns = columns.chunk().unify_chunks()
    blocks = [
        column.data.transpose([column.dims.index(dim) for dim in dims if dim in column.dims])[
            tuple(slice(None) if dim in column.dims else None for dim in dims)
        ]
        for column in columns.data_vars.values()
    ]
    pd.DataFrame(columns=list(map(as_text, names))).to_csv(path, index=False, lineterminator="\n")
    return da.map_blocks(
        _write_part,
        *blocks,
        path=path,
        chunks=tuple((1,) * len(columns.chunks[dim]) for dim in dims),
        meta=np.empty((0,) * len(dims), dtype=bool),
    )


def _part(path: Path, block_id: tuple[int, ...]) -> Path:
    return path.with_name("-".join(map(str, ("part", *block_id))))


def _printable(variable: xr.Variable) -> xr.Variable:
    """Turn times and labels into their text. All times of a column get the same precision."""
    if variable.dtype.kind in "fiub":
        return variable.to_base_variable()
    values = variable.values.ravel()
    if values.dtype.kind == "M":
        known = values[~np.isnat(values)]
        whole_seconds = (known == known.astype("datetime64[s]")).all()
        texts = np.datetime_as_string(values, unit="s" if whole_seconds else "us").tolist()
    elif values.dtype.kind == "m":
        texts = [str(pd.Timedelta(value)) for value in values]
    else:
        texts = [v.isoformat() if hasattr(v, "isoformat") else as_text(v) for v in values]
    return xr.Variable(variable.dims, np.array(texts, dtype=str).reshape(variable.shape))


def _write_part(*blocks: NDArray[Any], path: Path, block_id: tuple[int, ...]) -> NDArray[np.bool_]:
    columns = np.broadcast_arrays(*blocks)
    with _part(path, block_id).open("w", encoding="utf-8", newline="") as file:
        for start in range(0, columns[0].size, _ROWS_AT_ONCE):
            rows = {i: c.flat[start : start + _ROWS_AT_ONCE] for i, c in enumerate(columns)}
            pd.DataFrame(rows).to_csv(file, header=False, index=False, lineterminator="\n")
    return np.ones((1,) * len(block_id), dtype=bool)
