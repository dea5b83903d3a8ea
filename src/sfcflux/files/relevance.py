"""Which variables could be inputs. Trouble with any other is no reason to refuse a file."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from sfcflux.cf import conversion, text
from sfcflux.cf.attributes import Attrs
from sfcflux.cf.gaps import Range
from sfcflux.cf.vertical import MODEL
from sfcflux.inputs import INPUTS, PRODUCTS
from sfcflux.inputs.daily import SLOW_INPUTS
from sfcflux.inputs.definitions import READ_BY
from sfcflux.inputs.recognition import INPUT_OF, match
from sfcflux.inputs.usual_values import is_usual

_MOTION = {"wind_speed", "eastward_wind", "northward_wind", "friction_velocity"}
_HEAT = {"air_temperature", "potential_temperature", "surface_temperature", "sensible_heat_flux"}
_EMPTY_ON_LAND = {"sea_ice_fraction", "sea_surface_temperature"}
_OF_THE_SEA = re.compile(r"(?<![a-z])(sea|ice|sst|sic)", re.I)


def _all_roles(name: Hashable, attrs: Attrs) -> set[str]:
    """Return the inputs that a variable is in any product, or by its standard name.

    >>> _all_roles("t2m", {}), _all_roles("total_cloud_cover", {})
    ({'air_temperature'}, set())
    """
    # Names such as "u" are inputs only on some levels, which a coordinate may state.
    data = xr.DataArray(0.0, attrs={"GRIB_typeOfLevel": MODEL, **attrs}, name=name)
    spellings = {name, text(attrs, "GRIB_cfVarName") or name}
    matches = (match(product, data, each) for product in PRODUCTS.values() for each in spellings)
    named = {str(name).lower().replace(" ", "_")} & set(INPUTS)
    standard = {INPUT_OF.get(text(attrs, "standard_name"), "")} - {""}
    return named | standard | {found.record.input for found in matches if found}


def roles(name: Hashable, attrs: Attrs) -> set[str]:
    """Return those that any call may use. One that needs a rarer input says so itself."""
    return _all_roles(name, attrs) - {*READ_BY}


def could_be_range(name: Hashable, attrs: Attrs, limits: Range) -> bool:
    """Return whether a valid range suits an input's units. Arithmetic may have left it behind."""
    for role in _all_roles(name, attrs) & set(INPUTS):
        factors = conversion(text(attrs, "units"), INPUTS[role].units)
        if factors and not is_usual(INPUTS[role], np.array(limits) * factors[0] + factors[1]):
            return False
    return True


def usual_units(variables: Mapping[Hashable, Attrs]) -> dict[Hashable, str]:
    """Return the units of the inputs in the product that has most of these names, if several."""
    arrays = {name: xr.DataArray(0.0, attrs=attrs, name=name) for name, attrs in variables.items()}
    by_product = (
        {n: found.record.units for n, data in arrays.items() if (found := match(product, data, n))}
        for product in PRODUCTS.values()
    )
    best = max(by_product, key=len)
    return best if len(best) > 2 else {}


def changes_slowly(name: Hashable, attrs: Attrs) -> bool:
    """Return whether a variable is ice, snow or a sea temperature."""
    own = _all_roles(name, attrs)
    return bool(own) and own <= SLOW_INPUTS


def is_of_the_sea(name: Hashable, attrs: Attrs) -> bool:
    """Return whether products leave a field empty on land, so that its NaN is taken for land."""
    own, wording = roles(name, attrs), f"{name} {text(attrs, 'long_name')}"
    return bool(own & _EMPTY_ON_LAND if own else _OF_THE_SEA.search(wording))


def possible_inputs(variables: Mapping[Hashable, Attrs]) -> set[Hashable]:
    """Return the names of the variables that a call may use.

    Where no wind and no temperature are recognised, the user will name the inputs, and it may be
    any of them. So it is with a result of sfcflux, whose variables are inputs to the statistics.
    """
    found = {name: roles(name, attrs) for name, attrs in variables.items()}
    recognised = set().union(*found.values())
    if recognised.isdisjoint(_MOTION) or recognised.isdisjoint(_HEAT):
        return set(variables)
    return {n for n, attrs in variables.items() if found[n] or "sfcflux_version" in attrs}
