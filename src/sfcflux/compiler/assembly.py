"""Write a trace as a function in LLVM's assembly language.

The text holds the steps alone. Numbers, tables and the functions that it calls are its data, so
one piece of machine code serves all traces that differ only in those.

The function is ``f(data, places, work, n)``, and works on one strip. `data` leads to the addresses
of its own code, of its `numbers`, and of each of its `objects`; and `places` to those of the rows
of its arguments and its results. `work` is free memory. `n` has a bit for each group to work on.
"""

from collections.abc import Sequence

import numpy as np

from sfcflux.compiler import schedule
from sfcflux.compiler.instructions import fused_steps
from sfcflux.compiler.machine import STRIP
from sfcflux.compiler.memory import ROW, WithMemory
from sfcflux.compiler.tracing import Trace, Traced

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


def _gathering(value: Traced, source: int | None, points: int, target: int | None) -> Traced:
    return Traced(-1, "gather", value.kind, (), (source, points, target))


class Function(WithMemory):
    """The text of a trace, with its loops, branches and calls."""

    def __init__(self, trace: Trace) -> None:
        super().__init__(trace.real)
        #: The label of the present block of lines.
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
        self.room = self._free * ROW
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

    def _moves_nothing(self, step: Traced) -> bool:
        """Return whether a step would put a value into the row that it is in."""
        if step.operation == "copy":
            return self._is_at(step.operands[0], self._homes[step.detail.number])
        return step.operation == "return" and self._is_at(step.operands[0], ~step.detail)

    def _for_each_group(self, steps: list[Traced]) -> None:
        steps = [step for step in steps if not self._moves_nothing(step)]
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
        data, work = self._object(callee), self._row(free + 1)
        self.room = max(self.room, (free + 1) * ROW)
        arguments = f"ptr {data}, ptr {table}, ptr {work}, i64 {self._groups[-1]}"
        self.lines.append(f"call void {self._item(data, 'ptr', 0)}({arguments})")

    def _call_packed(self, step: Traced, values: list[Traced], homes: list[int | None]) -> None:
        """Move the points that are wanted into few groups for the call, if that halves them."""
        name, count = f"pack{step.number}", len(step.operands)
        order, rank = self._free, self._free + 1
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
        inward = [_gathering(x, home, order, to) for x, home, to in moves[:count] if to]
        outward = [_gathering(x, at, rank, home) for x, home, at in moves[count:]]
        self._groups.append(f"%{name}.groups")
        self._for_each_group(inward)
        self._call_with(step, packed, rank + 1 + len(homes))
        self._groups.pop()
        self._for_each_group(outward)
        self.lines.append(f"br label %{name}.end")
        self._begin(f"{name}.end")
