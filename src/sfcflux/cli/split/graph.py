"""The tasks of one part, out of those of the whole job.

A value that is stepped through time, such as the warm layer, needs the chunk before it, which needs
the one before that. Each part therefore hands its last steps on to the next, or else every part
would start again from the first time of all.
"""

from collections import ChainMap
from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

Tasks = Mapping[Any, Any]


class JobGraph:
    """All tasks of a job's lazy results, and the steps that the latest part has handed on."""

    def __init__(self, *collections: Any) -> None:
        from dask.optimization import cull

        self._tasks: dict[Any, Any] = {}
        self._layers: set[str] = set()
        for collection in collections:
            self._tasks |= self._new_tasks(collection)
            self._layers.update(_layers(collection))
        #: The tasks that another of the same array needs.
        self.steps = {
            needed
            for key, needs in cull(self._tasks, list(self._tasks))[1].items()
            for needed in needs
            if isinstance(key, tuple) and isinstance(needed, tuple) and needed[0] == key[0]
        }
        self._handed: dict[Any, Any] = {}

    def tasks_of(self, *collections: Any, known: Collection[Any] = ()) -> dict[Any, Any]:
        """Return the tasks that slices of the results need, as far back as those `known`."""
        from dask.optimization import cull

        lazy = [each for each in collections if _layers(each)]
        every = ChainMap(
            dict.fromkeys(known), self._handed, self._tasks, *map(self._new_tasks, lazy)
        )
        return cull(every, [each.__dask_keys__() for each in lazy])[0]

    def steps_to_hand_on(self, tasks: Tasks, *following: Any) -> list[Any]:
        """Return the steps among a part's `tasks` from which the `following` slices go on."""
        ours = self.steps.intersection(tasks)
        return list(ours.intersection(self.tasks_of(*following, known=ours))) if ours else []

    def hand_on(self, steps: Mapping[Any, Any]) -> None:
        """Put the values of `steps` in place of their tasks."""
        self._handed = {key: (partial(_same, value),) for key, value in steps.items()}

    def _new_tasks(self, collection: Any) -> dict[Any, Any]:
        layers = _layers(collection)
        return {k: v for name in layers.keys() - self._layers for k, v in layers[name].items()}


def _same(value: Any) -> Any:
    """Stand for a value as a task, so that dask does not search the value for keys."""
    return value


def _layers(collection: Any) -> Mapping[str, Tasks]:
    graph = collection.__dask_graph__() if hasattr(collection, "__dask_graph__") else None
    return {} if graph is None else graph.layers


def as_array(key: Any, tasks: Tasks) -> Any:
    """Return a lazy array whose one item is the value of a task.

    A `Delayed` would not do: computed between arrays, its value may change places with theirs.
    """
    import dask.array as da
    from dask.base import tokenize

    name = f"handed-{tokenize(key)}"
    return da.Array({**tasks, (name,): (_as_item, key)}, name, (), meta=np.empty((), object))


def _as_item(value: Any) -> Any:
    array = np.empty((), object)
    array[()] = value
    return array


def with_tasks(collection: Any, tasks: Tasks) -> Any:
    """Return a Dataset or an array whose graph is no more than `tasks`."""
    if not _layers(collection):
        return collection
    rebuild, arguments = collection.__dask_postpersist__()
    return rebuild(tasks, *arguments)
