"""Parts written side by side on a cluster, so that no worker waits for one file's lock."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from types import MethodType
from typing import Any

_FEWEST_AT_ONCE = 2


def write_together(client: Any, writes: Sequence[Callable[[], None]]) -> None:
    """Run as many `writes` at once as there are workers. After a failure, no further one starts.

    Each has a thread here. Since netCDF and dask's settings are not made for threads, they take
    turns, and one gives way only while it waits for the cluster.
    """
    import dask.config

    turn, failed, stopped = threading.Lock(), threading.Event(), threading.Event()
    awaited: dict[int, Any] = {}

    def get(client: Any, graph: Any, keys: Any, **options: Any) -> Any:
        futures = awaited[threading.get_ident()] = client.get(graph, keys, sync=False, **options)
        turn.release()
        try:
            if stopped.is_set():
                raise CancelledError
            return client.gather(futures)
        finally:
            turn.acquire()
            del awaited[threading.get_ident()]

    def in_turn(write: Callable[[], None]) -> None:
        with turn:
            try:
                if not failed.is_set():
                    write()
            except BaseException:
                failed.set()
                raise

    # xarray picks its file locks by the object to which the scheduler is bound. The others are
    # what the writers set, and would put back in the wrong order.
    settings = dask.config.set(scheduler=MethodType(get, client), array_optimize=None, pool=None)
    with settings, ThreadPoolExecutor(max(len(client.nthreads()), _FEWEST_AT_ONCE)) as pool:
        try:
            running = [pool.submit(in_turn, write) for write in writes]
            wait(running)
        except KeyboardInterrupt:
            failed.set()
            stopped.set()
            client.cancel(list(awaited.values()))
            raise
    for each in running:
        each.result()
