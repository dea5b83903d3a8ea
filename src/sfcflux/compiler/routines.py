"""Compiled functions: those that traced code calls, and the tables that it looks things up in."""

import hashlib
import io
import math
import pickle
from collections import OrderedDict
from collections.abc import Callable
from functools import cached_property, lru_cache, wraps
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from sfcflux.compiler import machine
from sfcflux.compiler.assembly import Function
from sfcflux.compiler.control import each
from sfcflux.compiler.tracing import (
    INTEGER,
    REAL,
    SINGLE,
    TRUTH,
    Trace,
    Traced,
    as_kind,
    current,
    kind_of,
    record,
    tracing,
)

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Made = TypeVar("_Made")

#: So many of the last traced functions are kept, to be used again without tracing.
_KEPT = 256
_TRACED: OrderedDict[bytes, Any] = OrderedDict()


class _KeyPickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """Let a large object stand in by its `digest`, which it has worked out once."""
        digest = getattr(value, "digest", None)
        return (bytes, (digest,)) if isinstance(digest, bytes) else NotImplemented


def once_for(key: Any, make: Callable[[], _Made]) -> _Made:
    """Return what `make` returns, or has returned for an equal key.

    Keys are compared as pickles, so that a copy which was sent to a worker is equal too.
    """
    _KeyPickler(pickled := io.BytesIO()).dump(key)
    label = hashlib.sha256(pickled.getvalue()).digest()
    with machine.LOCK:
        made = _TRACED.pop(label, None) or make()
        _TRACED[label] = made
        if len(_TRACED) > _KEPT:
            _TRACED.popitem(last=False)
    return cast(_Made, made)


class Compiled(NamedTuple):
    """The machine code of a function."""

    #: The addresses of that code and of all that it reads, and the bytes that it works in.
    data: Any
    room: int
    #: What must stay in memory for those addresses to hold.
    kept: Any


def aligned(shape: tuple[int, ...], dtype: Any, boundary: int = 64) -> Any:
    """Return ``np.empty(...)`` that starts on a boundary of so many bytes: of a cache line."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(length + -length % boundary + boundary, np.uint8)
    return np.ndarray(shape, dtype, memory, offset=-memory.ctypes.data % boundary)


@lru_cache(maxsize=256)
def _constant_row(value: Any, dtype: Any) -> Any:
    row = aligned((machine.STRIP,), dtype)
    row[...] = value
    return row


class Routine:
    """A traced function. It is compiled when it is first needed."""

    def __init__(self, trace: Trace, writer: type[Function] = Function) -> None:
        self._trace, self._writer = trace, writer
        self.real = trace.real
        #: Of the values that it returns.
        self.kinds = [end.kind for end in trace.ends]

    def row_of(self, constant: Traced) -> Any:
        """Return a row that holds one number, to pass as an argument."""
        if constant.kind == TRUTH:
            return _constant_row(-int(constant.detail), np.int32)
        return _constant_row(constant.detail, np.int32 if constant.kind == INTEGER else self.real)

    @cached_property
    def compiled(self) -> Compiled:
        """Its machine code."""
        function = self._writer(self._trace)
        del self._trace
        callees = [x.compiled for x in function.objects if isinstance(x, Routine)]
        arrays = [x.compiled.data if isinstance(x, Routine) else x for x in function.objects]
        with np.errstate(over="ignore"):
            arrays.insert(0, np.array(function.numbers, self.real))
        data = np.array(
            [machine.address_of(function.text), *(x.ctypes.data for x in arrays)], np.uintp
        )
        room = function.room + max((callee.room for callee in callees), default=0)
        return Compiled(data, room, (arrays, callees))


class Call(NamedTuple):
    """The detail of a step that calls a routine."""

    routine: Routine
    #: A step for each value that it returns, needed or not.
    results: list[Traced]
    #: Whether its first argument names the only points that matter, which may then be moved.
    packs: bool


def subroutine(function: _Function, real: type | None = None, packs: bool = False) -> _Function:
    """Compile a function once for all its callers, in their precision or in that of `real`.

    Its positional arguments are values, or tuples of them. Its keywords are options. If it `packs`,
    its first argument says where it is wanted: if those points are few, they are put side by side.
    """

    @wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        trace, kinds = current(), each(kind_of, arguments)
        precision = real or trace.real.type
        key = function.__module__, function.__qualname__, precision, kinds, options
        routine, shape = once_for(key, lambda: _traced(function, precision, kinds, options))
        passed = {REAL: REAL if routine.real == trace.real else SINGLE}
        values: list[Traced] = []
        each(lambda x, kind: values.append(as_kind(x, passed.get(kind) or kind)), arguments, kinds)

        same = id(routine), *(value.number for value in values)
        if same not in trace.known:
            detail = Call(routine, [], packs and values[0].operation != "constant")
            step = trace.known[same] = trace.add("call", REAL, *values, detail=detail)
            for kind in routine.kinds:
                step.detail.results.append(trace.add("result", passed.get(kind, kind), step))
        results = trace.known[same].detail.results
        return each(
            lambda x: as_kind(results[x.detail], x.kind) if isinstance(x, Traced) else x, shape
        )

    return cast(_Function, call)


def _traced(
    function: Callable[..., Any], real: type, kinds: Any, options: dict[str, Any]
) -> tuple[Routine, Any]:
    """Return a routine, and its result: constants as they are, and else each one's number."""
    with tracing(Trace(real)) as trace:
        arguments = each(lambda kind: trace.add("argument", kind, detail=len(trace.steps)), kinds)
        count = len(trace.steps)

        def returned(value: Any) -> Any:
            if not isinstance(value, Traced):
                return value
            trace.end("return", value, count + len(trace.ends))
            return Traced(0, "result", value.kind, (), len(trace.ends) - 1)

        shape = each(returned, function(*arguments, **options))
    return Routine(trace), shape


def columns(table: Any, row: Any) -> list[Any]:
    """Return the columns of a table at each point's row, or at the nearest that it has.

    The table is in the precision of the trace, and each row fills a multiple of 16 bytes.
    """
    assert table.dtype == current().real
    assert table.flags.c_contiguous
    assert table.strides[0] % 16 == 0
    within = np.clip(as_kind(row, INTEGER), 0, len(table) - 1)
    rows = record("rows", REAL, within * table.strides[0], detail=table)
    return [record("column", REAL, rows, detail=n) for n in range(table.shape[1])]
