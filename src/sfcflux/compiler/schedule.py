"""Cut a trace into short loops, and give a row of memory to each value that outlives its loop.

Points come in strips, and those in groups that share each instruction. Each loop does a few steps
for one group after another. The processor can then overlap the groups, where one long run of steps
would keep it waiting, for each result and for the code itself.
"""

from collections.abc import Sequence
from typing import TypeAlias

from sfcflux.compiler.tracing import TRUTH, Traced

#: About the instructions of a loop, and those of the steps that take more than one.
_LENGTH = 80
_COST = {"exp": 20, "log": 25, "power": 45, "cbrt": 45, "sin": 20, "cos": 20, "arccos": 30}
_COST |= {"divide": 4, "sqrt": 6, "column": 0}
#: These values are never worked out: they are in memory from the start, or are put there.
IN_MEMORY = ("argument", "result", "merge", "trial")
#: The steps that write a value. Their other operands only keep their branches alive.
ENDS = ("return", "store", "note", "least")

#: A loop over the groups; or else a step that branches, repeats or calls.
Part: TypeAlias = list[Traced] | Traced


def _copy(source: Traced, target: Traced) -> Traced:
    return Traced(-1, "copy", source.kind, (source,), target)


def _test(condition: Traced) -> Traced:
    """Return a step that finds the groups in which a condition holds anywhere."""
    return Traced(-1, "test", TRUTH, (condition,), None)


def cut(steps: Sequence[Traced]) -> list[Part]:
    """Return the parts of a function, in their order."""
    carried: dict[int, list[Traced]] = {}
    for step in steps:
        if step.operation in ("merge", "trial"):
            carried.setdefault(step.operands[0].number, []).append(step)

    def copies(mark: Traced, operand: int) -> list[Traced]:
        return [_copy(value.operands[operand], value) for value in carried.get(mark.number, ())]

    parts: list[Part] = []
    loop: list[Traced] = []
    length = 0
    for step in steps:
        if step.operation == "constant" or step.operation in IN_MEMORY:
            continue
        if step.operation == "if":
            parts += [[*loop, _test(step.operands[0])], step]
        elif step.operation == "end if":
            otherwise = Traced(step.operands[0].number, "else", TRUTH, (), None)
            parts += [loop + copies(step, 1), otherwise, copies(step, 2), step]
        elif step.operation == "loop":
            parts += [loop + copies(step, 1), step]
        elif step.operation == "end loop":
            begin, again = step.operands
            parts += [[*loop, _test(again), *copies(begin, 2)], step]
        elif step.operation in ("call", "strips", "end strips"):
            parts += [loop, step]
        else:
            cost = _COST.get(step.operation, 1)
            if step.operation == "rows" or (cost and length + cost > _LENGTH):
                parts.append(loop)
                loop, length = [], 0
            loop.append(step)
            length += cost
            continue
        loop, length = [], 0
    return [part for part in (*parts, loop) if isinstance(part, Traced) or part]


def _lives(parts: Sequence[Part]) -> dict[int, list[int]]:
    """Return the first and the last part in which each value has to be in memory."""
    made: dict[int, int] = {}
    lives: dict[int, list[int]] = {}
    open_loops: list[int] = []
    for place, part in enumerate(parts):
        if isinstance(part, list):
            for step in part:
                for operand in step.operands[: 1 if step.operation in ENDS else None]:
                    if operand.operation not in ("constant", "argument"):
                        first = made[operand.number]
                        if first != place or operand.number in lives:
                            lives[operand.number] = [first, place]
                made[step.number] = place
                if step.operation == "copy":
                    lives[step.detail.number] = [made.setdefault(step.detail.number, place), place]
        elif part.operation == "call":
            for value in (*part.operands, *part.detail.results):
                if value.operation not in ("constant", "argument"):
                    lives[value.number] = [made.setdefault(value.number, place), place]
        elif part.operation in ("loop", "strips"):
            open_loops.append(place)
        elif part.operation in ("end loop", "end strips"):  # the next pass reads what this did
            begin = open_loops.pop()
            for life in lives.values():
                if life[0] < begin < life[1]:
                    life[1] = place
    return lives


def homes(parts: Sequence[Part], steps: Sequence[Traced]) -> dict[int, int]:
    """Return where values are kept: the number of a row, or ~n for the n-th of the `places`."""
    lives = _lives(parts)

    # A value that is copied as it dies is put in its new place from the start.
    shares: dict[int, int] = {}
    for place, part in reversed([*enumerate(parts)]):
        before = parts[place - 1]
        if isinstance(part, list) and isinstance(before, Traced) and before.operation == "else":
            for copy in part:
                source = copy.operands[0].number
                target = shares.get(copy.detail.number, copy.detail.number)
                if source in lives and lives[source][1] == place and source not in shares:
                    shares[source] = target
                    lives[target][0] = lives[source][0]

    found = {step.number: ~step.detail for step in steps if step.operation == "argument"}
    for step in (step for step in steps if step.operation == "return"):
        if (value := step.operands[0].number) in lives and value not in shares:
            found.setdefault(value, ~step.detail)
    # A row serves one kind of value only, so that a group keeps to its own bytes of it.
    kinds = {step.number: step.kind for step in steps}
    kinds |= {
        r.number: r.kind for step in steps if step.operation == "call" for r in step.detail.results
    }
    rows: list[tuple[str, int]] = []
    for value, (first, last) in sorted(lives.items(), key=lambda item: item[1]):
        if value not in found and value not in shares:
            free = (n for n, (kind, end) in enumerate(rows) if kind == kinds[value] and end < first)
            found[value] = row = next(free, len(rows))
            rows[row : row + 1] = [(kinds[value], last)]
    return found | {value: found[target] for value, target in shares.items()}
