"""Branches, loops and derivatives for traced functions.

Machine code works on a group of points at once. A branch is skipped if no point of the group needs
it, and a loop runs until the last has ended. Neither lets a point's result depend on its group.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from sfcflux.compiler.tracing import TRUTH, Traced, as_kind, current, kind_of

_Result = TypeVar("_Result")
_Trial = TypeVar("_Trial")


def each(function: Callable[..., Any], *trees: Any) -> Any:
    """Apply a function to the values in tuples, named tuples and dicts of the same shape."""
    first = trees[0]
    if isinstance(first, dict):
        return {key: each(function, *(tree[key] for tree in trees)) for key in first}
    if isinstance(first, tuple):
        items = [each(function, *branches) for branches in zip(*trees, strict=True)]
        return getattr(first, "_make", tuple)(items)
    return function(*trees)


def select(condition: Any, chosen: _Result, other: _Result) -> _Result:
    """Return `np.where` for all the values of two records."""
    result: _Result = each(lambda *pair: np.where(condition, *pair), chosen, other)
    return result


def only_where(
    condition: Any, compute: Callable[[], _Result], otherwise: _Result | None = None
) -> _Result:
    """Return ``select(condition, compute(), otherwise)``, and save the work where it can.

    Without `otherwise`, the results mean nothing where the condition is false.
    """
    if not isinstance(condition, Traced):
        return compute() if condition or otherwise is None else otherwise
    trace = current()
    known, active, ended = trace.known, trace.active, len(trace.ends)
    begin = trace.add("if", TRUTH, condition)
    trace.known = dict(known)
    trace.active = active & condition
    inside = compute()

    def is_known_before(value: Any) -> bool:
        return not isinstance(value, Traced) or value.number < begin.number

    if otherwise is None:
        otherwise = each(lambda value: value if is_known_before(value) else False, inside)
    chosen = select(condition, inside, otherwise)
    end = trace.add("end if", TRUTH, begin)
    trace.known, trace.active = known, active
    for step in trace.ends[ended:]:
        step.operands += (end,)

    def merged(value: Any, skipped: Any) -> Any:
        if is_known_before(value):
            return value
        return trace.add("merge", value.kind, end, value, as_kind(skipped, value.kind))

    result: _Result = each(merged, chosen, otherwise)
    return result


def repeat(step: Callable[[_Trial], tuple[_Result, _Trial, Any]], start: _Trial) -> _Result:
    """Return the result of each point's last step.

    `step` takes a trial, and returns its result, the next trial, and where to go on with that.
    A point that has ended keeps its trial, and so its result.
    """
    trace = current()
    firsts = each(lambda value: as_kind(value, kind_of(value)), start)
    outer, begin = trace.loop, trace.add("loop", TRUTH)
    carried: list[tuple[Traced, Any]] = []
    trace.loop = begin, carried
    trial = each(lambda first: trace.add("trial", first.kind, begin, first), firsts)
    result, following, again = step(trial)
    each(lambda old, new: carried.append((old, np.where(again, new, old))), trial, following)
    nexts = [as_kind(again if later is None else later, old.kind) for old, later in carried]
    end = trace.add("end loop", TRUTH, begin, as_kind(again, TRUTH))
    for (old, _), later in zip(carried, nexts, strict=True):
        old.operands += (later, end)
    trace.loop = outer
    return result


def unless_ended(compute: Callable[[Any], _Result]) -> _Result:
    """Return ``compute(going)``, which need be right only for the points that are still going.

    Within the step of a `repeat`, and outside its branches, the others keep what they had.
    """
    trace = current()
    if trace.loop is None:
        return compute(np.True_)
    begin, carried = trace.loop
    going = trace.add("trial", TRUTH, begin, as_kind(True, TRUTH))
    carried.append((going, None))

    def kept(value: Any) -> Any:
        if not isinstance(value, Traced):
            return value
        before = trace.add("trial", value.kind, begin, as_kind(0, value.kind))
        carried.append((before, np.where(going, value, before)))  # type: ignore[call-overload]
        return carried[-1][1]

    result: _Result = each(kept, compute(going))
    return result


#: The derivative of a step's result `r` by each of its operands.
_SLOPES: dict[str, Callable[..., tuple[Any, ...]]] = {
    "add": lambda r, a, b: (1, 1),
    "subtract": lambda r, a, b: (1, -1),
    "negative": lambda r, a: (-1,),
    "multiply": lambda r, a, b: (b, a),
    "divide": lambda r, a, b: (1 / b, -r * (1 / b)),
    "power": lambda r, a, b: (np.where(a > 0, b * r / a, 0.0), r * np.log(a)),
    "sqrt": lambda r, a: (0.5 / r,),
    "exp": lambda r, a: (r,),
    "log": lambda r, a: (1 / a,),
}


def derivative(value: Any, by: Traced) -> Any:
    """Return d value/d ln(by), exactly."""
    slopes: dict[int, Any] = {by.number: by}

    def slope_of(step: Any) -> Any:
        """Return the same for an earlier step, or None if that does not depend on `by`."""
        if not isinstance(step, Traced) or step.number < by.number or step.kind == TRUTH:
            return None
        if step.number not in slopes:
            inner = [slope_of(operand) for operand in step.operands]
            depends = any(slope is not None for slope in inner)
            slopes[step.number] = _chain(step, inner) if depends else None
        return slopes[step.number]

    return 0.0 if (slope := slope_of(value)) is None else slope


def log_derivative(value: Any, by: Traced) -> Any:
    """Return d ln(value)/d ln(by). For products and exponentials that takes no division."""
    if value is by:
        return 1.0
    operation = getattr(value, "operation", None)
    if operation in ("multiply", "divide"):
        first, second = (log_derivative(operand, by) for operand in value.operands)
        return first + second if operation == "multiply" else first - second
    if operation == "exp":
        return derivative(value.operands[0], by)
    slope = derivative(value, by)
    return slope / value if isinstance(slope, Traced) else 0.0


def _chain(step: Traced, inner: list[Any]) -> Any:
    """Return the derivative of a step, from those of its operands."""
    operands: list[Any] = [x.detail if x.operation == "constant" else x for x in step.operands]
    if step.operation in ("where", "minimum", "maximum"):
        first, second = (0.0 if slope is None else slope for slope in inner[-2:])
        takes_first = operands[0] if step.operation == "where" else step == operands[0]
        return np.where(takes_first, first, second)
    outer = _SLOPES[step.operation](step, *operands)
    return sum(by * slope for by, slope in zip(outer, inner, strict=True) if slope is not None)
