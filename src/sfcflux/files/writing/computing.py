"""Run the lazy writes of a result, and in the same pass whatever else is asked for."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from sfcflux.internals import cpu_count


@contextmanager
def own_threads() -> Iterator[None]:
    """Within, dask runs on threads that are waited for, also after a failure."""
    import dask.config

    threads = dask.config.get("num_workers", None) or cpu_count()
    with ThreadPoolExecutor(threads) as pool, dask.config.set(pool=pool):
        yield


def compute(writes: Any, alongside: Sequence[Any]) -> tuple[Any, ...]:
    """Return the values of `alongside`. After a failure, wait for the threads that still write."""
    import dask

    with own_threads():
        return dask.compute(writes, *alongside)[1:]  # type: ignore[attr-defined]
