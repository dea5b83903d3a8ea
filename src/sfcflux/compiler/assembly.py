"""Write a trace as a function in LLVM's assembly language.

The text holds the steps alone. Numbers, tables and the functions that it calls are its data, so
one piece of machine code serves all traces that differ only in those.

The function is ``f(data, places, work, n)``, and works on one strip. `data` leads to the addresses
of its own code, of its `numbers`, and of each of its `objects`; and `places` to those of the rows
of its arguments and its results. `work` is free memory. `n` has a bit for each group to work on.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sfcflux.compiler import schedule
from sfcflux.compiler.instructions import Instructions, element, fused_steps
from sfcflux.compiler.machine import STRIP, WIDEST
from sfcflux.compiler.tracing import INTEGER, REAL, TRUTH, Trace, Traced

CACHE_LINE = 64
#: Bytes. One more cache line than a row needs keeps the rows from crowding the same sets of it.
_ROW = 8 * STRIP + CACHE_LINE
#: These numbers are part of the text, as the processor has short ways with them.
_PLAIN = (0, 1, -1, math.inf, -math.inf)
#: Lists the wanted points in `order`, with the last repeated to fill its group, and gives each its
#: `rank` in that list. Then it branches, by whether they are few.
_PACKING = """br label %{p}
{p}:
%{p}.i = phi i64 [0, %{before}], [%{p}.next, %{p}]
%{p}.count = phi i64 [0, %{before}], [%{p}.total, %{p}]
%{p}.last = phi i32 [0, %{before}], [%{p}.newest, %{p}]
%{p}.point = trunc i64 %{p}.i to i32
%{p}.group = udiv i64 %{p}.i, {width}
%{p}.bits = lshr i64 {groups}, %{p}.group
%{p}.at = getelementptr {mask}, ptr {wanted}, i64 %{p}.i
%{p}.mask = load {mask}, ptr %{p}.at
%{p}.wide = zext {mask} %{p}.mask to i64
%{p}.both = and i64 %{p}.wide, %{p}.bits
%{p}.one = and i64 %{p}.both, 1
%{p}.taken = trunc i64 %{p}.both to i1
%{p}.newest = select i1 %{p}.taken, i32 %{p}.point, i32 %{p}.last
%{p}.place = getelementptr i32, ptr {order}, i64 %{p}.count
%{p}.first = insertelement <1 x i32> poison, i32 %{p}.newest, i32 0
%{p}.fill = shufflevector <1 x i32> %{p}.first, <1 x i32> poison, <{width} x i32> zeroinitializer
store <{width} x i32> %{p}.fill, ptr %{p}.place, align 4
%{p}.slot = getelementptr i32, ptr {rank}, i64 %{p}.i
%{p}.rank = trunc i64 %{p}.count to i32
store i32 %{p}.rank, ptr %{p}.slot
%{p}.total = add i64 %{p}.count, %{p}.one
%{p}.next = add i64 %{p}.i, 1
%{p}.more = icmp ult i64 %{p}.next, {strip}
br i1 %{p}.more, label %{p}, label %{p}.listed
{p}.listed:
%{p}.round = add i64 %{p}.total, {width}
%{p}.up = sub i64 %{p}.round, 1
%{p}.needed = udiv i64 %{p}.up, {width}
%{p}.power = shl i64 1, %{p}.needed
%{p}.groups = sub i64 %{p}.power, 1
%{p}.busy = call i64 @llvm.ctpop.i64(i64 {groups})
%{p}.twice = shl i64 %{p}.needed, 1
%{p}.pays = icmp ule i64 %{p}.twice, %{p}.busy
br i1 %{p}.pays, label %{p}.few, label %{p}.all"""


class Function(Instructions):
    """The text of a trace, and its data."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.real)
        #: A truth value is kept in its row as -1 or 0, in the type that the processor takes best.
        self._mask = "i8" if self.width == WIDEST else "i32"
        self.numbers: list[float] = []
        self.objects: list[Any] = []
        #: What the present block of lines has worked out, by the instruction; and its label.
        self._at_hand: dict[str, str] = {}
        self._block = "entry"
        #: The groups to work on: outside each open branch or loop, and last within it. Then those
        #: that the last test has found, and the first line of each open loop.
        self._groups, self._found = ["%n"], ""
        self._open: list[int] = []

        steps = fused_steps(trace, trace.ends)
        parts = schedule.cut(self._ordered(steps))
        self._homes = schedule.homes(parts, steps)
        #: The first row that no value has, and the bytes of `work` that it needs for its own use.
        self._free = max([-1, *self._homes.values()]) + 1
        self.room = self._free * _ROW
        with np.errstate(all="ignore"):
            for part in parts:
                if isinstance(part, list):
                    self._for_each_group(part)
                else:
                    getattr(self, "_" + part.operation.replace(" ", "_"))(part)
        head = "define void @f(ptr %data, ptr %places, ptr %work, i64 %n) nounwind {\nentry:"
        tail = "ret void\n}\n!0 = !{}\ndeclare i64 @llvm.cttz.i64(i64, i1)"
        self.text = "\n".join((head, *self.lines, tail, *sorted(self.declarations)))

    def _ordered(self, steps: Sequence[Traced]) -> Sequence[Traced]:
        return steps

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
            kind, name = (
                self._mask,
                self.emit(f"sext {self.typed(step)} to {self.vector(self._mask)}"),
            )
        address = self._in_row(home, kind)
        self.lines.append(f"store {self.vector(kind)} {name}, ptr {address}, align 8")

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
        values = [*step.operands, *step.detail.results]
        homes = [None if x.operation == "constant" else self._homes[x.number] for x in values]
        if step.detail.packs:
            self._call_packed(step, values, homes)
        else:
            self._call_with(step, homes, self._free)

    def _call_with(self, step: Traced, homes: Sequence[int | None], free: int) -> None:
        """Call a routine, with the homes of its arguments and results, and the first free row."""
        callee, table = step.detail.routine, self._row(free)
        for number, home in enumerate(homes):
            place = (
                self._object(callee.row_of(step.operands[number]))
                if home is None
                else self._row(home)
            )
            slot = self.emit(f"getelementptr ptr, ptr {table}, i64 {number}")
            self.lines.append(f"store ptr {place}, ptr {slot}")
        data, work, self.room = (
            self._object(callee),
            self._row(free + 1),
            max(self.room, (free + 1) * _ROW),
        )
        arguments = f"ptr {data}, ptr {table}, ptr {work}, i64 {self._groups[-1]}"
        self.lines.append(f"call void {self._item(data, 'ptr', 0)}({arguments})")

    def _call_packed(self, step: Traced, values: list[Traced], homes: list[int | None]) -> None:
        """Move the points that are wanted into few groups for the call, if that halves them."""
        name, order, rank, count = (
            f"pack{step.number}",
            self._free,
            self._free + 1,
            len(step.operands),
        )
        assert homes[0] is not None
        rows = {"wanted": self._row(homes[0]), "order": self._row(order), "rank": self._row(rank)}
        text = _PACKING.format(
            **rows,
            p=name,
            before=self._block,
            groups=self._groups[-1],
            width=self.width,
            strip=STRIP,
            mask=self._mask,
        )
        self.lines.append(text)
        self.declarations.add("declare i64 @llvm.ctpop.i64(i64)")
        self._begin(f"{name}.all")
        self._call_with(step, homes, self._free)
        self.lines.append(f"br label %{name}.end")

        self._begin(f"{name}.few")
        packed = [None if home is None else rank + 1 + n for n, home in enumerate(homes)]
        moves = [*zip(values, homes, packed, strict=True)]
        self._groups.append(f"%{name}.groups")
        self._for_each_group(
            [
                Traced(-1, "gather", x.kind, (), (home, order, to))
                for x, home, to in moves[:count]
                if to
            ]
        )
        self._call_with(step, packed, rank + 1 + len(homes))
        self._groups.pop()
        self._for_each_group(
            [Traced(-1, "gather", x.kind, (), (at, rank, home)) for x, home, at in moves[count:]]
        )
        self.lines.append(f"br label %{name}.end")
        self._begin(f"{name}.end")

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
