"""Read the inputs of a chain of steps no faster than it takes them.

While one thread steps, dask gives the others whatever is ready. That is the reading of all later
times, which then wait in memory. So here those tasks are made to wait for an earlier step.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from sfcflux.internals import is_task, run_tasks


def paced_reading(
    arrays: Sequence[Any], turns: Mapping[Any, tuple[Any, list[Any]]], token: str
) -> dict[Any, Any]:
    """Return a task for each of `turns`, which gives some chunks of dask arrays as a tuple.

    A turn has the key of the step that it waits for, or None, and the keys of its chunks. It does
    all the work that only it needs, which keeps the graph of a long record small. What several
    turns need is a task of its own, and waits with the first of them.
    """
    from dask.optimization import cull

    every = {key: task for array in arrays for key, task in array.dask.items()}
    tasks, needs = cull(every, [array.__dask_keys__() for array in arrays])
    first_user, users = dict[Any, Any](), Counter[Any]()
    for turn, (_, chunks) in turns.items():
        waiting, seen = list(chunks), set()
        while waiting:
            if (key := waiting.pop()) not in seen and users[key] < 2:
                seen.add(key)
                first_user.setdefault(key, turn)
                users[key] += 1
                waiting += needs[key]

    def copy_of(key: Any) -> Any:
        return (f"{key[0]}-{token}", *key[1:]) if isinstance(key, tuple) else f"{key}-{token}"

    def task_for(wanted: Any, own: list[Any], step: Any) -> Any:
        needed = [*wanted] if isinstance(wanted, list) else []
        needed += (other for key in own for other in needs[key])
        shared = list(set(needed).difference(own))
        run = partial(_run, wanted, {key: tasks[key] for key in own}, shared)
        return (run, step, *map(copy_of, shared))

    paced, private = {}, defaultdict(list)
    for key, turn in first_user.items():
        if users[key] == 1:
            private[turn].append(key)
        elif needs[key] or is_task(tasks[key]):
            paced[copy_of(key)] = task_for(key, [key], turns[turn][0])
        else:  # data, which are in memory anyway
            paced[copy_of(key)] = tasks[key]
    for turn, (step, chunks) in turns.items():
        paced[turn] = task_for(chunks, private[turn], step)
    return paced


def _run(wanted: Any, tasks: Mapping[Any, Any], shared: list[Any], step: Any, *values: Any) -> Any:
    return run_tasks(tasks, wanted, dict(zip(shared, values, strict=True)))
