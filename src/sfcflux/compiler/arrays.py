"""The assembly of a function that runs over whole arrays, a strip at a time.

Its `n` is their length, which is at least `WIDEST`: the last group overlaps the one before it.
Its `places` are as `running.Run` lays them out.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sfcflux.compiler.assembly import Function
from sfcflux.compiler.instructions import element
from sfcflux.compiler.machine import STRIP, WIDEST
from sfcflux.compiler.memory import CACHE_LINE
from sfcflux.compiler.tracing import ARITHMETIC, REAL, TRUTH, Traced


class OverArrays(Function):
    """Such a function, with the steps that read and write the arrays and their tally."""

    def _ordered(self, steps: Sequence[Traced]) -> Sequence[Traced]:
        """Put the steps that are alike at all points ahead of the strips."""
        self._all = str(2 ** (STRIP // self.width) - 1)  # a bit for each group
        self._groups = [self._all]
        self.declarations.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
        alike: dict[int, Traced] = {}
        for step in steps:
            follows = step.operation in ARITHMETIC and all(x.number in alike for x in step.operands)
            if follows or step.operation in ("constant", "number"):
                alike[step.number] = step
        begin, end = (Traced(-1, name, TRUTH, (), None) for name in ("strips", "end strips"))
        return [*alike.values(), begin, *(step for step in steps if step.number not in alike), end]

    def _strips(self, _: Traced) -> None:
        before = self._block
        self.lines += [f"%last = sub i64 %n, {self.width}", "br label %strip"]
        self._begin("strip")
        self.lines += [
            f"%first = phi i64 [0, %{before}], [%following, %done]",
            f"%following = add i64 %first, {STRIP}",
            "%short = icmp sgt i64 %following, %n",
            "%beyond = sub i64 %following, %n",
            f"%idle = udiv i64 %beyond, {self.width}",
            f"%fewer = lshr i64 {self._all}, %idle",
        ]
        self._groups = [self.emit(f"select i1 %short, i64 %fewer, i64 {self._all}")]

    def _end_strips(self, _: Traced) -> None:
        self.lines += [
            "br label %done\ndone:",
            "%more = icmp slt i64 %following, %n",
            "br i1 %more, label %strip, label %exit\nexit:",
        ]

    def _in_array(self, place: int, dtype: np.dtype[Any]) -> str:
        """Return the address of the present group in an array. Its step follows its address.

        The processor is told of the next strip too, as it cannot foresee so many arrays.
        """
        point = self._once(f"add i64 %first, {self._once(f'mul i64 {self._group}, {self.width}')}")
        short = self._once(f"icmp sgt i64 {point}, %last")
        point = self._once(f"select i1 {short}, i64 %last, i64 {point}")
        offset = self.emit(f"mul i64 {point}, {self._item('%places', 'i64', 2 * place + 1)}")
        start = self._item("%places", "ptr", 2 * place)
        address = self.emit(f"getelementptr i8, ptr {start}, i64 {offset}")
        size = dtype.itemsize
        for ahead in range(STRIP * size, (STRIP + self.width) * size, CACHE_LINE):
            later = self.emit(f"getelementptr i8, ptr {address}, i64 {ahead}")
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {later}, i32 0, i32 2, i32 1)")
        return address

    def _number(self, step: Traced) -> str:
        address = self._item("%places", "ptr", 2 * step.detail[0])
        return self.emit(f"load {self.vector(REAL)}, ptr {address}, align 8")

    def _load(self, step: Traced) -> str:
        stored = element(step.detail[1])
        name = self.emit(f"load {self.vector(stored)}, ptr {self._in_array(*step.detail)}, align 1")
        return self.converted(name, stored, self.elements[step.kind])

    def _store(self, step: Traced) -> None:
        value, stored = step.operands[0], element(step.detail[1])
        name = self.converted(self.value(value), self.elements[value.kind], stored)
        self.lines.append(
            f"store {self.vector(stored)} {name}, ptr {self._in_array(*step.detail)}, align 1"
        )

    def _note(self, step: Traced) -> None:
        met = self._item("%places", "ptr", 0)
        place = self.emit(f"getelementptr i64, ptr {met}, i64 {step.detail}")
        before = self.emit(f"load i{self.width}, ptr {place}")
        after = self.emit(f"or i{self.width} {before}, {self._any(step.operands[0])}")
        self.lines.append(f"store i{self.width} {after}, ptr {place}")

    def _least(self, step: Traced) -> None:
        kind, value = self.vector(REAL), self.value(step.operands[0])
        rows = self._item("%places", "ptr", 1)
        place = self.emit(f"getelementptr double, ptr {rows}, i64 {step.detail * WIDEST}")
        before = self.emit(f"load volatile {kind}, ptr {place}, align 16")  # or it is stored slowly
        less = self.emit(f"fcmp olt {kind} {value}, {before}")
        least = self.emit(f"select {self.vector(TRUTH)} {less}, {kind} {value}, {kind} {before}")
        self.lines.append(f"store {kind} {least}, ptr {place}, align 16")
