"""LLVM's instructions for what a function keeps in memory: its data, and its rows.

A row holds one value for all the points of a strip. `assembly` describes the function's arguments.
"""

import math
from typing import Any

import numpy as np

from sfcflux.compiler.instructions import Instructions, element
from sfcflux.compiler.machine import STRIP, WIDEST
from sfcflux.compiler.tracing import INTEGER, REAL, TRUTH, Traced

CACHE_LINE = 64
#: Bytes. One more cache line than a row needs keeps the rows from crowding the same sets of it.
ROW = 8 * STRIP + CACHE_LINE
#: These numbers are part of the text, as the processor has short ways with them.
_PLAIN = (0, 1, -1, math.inf, -math.inf)


class WithMemory(Instructions):
    """Writes the steps that read and write a row, a number or a table."""

    #: Where values are kept, as `schedule.homes` has it; and the number of the present group.
    _homes: dict[int, int]
    _group: str

    def __init__(self, real: np.dtype[Any]) -> None:
        super().__init__(real)
        #: A truth value is kept in its row as -1 or 0, in the type that the processor takes best.
        self._mask = "i8" if self.width == WIDEST else "i32"
        self.numbers: list[float] = []
        self.objects: list[Any] = []
        #: What the present block of lines has worked out, by the instruction.
        self._at_hand: dict[str, str] = {}

    def _once(self, instruction: str) -> str:
        if instruction not in self._at_hand:
            self._at_hand[instruction] = self.emit(instruction)
        return self._at_hand[instruction]

    def _item(self, array: str, kind: str, index: int) -> str:
        """Return one item of an array that does not change."""
        address = self._once(f"getelementptr {kind}, ptr {array}, i64 {index}")
        return self._once(f"load {kind}, ptr {address}, !invariant.load !0")

    def _object(self, thing: Any) -> str:
        if not any(thing is other for other in self.objects):
            self.objects.append(thing)
        return self._item("%data", "ptr", 2 + [*map(id, self.objects)].index(id(thing)))

    def number(self, kind: str, number: Any) -> str:
        """Return a constant."""
        if kind != REAL or number in _PLAIN or number != number:
            return super().number(kind, number)
        if number not in self.numbers:
            self.numbers.append(number)
        own = self.elements[kind]
        scalar = self._item(self._item("%data", "ptr", 1), own, self.numbers.index(number))
        first = self._once(f"insertelement <1 x {own}> poison, {own} {scalar}, i32 0")
        zeros = f"{self.vector(INTEGER)} zeroinitializer"
        return self._once(f"shufflevector <1 x {own}> {first}, <1 x {own}> poison, {zeros}")

    def _row(self, home: int) -> str:
        if home < 0:
            return self._item("%places", "ptr", ~home)
        return self._once(f"getelementptr i8, ptr %work, i64 {home * ROW}")

    def _in_row(self, home: int, kind: str) -> str:
        """Return the address of the present group in a row."""
        row = self._row(home)
        return self._once(f"getelementptr {self.vector(kind)}, ptr {row}, i64 {self._group}")

    def value(self, step: Traced) -> str:
        """Return the name of a step's value."""
        if step.operation != "constant" and step.number not in self.names:
            kind = self._mask if step.kind == TRUTH else step.kind
            address = self._in_row(self._homes[step.number], kind)
            name = self.emit(f"load {self.vector(kind)}, ptr {address}, align 8")
            if step.kind == TRUTH:
                name = self.emit(f"icmp slt {self.vector(kind)} {name}, zeroinitializer")
            self.names[step.number] = name
        return super().value(step)

    def _put(self, step: Traced, home: int) -> None:
        kind, name = step.kind, self.value(step)
        if kind == TRUTH:
            kind = self._mask
            name = self.emit(f"sext {self.typed(step)} to {self.vector(kind)}")
        address = self._in_row(home, kind)
        self.lines.append(f"store {self.vector(kind)} {name}, ptr {address}, align 8")

    def _is_at(self, step: Traced, home: int) -> bool:
        return step.operation != "constant" and self._homes.get(step.number) == home

    def _gather(self, step: Traced) -> None:
        """Fill a row with the values of another, at the points that a third one names."""
        source, points, target = step.detail
        kind = self._mask if step.kind == TRUTH else step.kind
        own, vector = self.elements.get(kind, kind), self.vector(kind)
        index = self._once(
            f"load {self.vector(INTEGER)}, ptr {self._in_row(points, INTEGER)}, align 8"
        )
        places = self.emit(
            f"getelementptr {own}, ptr {self._row(source)}, {self.vector(INTEGER)} {index}"
        )
        suffix = {"double": "f64", "float": "f32"}.get(own, own)
        head = f"{vector} @llvm.masked.gather.v{self.width}{suffix}.v{self.width}p0"
        kinds = self.vector("ptr"), "i32", self.vector(TRUTH), vector
        self.declarations.add(f"declare {head}({', '.join(kinds)})")
        arguments = map(" ".join, zip(kinds, (places, "1", "splat (i1 1)", "poison"), strict=True))
        name = self.emit(f"call {head}({', '.join(arguments)})")
        self.lines.append(f"store {vector} {name}, ptr {self._in_row(target, kind)}, align 8")

    def _rows(self, step: Traced) -> list[str]:
        """Return the columns of a table at each point's row, which is given in bytes.

        A row is loaded in pieces of 16 bytes, which are then sorted within the registers. That
        takes half the time of the processor's own instruction for gathering.
        """
        table, offsets = step.detail, self._in_row(self._homes[step.operands[0].number], INTEGER)
        starts, piece = [], f"<{16 // self.real.itemsize} x {element(self.real)}>"
        for lane in range(self.width):
            place = self.emit(f"getelementptr i32, ptr {offsets}, i64 {lane}")
            offset = self.emit(f"zext i32 {self.emit(f'load i32, ptr {place}')} to i64")
            starts.append(self.emit(f"getelementptr i8, ptr {self._object(table)}, i64 {offset}"))
        columns = []
        for byte in range(0, table.strides[0], 16):
            places = [self.emit(f"getelementptr i8, ptr {start}, i64 {byte}") for start in starts]
            columns += self.transposed(
                [self.emit(f"load {piece}, ptr {at}, align 4") for at in places]
            )
        return columns

    def _column(self, step: Traced) -> str:
        return str(self.names[step.operands[0].number][step.detail])
