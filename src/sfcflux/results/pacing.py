"""Read the inputs of a chain of steps no faster than it takes them.

While one thread steps, dask gives the others whatever is ready. That is the reading of all later
times, which then wait in memory. So here those tasks are made to wait for an earlier step.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from sfcflux.internals import is_task, run_task


def paced_key(key: Any, token: str) -> Any:
    """Return the key of a task's copy."""
    return (f"{key[0]}-{token}", *key[1:]) if isinstance(key, tuple) else f"{key}-{token}"


def paced_tasks(
    arrays: Sequence[Any], turns: Iterable[tuple[Any, list[Any]]], token: str
) -> dict[Any, Any]:
    """Return copies of the tasks of dask arrays.

    Each of `turns` has the key of a step, or None, and the chunks that are to wait for it. A task
    that several chunks need waits with the first of them.
    """
    from dask.optimization import cull

    every = {key: task for array in arrays for key, task in array.dask.items()}
    tasks, needs = cull(every, [array.__dask_keys__() for array in arrays])
    copies: dict[Any, Any] = {}
    for step, chunks in turns:
        waiting = list(chunks)
        while waiting:
            key = waiting.pop()
            if (copy := paced_key(key, token)) in copies:
                continue
            needed = [each for each in needs[key] if each != key]
            if needed or is_task(tasks[key]):
                run = partial(_run, key, {key: tasks[key]}, needed)
                copies[copy] = (run, step, *(paced_key(each, token) for each in needed))
            else:  # data, which are in memory anyway
                copies[copy] = tasks[key]
            waiting += needed
    return copies


def _run(key: Any, task: Mapping[Any, Any], needed: list[Any], step: Any, *values: Any) -> Any:
    return run_task(task, key, dict(zip(needed, values, strict=True)))
