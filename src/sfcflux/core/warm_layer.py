"""Step the sea's warm layer through the times of a chunk, with the fluxes that it changes."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from sfcflux.core import flow
from sfcflux.core.block import Block
from sfcflux.core.model import Model
from sfcflux.core.prepare import prepare
from sfcflux.core.reading import Inputs, Reader
from sfcflux.formulas import Values
from sfcflux.formulas import warm_layer as formulas
from sfcflux.formulas.sea_skin import IFS_WATER, net_longwave

#: What each column keeps from one time to the next, and so from one chunk to the next.
Memory = dict[str, Any]

_FORCING = ("water", "sunlight", "longwave", "emissivity", "buoyancy", "depth", "longitude")
_FLUXES = ("tau", "shf", "lhf", "rain_heat_flux", "cool_skin", "ustar", "air_density")
#: The least α [1/K] and u_w [m/s], as in the IFS.
_LEAST_EXPANSION, _LEAST_WATER_USTAR = 1e-5, 3.85e-4
#: COARE's layer must be followed from before this local hour.
_DAWN = 6.0


def _forcing(inputs: Inputs, *, model: Model) -> dict[str, Values]:
    """Return what drives the layer, whatever the fluxes are. `water` is NaN where there is none."""
    state = prepare(inputs, model)
    skin, (depth, _) = state.skin, inputs.take("sea_temperature_depth")
    return {
        "water": np.where(skin.cooled, state.base.temperature + skin.cool, np.nan),
        "sunlight": skin.sunlight,
        "longwave": skin.longwave,
        "emissivity": skin.emissivity,
        "buoyancy": np.maximum(skin.expansion, _LEAST_EXPANSION) * state.gravity,
        "depth": np.where(np.isnan(depth), np.inf, depth),
        "longitude": inputs.get("longitude", 0.0),
    }


class _Columns:
    """The columns of a chunk at one time, set up once to be solved at each."""

    def __init__(self, reader: Reader, model: Model, arrays: Sequence[Any]) -> None:
        self._arrays, self._shape = arrays, np.broadcast_shapes(*(a.shape for a in arrays))[1:]
        first = [*(array[0] for array in arrays), np.zeros(self._shape)]
        function = partial(flow.fluxes, model=model, names=_FLUXES)
        self._block = Block(function, reader, dict.fromkeys(_FLUXES, float), first)

    def fluxes(self, now: int, warm: Values) -> dict[str, Values]:
        """Return the fluxes of one time, for water that is warmer than measured by `warm`."""
        inputs = [array[now % len(array)] for array in self._arrays]
        found = self._block([*inputs, np.reshape(warm, self._shape)])
        fluxes = {name: values.ravel() for name, values in found.items()}
        # Dry air has no latent heat flux, and a gap in the rain is no rain.
        for name in ("lhf", "rain_heat_flux"):
            np.copyto(fluxes[name], 0.0, where=np.isnan(fluxes[name]))
        return fluxes


def _cooling(forcing: Memory, fluxes: Memory, skin_excess: Values) -> Values:
    """Return H + LE - LWn."""
    skin = forcing["water"] + skin_excess
    longwave = net_longwave(forcing["longwave"], forcing["emissivity"], skin)
    return fluxes["shf"] + fluxes["lhf"] - longwave


def _coare(columns: _Columns, now: int, hour: float, forcing: Memory, last: Memory) -> Memory:
    """Return the memory after one step, which takes the present sunlight and the last fluxes."""
    local = (hour + (forcing["longitude"] + 7.5) / 15) % 24
    midnight = ~last["fresh"] & (local < last["local"])
    waiting = np.where(last["fresh"], local > _DAWN, last["waiting"] & ~midnight)
    cooling = _cooling(forcing, last, -last["cool_skin"]) + last["rain_heat_flux"]
    before = formulas.CoareLayer(*(last[name] for name in formulas.CoareLayer._fields))
    layer = formulas.coare_step(
        before, last["seconds"], forcing["sunlight"], cooling, last["tau"], forcing["buoyancy"]
    )
    if (empty := last["fresh"] | midnight | waiting).any():
        layer = formulas.CoareLayer(*map(np.where, [empty] * 5, formulas.CoareLayer(), layer))
    warm = formulas.coare_warming(layer, forcing["buoyancy"])
    warm = warm * np.minimum(forcing["depth"] / layer.depth, 1.0)
    fluxes = columns.fluxes(now, warm)
    return layer._asdict() | fluxes | {"local": local, "waiting": waiting, "warm": warm}


def _ifs(columns: _Columns, now: int, hour: float, forcing: Memory, last: Memory) -> Memory:
    """Return the memory after one step, which takes the present fluxes over the last layer."""
    share = formulas.ifs_share_above(forcing["depth"])
    top = np.where(last["fresh"], 0.0, last["top"])
    fluxes = columns.fluxes(now, top * share)
    cool = fluxes["cool_skin"]
    water_ustar = fluxes["ustar"] * np.sqrt(fluxes["air_density"] / IFS_WATER[0])
    top = formulas.ifs_warming(
        top - last["cool_skin"] + cool,
        last["seconds"],
        forcing["sunlight"],
        _cooling(forcing, fluxes, top * share - cool),
        np.maximum(water_ustar, _LEAST_WATER_USTAR),
        forcing["buoyancy"],
    )
    top = np.where(last["fresh"], 0.0, top)
    return fluxes | {"top": top, "warm": top * share}


def step_through(
    seconds: Any,
    hours: Any,
    *arrays: Any,
    memory: Memory | None,
    reader: Reader,
    model: Model,
    longest_gap: float,
) -> tuple[Any, Memory]:
    """Return what the warm layer adds to the measured temperature, and the memory at the end.

    The arrays broadcast, with time first; `reader` takes one more for the warm layer. `seconds`
    have passed since the time before, and `hours` are those of the day in UTC. A column bridges a
    gap of up to `longest_gap` seconds, and after a longer one begins anew. The result is NaN while
    COARE's layer is not known, since the day's start was missed.
    """
    assert model.cool_skin is not None
    shape = np.broadcast_shapes(
        seconds.shape[:1] + (1,) * (arrays[0].ndim - 1), *(a.shape for a in arrays)
    )
    size, step = math.prod(shape[1:]), _ifs if model.cool_skin.outlasts_midnight else _coare
    unwarmed, function = [*arrays, np.zeros(())], partial(_forcing, model=model)
    forcings = Block(function, reader, dict.fromkeys(_FORCING, float), unwarmed, shape)(unwarmed)
    columns, result = _Columns(reader, model, arrays), np.empty((shape[0], size))
    last = dict(memory or _empty_memory(size))
    with np.errstate(all="ignore"):  # gaps are NaN throughout
        for now in range(shape[0] * bool(size)):
            forcing = {name: values[now].ravel() for name, values in forcings.items()}
            last["seconds"] = last["seconds"] + seconds[now]
            last["fresh"] = ~(last["seconds"] <= longest_gap)
            later = step(columns, now, hours[now], forcing, last) | {"seconds": 0.0}
            good = np.isfinite(later["warm"] + later["shf"] + forcing["water"])
            last |= {name: np.where(good, values, last[name]) for name, values in later.items()}
            warm = np.where(last["waiting"], np.nan, later["warm"])
            result[now] = np.where(good, warm, 0.0)
    return result.reshape(shape), last


def _empty_memory(size: int) -> Memory:
    start = dict.fromkeys((*_FLUXES, "local", "top", "warm"), 0.0) | formulas.CoareLayer()._asdict()
    return {n: np.full(size, x) for n, x in (start | {"waiting": False, "seconds": np.inf}).items()}
