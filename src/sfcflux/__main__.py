"""The command in a process of its own: ``sfcflux``, or ``python -m sfcflux``.

Only here may the garbage collector and the imports be tuned, since they are the whole process's.
A program that calls ``sfcflux.cli.main`` keeps its own.
"""

import gc
import sys
from importlib import import_module

import xarray as xr

#: xarray and dask import these only to recognise their arrays, which no file holds.
_OTHER_ARRAYS = ("pint", "scipy")


def run() -> None:
    """Run the command line, and end the process."""
    gc.disable()  # imports make many objects, and little garbage
    from sfcflux.cli import main

    try:
        main(prog_name="sfcflux", obj=_before_work)
    finally:
        gc.freeze()  # or else Python searches all objects several times as it ends


def _before_work(on_cluster: bool) -> None:
    """Load dask without what it would import in vain, and collect garbage from then on."""
    # A module that is None in `sys.modules` counts as not installed.
    hidden = [name for name in _OTHER_ARRAYS if name not in sys.modules]
    sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
    import_module("dask.array")
    xr.DataArray(0).to_numpy()  # xarray looks for other arrays once, and remembers
    for name in hidden:
        del sys.modules[name]
    if not on_cluster:  # dask would import it to ask whether there is a client
        sys.modules.setdefault("distributed", None)  # type: ignore[arg-type]
    gc.freeze()
    gc.enable()


if __name__ == "__main__":
    run()
