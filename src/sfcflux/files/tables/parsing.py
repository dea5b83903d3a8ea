"""The cells of the rows of data, parsed by pandas a batch at a time, which bounds its memory."""

import io
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sfcflux.files.tables.cells import MISSING_WORDS
from sfcflux.files.tables.rows import Rows

_CELLS_AT_ONCE = 2**19
_MISSING_SPELLINGS = sorted(
    {case(word) for word in MISSING_WORDS for case in (str, str.upper, str.title)} | {"NaN"}
)


def parsed_columns(
    rows: Rows, body: NDArray[np.intp], width: int, mark: str, labels: Collection[int]
) -> list[NDArray[Any]]:
    """Return each column as float64, or else as strings, which are empty for a gap.

    `labels` are the columns that stay as they were written.
    """

    def parse(batch: slice, columns: Sequence[int], as_text: Collection[int]) -> pd.DataFrame:
        # pandas takes the number of columns from the first line.
        header = f"{rows.separator * (width - 1)}_\n".encode()
        return pd.read_csv(
            io.BytesIO(header + _lines(rows, body[batch], width)),
            sep=rows.separator,
            decimal=mark,
            usecols=columns,
            index_col=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            header=0,
            names=range(width),
            dtype=dict.fromkeys(as_text, object),
            na_values={i: [""] if i in labels else _MISSING_SPELLINGS for i in columns},
            keep_default_na=False,
            low_memory=False,
        )

    length = max(_CELLS_AT_ONCE // width, 1)
    batches = [slice(start, start + length) for start in range(0, body.size, length)]
    columns: list[NDArray[Any]] = [np.empty(body.size) for _ in range(width)]
    kinds: dict[int, set[bool]] = defaultdict(set)
    #: For each column of text, the number of the first batch in which it showed.
    text_from = dict.fromkeys(labels, 0)
    for number, batch in enumerate(batches):
        for index, series in parse(batch, range(width), text_from).items():
            kinds[index].add(series.dtype.kind == "b")  # truth values count only if all are
            if series.dtype.kind in "fiub" and len(kinds[index]) == 1:
                columns[index][batch] = series.to_numpy()
                continue
            if text_from.setdefault(index, number) == number:
                columns[index] = np.empty(body.size, object)
            columns[index][batch] = _strings(series)
    for number, batch in enumerate(batches):
        if late := sorted(index for index, first in text_from.items() if first > number):
            for index, series in parse(batch, late, late).items():
                columns[index][batch] = _strings(series)
    return columns


def _strings(series: pd.Series) -> list[str]:
    return [str(cell) for cell in series.to_numpy(object, na_value="")]


def _lines(rows: Rows, chosen: NDArray[np.intp], width: int) -> bytes:
    """Return the rows without the empty cells past `width`, to which pandas would pad the rest."""
    spare = np.asarray(rows.widths)[chosen].astype(int) - width
    if spare.max() <= width:
        return rows.texts.joined(chosen)
    cut = (
        rows.texts[row].rsplit(rows.separator, max(count, 0))[0]
        for row, count in zip(chosen.tolist(), spare.tolist(), strict=True)
    )
    return "".join(f"{text}\n" for text in cut).encode()
