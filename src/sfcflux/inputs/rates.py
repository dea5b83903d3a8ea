"""From sums over time, and means over a growing window, to the rate since the stamp before."""

from dataclasses import replace

import numpy as np
import xarray as xr

from sfcflux.cf import text
from sfcflux.cf.gaps import ANY_VALUE
from sfcflux.cf.subsets import step_before_start
from sfcflux.errors import InputError
from sfcflux.inputs import sum_checks, times
from sfcflux.inputs.accumulation import Accumulation, mean_rate
from sfcflux.inputs.candidates import Candidate
from sfcflux.inputs.definitions import Input
from sfcflux.inputs.fields import Field
from sfcflux.inputs.inventory import Inventory
from sfcflux.inputs.pointwise import pointwise
from sfcflux.inputs.times import HOUR
from sfcflux.inputs.values import without_gaps

#: Means over more than this hide the daily cycle.
_LONGEST_MEAN = 6 * HOUR


def as_rate(inventory: Inventory, candidate: Candidate, wanted: Input, found: Field) -> Field:
    """Return the rate of a field that holds sums."""
    product, name, data = inventory.product, candidate.name, _masked(found)
    key = candidate.input if candidate.is_user_array else name
    fix = (
        f"State the period with `units={{{key!r}: '{found.units} / (3 h)'}}`, or that it is a rate "
        f"with `units={{{key!r}: {wanted.units!r}}}`."
    )
    summed, evidence = None, inventory.recognition.evidence
    if product and product.accumulation and candidate.trusted_record:
        summed = product.accumulation(data)
        if summed and not evidence.certain and not summed.stated:
            summed = replace(summed, guess=True)
            names = " or ".join(f"`product={n!r}`" for n in (product.name, *evidence.rivals))
            fix = f"Name the product with {names}. {fix}"
    if summed is None and (window := _window(inventory, candidate, data)) is not None:
        summed = Accumulation(window, "over the time range in its GRIB messages")
    if summed is None:
        if candidate.is_user_array and candidate.record:
            fix += f" Or pass the variable by its name, `{candidate.input}={name!r}`."
        raise InputError(
            f"{name!r} has units {found.units!r}, so it is a sum over time, but nothing tells "
            f"over how long. {fix}"
        )
    sentence = f"{name!r} is read as a sum {summed.wording}."
    if summed.guess:
        sentence += f" The file does not confirm this. {fix}"
    inventory.notes.add(sentence, warn=summed.guess)
    if summed.or_daily and isinstance(elapsed := summed.or_daily.seconds, xr.DataArray):
        running, _ = mean_rate(data, elapsed)
        choices = sum_checks.restarts_daily(data), running * summed.seconds, data
        data = pointwise(np.where, *choices, dtype=running.dtype).rename(data.name)
    data = sum_checks.checked(data, summed, found.scale, wanted, inventory.notes, fix)
    if not isinstance(summed.seconds, xr.DataArray):
        return replace(found, data=data, fill=None, scale=found.scale / summed.seconds)
    return _differenced(inventory, found, data, summed.seconds)


def as_divided_sum(inventory: Inventory, found: Field) -> Field:
    """Return a rate that its product has as a sum. It warns if the values still run up."""
    doubt = (
        f"{found.source!r} is read as a rate, in {found.units!r}, but its values grow and fall "
        "back, as running sums do. Dividing such sums gives no rates. Pass them undivided, in "
        "their own units, and name the product with `product=`."
    )
    data = sum_checks.held_against(sum_checks.Check(doubt), _masked(found), inventory.notes)
    return replace(found, data=data, fill=None)


def as_recent_mean(inventory: Inventory, candidate: Candidate, found: Field) -> Field:
    """Return the means since the stamp before, where each is over a window that began earlier."""
    data, product = _masked(found), inventory.product
    if text(data, "GRIB_stepType") != "avg" or candidate.is_user_array:
        return found
    window, guess = _window(inventory, candidate, data), False
    if window is None and product and product.mean_restarts:
        step, every = times.forecast_step(data), product.mean_restarts
        if step is not None and (step % every > 0).any():
            window, guess = step - every * (np.ceil(step / every) - 1).clip(min=0), True
    if window is None or window.size < 2 or float(window.min()) == float(window.max()):
        return found
    sentence = f"{found.source!r} holds means over a growing window, and is read as the mean since "
    sentence += "the stamp before."
    if guess:
        sentence += (
            " The Dataset does not state the windows, so they are taken to restart every 6 h, as "
            "in GFS. Open the GRIB files <python>with sfcflux.open_dataset, which keeps "
            "them</python><shell>instead</shell>."
        )
    inventory.notes.add(sentence, warn=guess)
    # A mean over no time is the value at the start, which is kept.
    sums = (data * window).rename(data.name)
    rates = _differenced(inventory, found, sums, window).data
    assert isinstance(rates, xr.DataArray)
    rates = rates.where(window > 0, data).astype(np.result_type(data.dtype, np.float32))
    return replace(found, data=rates, fill=None)


def _masked(found: Field) -> xr.DataArray:
    """Return the data with NaN at its gaps, since a difference of fill values is none."""
    assert isinstance(found.data, xr.DataArray)
    return without_gaps(found.data, [] if found.fill is None else [found.fill], ANY_VALUE)


def _window(inventory: Inventory, candidate: Candidate, data: xr.DataArray) -> xr.DataArray | None:
    """Return the time [s] that each value covers, where the reader of GRIB has kept it."""
    key = f"{candidate.name}_window"
    if key in inventory.ds.variables and not candidate.is_user_array:
        window = times.read(inventory.variable(key))
        return window / np.timedelta64(1, "s") if window.dtype.kind == "m" else window
    return xr.DataArray(float(data.attrs[key])) if np.size(data.attrs.get(key, ())) == 1 else None


def _differenced(
    inventory: Inventory, found: Field, sums: xr.DataArray, elapsed: xr.DataArray
) -> Field:
    rates, longest = mean_rate(sums, elapsed)
    step = step_before_start(inventory.ds)
    is_cut = step and "time" in elapsed.dims and (elapsed.isel(time=0) > step).any()
    if longest > _LONGEST_MEAN or is_cut:
        inventory.notes.warn(
            f"Some values of {found.source!r} are means over up to {longest / HOUR:g} h, because "
            "the stamp before them is absent. Include earlier stamps for shorter means."
        )
    return replace(found, data=rates, fill=None)
