"""How points are laid out in memory, so that NumPy and the compiled code share them.

Points come in strips of `LANES`. A strip is one NumPy record, with a row of `LANES` values for
each quantity. All loops of the compiled code run over one row: they have a fixed length and no
remainder, so every point meets the same vector instructions however the data are chunked.
"""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, TypeAlias

import numpy as np

#: Of the powers of 2 from 32 to 256, the fastest on a processor with 48 kB of first-level cache.
LANES = 128
LANE_BITS = LANES.bit_length() - 1

Row: TypeAlias = Annotated[Any, np.float64, (LANES,)]
ThreeRows: TypeAlias = Annotated[Any, np.float64, (3, LANES)]
#: numba has no rows of booleans, so these hold 0 or 1. NumPy sees booleans.
MaskRow: TypeAlias = Annotated[Any, np.int8, (LANES,)]
FlagRow: TypeAlias = Annotated[Any, np.int16, (LANES,)]
IntegerRow: TypeAlias = Annotated[Any, np.int64, (LANES,)]

CACHE_LINE = 64


class Record:
    """A class whose annotated fields make a NumPy record type, `dtype`.

    Compiled code gets one record, and reads ``state.wind[i]``. An instance holds an array of
    records, and its ``state.wind`` is a view with the shape (strips, LANES).
    """

    dtype: ClassVar[np.dtype[Any]]
    _nested: ClassVar[dict[str, type["Record"]]]

    def __init_subclass__(cls) -> None:
        cls._nested, fields = {}, []
        for name, hint in cls.__annotations__.items():
            if isinstance(hint, type) and issubclass(hint, Record):
                cls._nested[name], hint = hint, hint.dtype
            fields.append((name, *getattr(hint, "__metadata__", [hint])))
        cls.dtype = padded(np.dtype(fields, align=True))

    def __init__(self, records: Any) -> None:
        self.records = records

    @classmethod
    def zeros(cls, strips: int = 1) -> Self:
        """Return so many records, filled with 0."""
        return cls(aligned(cls.dtype, strips))

    if not TYPE_CHECKING:  # so that a type checker still knows the fields

        def __getattr__(self, name: str) -> Any:
            if name not in (self.dtype.names or ()):
                raise AttributeError(name)
            values = self.records[name]
            if name in self._nested:
                return self._nested[name](values)
            values = values.view(bool) if values.dtype == np.int8 else values
            return np.moveaxis(values, 0, -2) if values.ndim > 2 else values

        def __setattr__(self, name: str, values: Any) -> None:
            if name in (self.dtype.names or ()):
                getattr(self, name)[...] = values
            else:
                super().__setattr__(name, values)


def padded(dtype: np.dtype[Any], **overlays: np.dtype[Any]) -> np.dtype[Any]:
    """Return a record type that fills whole cache lines.

    Each of `overlays` is a further field that shows the leading ones as an array of that type.
    """
    fields = {name: field[:2] for name, field in (dtype.fields or {}).items()}
    fields |= {name: (kind, 0) for name, kind in overlays.items()}
    formats, offsets = zip(*fields.values(), strict=True)
    size = dtype.itemsize + -dtype.itemsize % CACHE_LINE
    layout = {"names": [*fields], "formats": formats, "offsets": offsets, "itemsize": size}
    return np.dtype(layout, align=True)  # type: ignore[call-overload]


def aligned(dtype: np.dtype[Any], count: int) -> Any:
    """Return an array of zeroed records that starts on a cache line."""
    memory = np.zeros(count * dtype.itemsize + CACHE_LINE, np.uint8)
    return np.ndarray(count, dtype, memory, offset=-address(memory) % CACHE_LINE)


def address(array: Any) -> int:
    """Return where an array starts. The caller keeps the array alive while that is in use."""
    return array.ctypes.data
