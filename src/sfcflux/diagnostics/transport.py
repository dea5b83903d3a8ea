"""What moves the boundary layer's height sideways: the wind, the diffusivity and their grid."""

from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from sfcflux.cf.grid import find_mapping
from sfcflux.diagnostics.horizontal import Horizontal, geographic, projected
from sfcflux.errors import InputError
from sfcflux.formulas.sphere import wind_component
from sfcflux.inputs import Discovery, Field, Survey
from sfcflux.inputs.pointwise import derived
from sfcflux.planning import Plan
from sfcflux.planning.search import WIND_BEARINGS

#: The inputs that `transport_of` returns.
TRANSPORT = ("eastward_advection", "northward_advection", "diffusivity")
#: Diffusion takes rows and columns to be square to each other. They may be off by this [degrees].
_MOST_SKEW = 10.0


def transport_of(
    survey: Survey, plan: Plan, advection: Any, diffusivity: Any
) -> tuple[Horizontal, dict[str, Field]]:
    """Return the grid, and the inputs that were asked for. `advection` is True, a pair or None."""
    fields: dict[str, Field] = {}
    wind = None if advection is None else _wind(survey, plan, advection)
    horizontal = _grid_for(survey.ds, plan, wind)
    if wind:
        fields |= zip(TRANSPORT, _components(wind), strict=False)
    if diffusivity is not None:
        fields["diffusivity"] = survey.argument("diffusivity", diffusivity, "m2 s-1")
        if (skew := horizontal.grid().skew) > _MOST_SKEW:
            raise InputError(
                "diffusivity= needs rows and columns at right angles, but those of "
                f"{horizontal.dims} are up to {skew:.0f}° off. Regrid them, or leave it out."
            )
    return horizontal, fields


def _wind(survey: Survey, plan: Plan, advection: Any) -> Discovery:
    if advection is True:
        return plan.found
    if not isinstance(advection, tuple | list) or len(advection) != 2:
        shown = "a DataArray" if isinstance(advection, xr.DataArray) else repr(advection)
        raise InputError(
            "advection= takes True, for the wind in use, or a pair of components such as "
            f"('u100', 'v100'), but got {shown}."
        )
    for component in advection:  # this words a fault by the user's own keyword
        survey.argument("advection", component, "m s-1")
    # As a wind they are also turned to north. The search asks for a height, which plays no part.
    given = dict(zip(WIND_BEARINGS, advection, strict=True), height=10.0)
    asked = replace(survey.at_one_level().request, given=given)
    return Survey(survey.ds, asked).find(need=["wind"])


def _components(wind: Discovery) -> list[Field]:
    fields = wind.fields
    if "eastward_wind" in fields:
        return [fields[name] for name in WIND_BEARINGS]
    if "wind_direction" not in fields:
        found = "only its speed" if "wind_speed" in fields else "no wind"
        raise InputError(
            f"advection=True needs the wind's direction, but {found} is in use. Pass "
            "wind_direction=, or advection=(eastward, northward)."
        )
    speed, direction = fields["wind_speed"], fields["wind_direction"]
    source = f"{speed.source} and {direction.source}"
    ways = (partial(wind_component, towards=bearing) for bearing in WIND_BEARINGS.values())
    return [derived(way, speed, direction, source=source, units="m s-1") for way in ways]


def _grid_for(ds: xr.Dataset, plan: Plan, wind: Discovery | None) -> Horizontal:
    """Return the sphere if the Dataset and the wind allow it, and else the plane."""
    along_axes = bool(wind and wind.grid_axes)
    if not along_axes and (sphere := geographic(ds)):
        return sphere
    if plane := projected(ds):
        plan.assume("The grid is taken to be a plane: its distances are those in x and y.")
        if wind and not along_axes:
            of_the_data = isinstance(_components(wind)[0].data, xr.DataArray)
            plan.assume(
                "The grid has no latitude and longitude, so the wind's components are taken to lie "
                "along x and y. Add them if the components point east and north.",
                warn=of_the_data and bool(find_mapping(ds, ds.dims)),
            )
        return plane
    if along_axes and geographic(ds):
        raise InputError(
            "The wind lies along the grid's axes, whose angle to north is not known. Pass "
            "advection=(eastward, northward), or add coordinates x and y with units such as 'm'."
        )
    raise InputError(
        f"advection= and diffusivity= need a grid with positions, but {dict(ds.sizes)} has none. "
        "Give it a latitude and a longitude that span two dimensions, or coordinates x and y with "
        "units such as 'm'. For a station or an unstructured grid, leave both options out."
    )
