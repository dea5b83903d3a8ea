"""Compiled operations on whole rows."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sfcflux.compiler.jit import compiled, inlined
from sfcflux.compiler.lanes import lanes
from sfcflux.compiler.memory import prefetch
from sfcflux.compiler.records import CACHE_LINE, LANES

#: The lanes that are gathered at a time: the widest vector.
GROUP = 8


@compiled
def copy(source: Any, target: Any) -> None:
    """Copy a row."""
    for i in lanes():
        target[i] = source[i]


@compiled
def fill(value: float, target: Any) -> None:
    """Set all of a row."""
    for i in lanes():
        target[i] = value


@inlined
def prefetch_strip(address: int, item_size: int) -> None:
    """Prefetch the strip after the next: strips are too short for the processor to foresee."""
    for offset in range(2 * LANES * item_size, 3 * LANES * item_size, CACHE_LINE):
        prefetch(address + offset)


def table_gather(width: int) -> Any:
    """Return a compiled ``gather(table, rows, target, first)`` for a table of an even `width`.

    For the `GROUP` lanes from `first` on, it sets ``target[n, i] = table[rows[i] + n]``. It loads
    two values at a time and sorts them within vectors, in half the time of any loop from LLVM.
    """

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        table, rows, target, first = arguments

        def at(pointer: Any, start: Any, offset: int, length: int = 0) -> Any:
            pointer = builder.gep(pointer, [builder.add(start, start.type(offset))])
            vector = ir.VectorType(ir.DoubleType(), length).as_pointer()
            return builder.bitcast(pointer, vector) if length else pointer

        def shuffle(left: Any, right: Any, places: Any) -> Any:
            mask = ir.VectorType(ir.IntType(32), len(places))(list(places))
            return builder.shuffle_vector(left, right, mask)

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            halves = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return shuffle(*halves, range(2 * len(parts)))

        starts = [builder.load(at(rows, first, lane)) for lane in range(GROUP)]
        for term in range(0, width, 2):
            pairs = [builder.load(at(table, start, term, 2), align=8) for start in starts]
            even, odd = joined(pairs[::2]), joined(pairs[1::2])
            for n in range(2):
                places = [n + lane + side for lane in range(0, GROUP, 2) for side in (0, GROUP)]
                row = at(target, first, (term + n) * LANES, GROUP)
                builder.store(shuffle(even, odd, places), row, align=8)

    return intrinsic(
        lambda _, table, rows, target, first: (
            types.none(table, rows, target, types.int64),
            generate,
        )
    )
