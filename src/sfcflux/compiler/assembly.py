"""Write a trace as a function in LLVM's assembly language.

The text holds the steps alone. Numbers, tables and the functions that it calls are its data, so
one piece of machine code serves all traces that differ only in those.

The function is ``f(data, places, work, n)``. `data` leads to the addresses of its own code, of its
`numbers`, and of each of its `objects`. `work` is free memory for its rows. If it is called for one
strip, `n` has a bit for each group that is wanted, and `places` leads to the addresses of the rows
of its arguments and its results. If it runs over arrays, `n` is their length, and `places` is as
`running.Run` lays it out.
"""

import math
from typing import Any

import numpy as np

from sfcflux.compiler import schedule
from sfcflux.compiler.instructions import Instructions, element, fused_steps
from sfcflux.compiler.machine import STRIP, WIDEST
from sfcflux.compiler.tracing import INTEGER, REAL, TRUTH, Trace, Traced

_CACHE_LINE = 64
#: Bytes. One more cache line than a row needs keeps the rows from crowding the same sets of it.
_ROW = 8 * STRIP + _CACHE_LINE
#: These numbers are part of the text, as the processor has short ways with them.
_PLAIN = (0, 1, -1, math.inf, -math.inf)


class Function(Instructions):
    """The text of a trace, and its data."""

    def __init__(self, trace: Trace, *, over_arrays: bool) -> None:
        super().__init__(trace.real)
        #: A bit for each group of a strip.
        self._all = str(2 ** (STRIP // self.width) - 1)
        self.numbers: list[float] = []
        self.objects: list[Any] = []
        steps = fused_steps(trace, trace.ends)
        parts = schedule.cut(schedule.in_strips(steps) if over_arrays else steps)
        self._homes = schedule.homes(parts, steps)
        self._row_count = max([-1, *self._homes.values()]) + 1
        #: The bytes of `work` that it uses: for its rows, and for the places of a call.
        self.room = (self._row_count + 1) * _ROW
        #: What the present loop has worked out, by the instruction; and the block that it follows.
        self._at_hand: dict[str, str] = {}
        self._block = "entry"
        #: The wanted groups: outside each open branch or loop, and last within it.
        self._groups = [self._all if over_arrays else "%n"]
        self._found = ""
        self._open: list[int] = []
        with np.errstate(all="ignore"):
            for part in parts:
                if isinstance(part, list):
                    self._for_each_group(part)
                else:
                    getattr(self, "_" + part.operation.replace(" ", "_"))(part)
        head = "define void @f(ptr %data, ptr %places, ptr %work, i64 %n) nounwind {\nentry:"
        tail = "ret void\n}\n!0 = !{}\ndeclare i64 @llvm.cttz.i64(i64, i1)"
        tail += "\ndeclare void @llvm.prefetch.p0(ptr, i32, i32, i32)"
        self.text = "\n".join((head, *self.lines, tail, *sorted(self.declarations)))

    def _begin(self, label: str) -> None:
        """Start a block of lines that a branch leads to."""
        self.lines.append(f"{label}:")
        self._block, self._at_hand, self.names = label, {}, {}

    def _once(self, instruction: str) -> str:
        if instruction not in self._at_hand:
            self._at_hand[instruction] = self.emit(instruction)
        return self._at_hand[instruction]

    # The data, and the rows.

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
        return self._once(f"getelementptr i8, ptr %work, i64 {home * _ROW}")

    def _in_row(self, home: int, kind: str) -> str:
        """Return the address of the present group in a row."""
        row = self._row(home)
        return self._once(f"getelementptr {self.vector(kind)}, ptr {row}, i64 {self._group}")

    def value(self, step: Traced) -> str:
        """Return the name of a step's value. A truth value is kept in its row as -1 or 0."""
        if step.operation != "constant" and step.number not in self.names:
            kind = INTEGER if step.kind == TRUTH else step.kind
            address = self._in_row(self._homes[step.number], kind)
            name = self.emit(f"load {self.vector(kind)}, ptr {address}, align 16")
            if step.kind == TRUTH:
                name = self.emit(f"icmp slt {self.vector(kind)} {name}, zeroinitializer")
            self.names[step.number] = name
        return super().value(step)

    def _put(self, step: Traced, home: int) -> None:
        kind, name = step.kind, self.value(step)
        if kind == TRUTH:
            kind, name = INTEGER, self.emit(f"sext {self.typed(step)} to {self.vector(INTEGER)}")
        address = self._in_row(home, kind)
        self.lines.append(f"store {self.vector(kind)} {name}, ptr {address}, align 16")

    def _is_at(self, step: Traced, home: int) -> bool:
        return step.operation != "constant" and self._homes.get(step.number) == home

    # Loops, branches and calls.

    def _for_each_group(self, steps: list[Traced]) -> None:
        steps = [
            s
            for s in steps
            if not (
                s.operation == "copy" and self._is_at(s.operands[0], self._homes[s.detail.number])
            )
        ]
        steps = [
            s
            for s in steps
            if not (s.operation == "return" and self._is_at(s.operands[0], ~s.detail))
        ]
        if not steps:
            return
        name, before = f"each{len(self.lines)}", self._block
        self.lines.append(f"br label %{name}")
        self._begin(name)
        self.lines += [
            f"%{name}.left = phi i64 [{self._groups[-1]}, %{before}], [%{name}.rest, %{name}]",
            f"%{name}.less = add i64 %{name}.left, -1",
            f"%{name}.rest = and i64 %{name}.left, %{name}.less",
        ]
        if any(step.operation == "test" for step in steps):
            self._found = f"%{name}.found"
            self.lines.insert(
                -2, f"{self._found}.before = phi i64 [0, %{before}], [{self._found}, %{name}]"
            )
        self._group = self.emit(f"call i64 @llvm.cttz.i64(i64 %{name}.left, i1 true)")
        for step in steps:
            self.write(step)
            if step.number in self._homes:
                self._put(step, self._homes[step.number])
        self._branch(f"%{name}.rest", name, f"{name}.end")
        self._begin(f"{name}.end")

    def _branch(self, groups: str, if_any: str, if_none: str) -> None:
        found = self.emit(f"icmp ne i64 {groups}, 0")
        self.lines.append(f"br i1 {found}, label %{if_any}, label %{if_none}")

    def _any(self, condition: Traced) -> str:
        return self.emit(f"bitcast {self.typed(condition)} to i{self.width}")

    def _test(self, step: Traced) -> None:
        holds = self.emit(f"icmp ne i{self.width} {self._any(step.operands[0])}, 0")
        bit = self.emit(f"shl i64 {self.emit(f'zext i1 {holds} to i64')}, {self._group}")
        self.lines.append(f"{self._found} = or i64 {self._found}.before, {bit}")

    def _copy(self, step: Traced) -> None:
        self._put(step.operands[0], self._homes[step.detail.number])

    def _return(self, step: Traced) -> None:
        self._put(step.operands[0], ~step.detail)

    def _if(self, step: Traced) -> None:
        self._groups.append(self._found)
        self._branch(self._found, f"if{step.number}", f"else{step.number}")
        self._begin(f"if{step.number}")

    def _else(self, step: Traced) -> None:
        self.lines.append(f"br label %else{step.number}")
        self._begin(f"else{step.number}")
        self._groups[-1] = self.emit(f"xor i64 {self._groups[-2]}, {self._groups[-1]}")
        self._branch(self._groups[-1], f"rest{step.number}", f"end{step.number}")
        self._begin(f"rest{step.number}")

    def _end_if(self, step: Traced) -> None:
        self._groups.pop()
        self.lines.append(f"br label %end{step.operands[0].number}")
        self._begin(f"end{step.operands[0].number}")

    def _loop(self, step: Traced) -> None:
        before = self._block
        self.lines.append(f"br label %loop{step.number}")
        self._begin(f"loop{step.number}")
        self._open.append(len(self.lines))
        self._groups.append(self.emit(f"phi i64 [{self._groups[-1]}, %{before}]"))

    def _end_loop(self, step: Traced) -> None:
        number = step.operands[0].number
        self._groups.pop()
        self.lines[self._open.pop()] += f", [{self._found}, %{self._block}]"
        self._branch(self._found, f"loop{number}", f"end{number}")
        self._begin(f"end{number}")

    def _call(self, step: Traced) -> None:
        callee, table = step.detail.routine, self._row(self._row_count)
        places = [
            self._object(callee.row_of(value))
            if value.operation == "constant"
            else self._row(self._homes[value.number])
            for value in step.operands
        ]
        places += [self._row(self._homes[result.number]) for result in step.detail.results]
        for number, place in enumerate(places):
            slot = self.emit(f"getelementptr ptr, ptr {table}, i64 {number}")
            self.lines.append(f"store ptr {place}, ptr {slot}")
        data, work = self._object(callee), self._row(self._row_count + 1)
        arguments = f"ptr {data}, ptr {table}, ptr {work}, i64 {self._groups[-1]}"
        self.lines.append(f"call void {self._item(data, 'ptr', 0)}({arguments})")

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

    # A function that runs over arrays. They have at least `WIDEST` points, and their last group
    # overlaps the one before it.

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
        address, size = (
            self.emit(f"getelementptr i8, ptr {start}, i64 {offset}"),
            dtype.itemsize,
        )
        for ahead in range(STRIP * size, (STRIP + self.width) * size, _CACHE_LINE):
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
        place = self.emit(
            f"getelementptr i64, ptr {self._item('%places', 'ptr', 0)}, i64 {step.detail}"
        )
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
