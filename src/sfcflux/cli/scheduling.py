"""Where the work runs, and its progress bar."""

import ctypes
import logging
import platform
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from types import MethodType
from typing import Any

from sfcflux.errors import InputError, warn

CONNECT_SECONDS = 5
#: Work that is shorter than this gets no bar.
QUIET_SECONDS = 0.5
#: For glibc's mallopt: M_TRIM_THRESHOLD, M_TOP_PAD and M_MMAP_THRESHOLD, in bytes.
_MALLOC_OPTIONS = {-1: 2**28, -2: 2**26, -3: 2**25}


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """Yield a client of the cluster at `address`, on which dask then runs; None without one."""
    if address is None:
        _reuse_memory()
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--scheduler needs: pip install distributed") from error
    # It logs the traceback of each error that it also raises.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=CONNECT_SECONDS)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"No dask scheduler answers at {address!r}. Give the address that `dask scheduler` "
            "prints, as tcp://HOST:PORT, or leave out --scheduler to use this machine."
        ) from error
    with client:
        if not client.nthreads():
            warn(f"The cluster at {address} has no workers yet. The work waits for them.")
        yield client


def _reuse_memory() -> None:
    """Keep the memory of one chunk for the next. Fetching it anew takes a tenth of a job's time.

    This holds for the whole process, so only the command line does it.
    """
    if platform.libc_ver()[0] == "glibc":
        for option, size in _MALLOC_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, size)


@contextmanager
def progress(client: Any) -> Iterator[None]:
    """Draw a bar for what is computed within, if a person is watching."""
    import dask.config
    from dask.diagnostics import ProgressBar  # type: ignore[attr-defined]

    if not sys.stderr.isatty():
        yield
    elif client is None:
        with ProgressBar(minimum=QUIET_SECONDS, dt=0.2, out=sys.stderr):
            yield
    else:
        # xarray picks its file locks by the object to which the scheduler is bound.
        with dask.config.set(scheduler=MethodType(_get_with_bar, client)):
            yield


def _get_with_bar(client: Any, graph: Any, keys: Any, **options: Any) -> Any:
    from distributed import progress

    futures = client.get(graph, keys, sync=False, **options)
    with redirect_stdout(sys.stderr):
        progress(futures, notebook=False)
        print()
    return client.gather(futures)
