"""Run a traced function over NumPy arrays, without Python's lock."""

import ctypes
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from sfcflux.compiler.arrays import OverArrays
from sfcflux.compiler.machine import WIDEST
from sfcflux.compiler.routines import Routine, aligned
from sfcflux.compiler.tracing import INTEGER, REAL, TRUTH, Trace, Traced, as_kind, tracing

_Code = ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * 4)
#: Up to so many points, a `Run` keeps its own copy of the inputs.
FEW_POINTS = 2000
#: Inputs that do not lie in the order of the points are copied so many points at a time.
_PART = 2**19
_HUGE_PAGE = 2**21  # bytes, on Linux


class Tally:
    """What a traced function reports of all its points together."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        #: The numbers of the conditions and of the values that are watched, by their labels.
        self.conditions: dict[Hashable, int] = {}
        self.values: dict[Hashable, int] = {}

    def note(self, label: Hashable, condition: Any) -> None:
        """Watch for a condition, at the points that the present branch is for."""
        condition = self._trace.active & condition
        if isinstance(condition, Traced) or condition:
            number = self.conditions.setdefault(label, len(self.conditions))
            self._trace.end("note", as_kind(condition, TRUTH), number)

    def watch_range(self, label: Hashable, value: Any) -> None:
        """Keep the least and the greatest of a value."""
        number = self.values.setdefault(label, len(self.values))
        self._trace.end("least", as_kind(value, REAL), 2 * number)
        self._trace.end("least", as_kind(-value, REAL), 2 * number + 1)


class Program:
    """A function of some arrays, compiled for their types and for those of its outputs.

    The function takes a `Tally` and the arrays' values, and returns its outputs by name. The first
    so many arrays are `numbers`: what follows from them alone is worked out once for all points.
    An output whose type has a length is a sequence of values, and gets a first axis for them.
    """

    def __init__(
        self,
        function: Callable[[Tally, list[Any]], Mapping[str, Any]],
        inputs: Sequence[np.dtype[Any]],
        outputs: Mapping[str, np.dtype[Any]],
        numbers: int = 0,
    ) -> None:
        with tracing(Trace()) as trace:
            places, tally = itertools.count(1), Tally(trace)
            values = [
                trace.add("number" if n < numbers else "load", REAL, detail=(next(places), dtype))
                for n, dtype in enumerate(inputs)
            ]
            results = function(tally, values)
            for name, dtype in outputs.items():
                for value in results[name] if dtype.shape else [results[name]]:
                    stored = as_kind(value, REAL if dtype.base.kind == "f" else INTEGER)
                    trace.end("store", stored, (next(places), dtype.base))
        self.inputs, self.outputs = inputs, outputs
        self.conditions, self.values = tally.conditions, tally.values
        self.compiled = compiled = Routine(trace, OverArrays).compiled
        #: Takes the addresses of a `Run`'s places and of its memory to work in, and a length.
        self.call = partial(_Code(int(compiled.data[0])), _address(compiled.data))


def types_to_read(arrays: Sequence[Any], size: int) -> list[np.dtype[Any]]:
    """Return the type in which a `Run` over so many points reads each array."""
    in_place = (size > FEW_POINTS and a.size > 1 and a.dtype == np.float32 for a in arrays)
    return [np.dtype(np.float32 if single else np.float64) for single in in_place]


class Run:
    """A program with memory for its results. It may run again, on other arrays that fit `shape`."""

    def __init__(self, program: Program, shape: tuple[int, ...]) -> None:
        self._program, self.shape, self.size = program, shape, math.prod(shape)
        self._stop = max(self.size, WIDEST)
        self.results, self._flat = {}, []
        for name, dtype in program.outputs.items():
            memory = _empty((*dtype.shape, self._stop), dtype.base)
            self.results[name] = memory[..., : self.size].reshape((*dtype.shape, *shape))
            self._flat += [*memory] if dtype.shape else [memory]
        self._met = np.zeros(len(program.conditions), np.int64)
        self._least = aligned((len(program.values), 2, WIDEST), float)
        self._least.fill(np.inf)
        # The inputs of a few points are copied here; of many, only those that are one number.
        few, count = self.size <= FEW_POINTS, len(program.inputs)
        self._rows = rows = np.empty((count, self._stop if few else WIDEST))
        self._copies = [row[: self.size].reshape(shape) for row in rows] if few else None
        first = _address(rows)
        #: After those of the tally, the address of each array and its step from point to point.
        self._places = np.array(
            [
                (_address(self._met), _address(self._least)),
                *((first + n * rows.strides[0], rows.itemsize * few) for n in range(count)),
                *((_address(flat), flat.itemsize) for flat in self._flat),
            ],
            np.int64,
        )
        self._work = aligned((program.compiled.room,), np.uint8)
        self._call = partial(program.call, _address(self._places), _address(self._work))

    def __call__(self, arrays: Sequence[Any]) -> dict[str, Any]:
        """Fill the results, and return them."""
        self._met.fill(0)
        if self._copies is None:
            self._in_place(arrays)
        elif self.size:
            for copy, array in zip(self._copies, arrays, strict=True):
                copy[...] = array
            self._rows[:, self.size :] = self._rows[:, :1]
            self._call(self._stop)
        return self.results

    def _in_place(self, arrays: Sequence[Any]) -> None:
        types, whole = self._program.inputs, {}
        for n, array in enumerate(arrays):
            if array.size == 1:
                self._rows[n] = array.item()
            else:
                whole[n] = np.broadcast_to(array, self.shape)
        ready = all(a.flags.c_contiguous and a.dtype == types[n] for n, a in whole.items())
        outputs = self._places[1 + len(arrays) :]
        outputs[:, 0] = [*map(_address, self._flat)]
        for index, size in _parts(self.shape, self.size if ready else _PART):
            parts = {n: np.ascontiguousarray(a[index], types[n]) for n, a in whole.items()}
            for n, part in parts.items():
                self._places[1 + n] = _address(part), part.itemsize
            self._call(size)
            outputs[:, 0] += size * outputs[:, 1]

    def conditions_met(self) -> set[Any]:
        """Return the labels of the conditions that any point has met in the last call."""
        return set(itertools.compress(self._program.conditions, self._met.tolist()))

    def range_of(self, label: Hashable) -> tuple[float, float]:
        """Return the least and the greatest of a value so far; (inf, -inf) if all were NaN."""
        least, negated = self._least[self._program.values[label]].min(axis=-1).tolist()
        return least, -negated


def _parts(shape: tuple[int, ...], most: int) -> Iterator[tuple[tuple[Any, ...], int]]:
    """Yield the index and the size of runs of about equal length, up to about `most` points."""
    axis = next(n for n in range(len(shape)) if math.prod(shape[n + 1 :]) <= most)
    length, inner = shape[axis], math.prod(shape[axis + 1 :])
    count = min(math.ceil(length * inner / most), length)
    for outer in np.ndindex(shape[:axis]):
        for first, end in itertools.pairwise(length * n // count for n in range(count + 1)):
            yield (*outer, slice(first, end)), (end - first) * inner


def _address(array: Any) -> int:
    """Return where an array starts. The caller keeps the array alive while that is in use."""
    return int(array.ctypes.data)


def _empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Any:
    """Return ``np.empty(...)``. A large one starts on a huge page, which is far quicker to map."""
    large = math.prod(shape) * dtype.itemsize > _HUGE_PAGE / 2
    return aligned(shape, dtype, _HUGE_PAGE) if large else np.empty(shape, dtype)
