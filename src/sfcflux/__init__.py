"""Bulk Richardson number, stability and turbulent surface fluxes for xarray.

Importing the package adds the accessor ``sfcflux`` to every Dataset: start with
``ds.sfcflux.inputs()`` and ``ds.sfcflux.fluxes()``. The rest loads when it is first used.
"""

from importlib import import_module as _import
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

import xarray as _xr

from sfcflux.errors import InputError, SfcfluxWarning
from sfcflux.version import __version__ as __version__

if _TYPE_CHECKING:
    from sfcflux.diagnostics.fitting import fit_universal
    from sfcflux.diagnostics.free_flow import free_flow_frequency
    from sfcflux.diagnostics.similarity import similarity
    from sfcflux.diagnostics.solver import Solver
    from sfcflux.diagnostics.stability_functions import stability_functions
    from sfcflux.downloading.era5 import era5_requests
    from sfcflux.exporting.scheme import export
    from sfcflux.files import open_dataset
    from sfcflux.plots.functions import plot_functions
    from sfcflux.schemes.gustiness import Gustiness
    from sfcflux.schemes.methods.nielsen import Nielsen
    from sfcflux.schemes.methods.universal import Universal
    from sfcflux.schemes.roughness import Canopy
    from sfcflux.schemes.skins import EnergyBalance
    from sfcflux.schemes.user_functions import StabilityFunctions

__all__ = [
    "Canopy",
    "EnergyBalance",
    "Gustiness",
    "InputError",
    "Nielsen",
    "SfcfluxWarning",
    "Solver",
    "StabilityFunctions",
    "Universal",
    "era5_requests",
    "export",
    "fit_universal",
    "free_flow_frequency",
    "open_dataset",
    "plot_functions",
    "similarity",
    "stability_functions",
]

_MODULES = {
    "Canopy": "schemes.roughness",
    "EnergyBalance": "schemes.skins",
    "Gustiness": "schemes.gustiness",
    "Nielsen": "schemes.methods.nielsen",
    "Solver": "diagnostics.solver",
    "StabilityFunctions": "schemes.user_functions",
    "Universal": "schemes.methods.universal",
    "era5_requests": "downloading.era5",
    "export": "exporting.scheme",
    "fit_universal": "diagnostics.fitting",
    "free_flow_frequency": "diagnostics.free_flow",
    "open_dataset": "files",
    "plot_functions": "plots.functions",
    "similarity": "diagnostics.similarity",
    "stability_functions": "diagnostics.stability_functions",
}


def __getattr__(name: str) -> _Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'sfcflux' has no attribute {name!r}")
    return getattr(_import(f"sfcflux.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _OnDemand(type):
    """Makes a class stand in for the accessor, so that registering it imports nothing."""

    def __call__(cls, ds: _xr.Dataset) -> _Any:
        return _import("sfcflux.accessor").SfcfluxAccessor(ds)

    def __getattr__(cls, name: str) -> _Any:
        return getattr(_import("sfcflux.accessor").SfcfluxAccessor, name)


@_xr.register_dataset_accessor("sfcflux")
class _Accessor(metaclass=_OnDemand):
    """Stability and turbulent fluxes of a Dataset: see ``help(ds.sfcflux)``."""
