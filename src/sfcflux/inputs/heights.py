"""The height above the ground of the wind, the air temperature and the humidity."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace

import xarray as xr

from sfcflux.cf import text, vertical
from sfcflux.cf.vertical import MODEL, PRESSURE
from sfcflux.errors import InputError
from sfcflux.inputs.candidates import Candidate, FoundBy
from sfcflux.inputs.conversion import to_field
from sfcflux.inputs.definitions import HEIGHT_OF, HEIGHTS
from sfcflux.inputs.fields import Field, fixed_height
from sfcflux.inputs.model_levels import level_numbers, model_heights
from sfcflux.inputs.products.product import Variable
from sfcflux.inputs.search import Search
from sfcflux.inputs.stated_heights import height_in_name, height_variables


@dataclass
class HeightFinder:
    """The heights of one search. The same height is always the same Field."""

    search: Search
    _known: dict[Hashable, Field] = field(default_factory=dict)

    def from_keyword(self, name: str) -> Field | None:
        """Return the height `name` that a keyword gives."""
        key = next((key for key in (name, "height") if key in self.search.given), None)
        if key is not None and key not in self._known:
            self._known[key] = self._convert(self.search.best(key)[0])
        return self._known.get(key)

    def from_metadata(self, candidate: Candidate) -> Field | None:
        """Return the height that the metadata or the product give `candidate`."""
        record, stated = candidate.record, candidate.stated_height
        if record and record.height is not None:
            if stated is None or stated == record.height or record.height_names:
                return self._from_record(candidate, record, record.height)
        elif candidate.level_type == PRESSURE:
            raise InputError(
                f"{candidate.name!r} is on pressure levels, which are no heights: they move, lie "
                "mostly above the surface layer, and at times under the ground. Use the 2 m and 10 "
                "m fields or model levels; or pass their height above the ground as `height=`."
            )
        if (named := self.search.inventory.named(HEIGHT_OF[candidate.input])) is not None:
            return self._from_variable(named)
        if candidate.is_number:
            return self._only_variable(set(self.search.inventory.ds.dims))
        return self._stated(candidate) or self._from_name(candidate)

    def _stated(self, candidate: Candidate) -> Field | None:
        """Return the height that coordinates, attributes or other variables state."""
        inventory, data = self.search.inventory, candidate.data
        foreign = {*inventory.ignored, *HEIGHTS}
        coords = [c for c in vertical.height_coords(data) if c.name not in foreign]
        if len(coords) == 1 and coords[0].ndim:
            return self._from_variable(coords[0])
        if candidate.level_type == MODEL and inventory.product and inventory.product.ifs_levels:
            variable = self._only_variable(set(data.dims), vertical.vertical_dims(data))
            return variable or self._from_model(data)
        if candidate.stated_height is not None:
            return Field(data=candidate.stated_height, source=f"level of {data.name}", units="m")
        if len(coords) > 1 or (coords and not _may_have_scalar_height(data)):
            return None
        if coords:
            self._warn_of_borrowed_height(data, coords[0])
            return self._from_variable(coords[0])
        names = height_variables(inventory.ds, data.name, HEIGHT_OF[candidate.input])
        own = [inventory.variable(name) for name in names if name not in inventory.ignored]
        if len(own) == 1 and set(own[0].dims) <= set(data.dims):
            return self._from_variable(own[0])
        return self._only_variable(set(data.dims))

    def _only_variable(
        self, dims: set[Hashable], along: Sequence[Hashable] | None = None
    ) -> Field | None:
        """Return the one height variable on `dims`; with `along`, one that has such a dim."""
        found = (c.data for c in self.search.inventory.candidates("height"))
        fitting = [
            data
            for data in found
            if vertical.is_height(data.name, data.attrs)
            if set(data.dims) <= dims and (along is None or set(along) & set(data.dims))
        ]
        return self._from_variable(fitting[0]) if len(fitting) == 1 else None

    def _from_name(self, candidate: Candidate) -> Field | None:
        metres = height_in_name(candidate.data.name, candidate.data.attrs)
        if metres is None or _has_several_levels(candidate.data):
            return None
        self.search.notes.add(
            f"{candidate.name!r} is taken to be at {metres:g} m, as its name says. "
            f"`{HEIGHT_OF[candidate.input]}=` corrects that."
        )
        return Field(data=metres, source=f"name of {candidate.name}", units="m")

    def _convert(self, candidate: Candidate, offset: float = 0.0) -> Field:
        found = to_field(self.search.inventory, candidate)
        data, found = found.data, replace(found, offset=found.offset + offset)
        if isinstance(data, xr.DataArray) and (data.size != 1 or data.chunks is not None):
            return found
        found = fixed_height(found)
        if found.data <= 0 and not getattr(data, "ndim", 0):
            raise InputError(
                f"{candidate.input} is {found.data:g} m ({found.source}), but must be above the "
                "ground. Pass the sensor's height in metres."
            )
        return found

    def _from_variable(self, data: xr.DataArray, offset: float = 0.0) -> Field:
        inventory = self.search.inventory
        ours = inventory.ds.variables.get(data.name)
        if ours is not None and (ours is data.variable or data.name in data.dims):
            key = (data.name, offset)
            if key not in self._known:
                named = inventory.keyword("height", inventory.variable(data.name))
                self._known[key] = self._convert(replace(named, found_by=FoundBy.OWN_NAME), offset)
            return self._known[key]
        return self._convert(Candidate("height", data.name, data, FoundBy.OWN_NAME), offset)

    def _from_record(self, candidate: Candidate, record: Variable, height: float) -> Field | None:
        inventory, product = self.search.inventory, self.search.inventory.product
        assert product is not None
        if record.height_names:
            found = (inventory.named(name) for name in record.height_names)
            boom = next((data for data in found if data is not None), None)
            return None if boom is None else self._from_variable(boom, height)
        if product.own_heights:
            usual = {v.height for v in product.variables if v.height is not None}
            # Merging files whose heights share one name hands the wind the thermometer's height,
            # or the reverse. A height nearer to another usual one is therefore not believed.
            for coord in vertical.height_coords(candidate.data):
                own = self._from_variable(coord) if coord.size == 1 else None
                if own and isinstance(metres := own.data, float) and metres > 0:
                    nearest = min(usual, key=lambda z: abs(math.log(z / metres)))
                    if nearest == height:
                        return own
        return self._known.setdefault(height, Field(data=height, source=product.name, units="m"))

    def _warn_of_borrowed_height(self, data: xr.DataArray, coord: xr.DataArray) -> None:
        """Warn if, in the file, a scalar height belongs to other variables and not to this one."""
        inventory = self.search.inventory
        if coord.ndim or "source" not in data.encoding or vertical.names_coord(data, coord.name):
            return
        owners = [
            n for n, v in inventory.ds.variables.items() if vertical.names_coord(v, coord.name)
        ]
        if owners:
            inventory.notes.warn(
                f"{data.name!r} is taken to be at the height {coord.name!r}, which the file gives "
                f"to {owners[0]!r} only. State it with `wind_height=` or `temperature_height=`."
            )

    def _from_model(self, data: xr.DataArray) -> Field | None:
        level = level_numbers(data)
        if level is None:
            return None
        key = (MODEL, level.dims, *level.values.flat)
        if key not in self._known and (found := model_heights(self.search, data, level)):
            self._known[key] = found
        return self._known.get(key)


def _has_several_levels(data: xr.DataArray) -> bool:
    return any(data.sizes[dim] > 1 for dim in vertical.vertical_dims(data))


def _may_have_scalar_height(data: xr.DataArray) -> bool:
    """Return False where a scalar height can only have come from another variable."""
    stated = text(data, "GRIB_typeOfLevel")
    return stated in ("", vertical.ABOVE_GROUND, vertical.SURFACE) and not _has_several_levels(data)


def _same(first: Field | None, second: Field | None) -> bool:
    if first and second and isinstance(first.data, float) and isinstance(second.data, float):
        return first.data == second.data
    return first is second


def find_heights(search: Search, *, wind: bool, air_height_optional: bool) -> dict[str, Field]:
    """Return the heights of the inputs chosen, and that of the wind in any case if `wind`.

    With `air_height_optional`, as for known fluxes, the air may take the height of the wind.
    """
    finder, notes = HeightFinder(search), search.notes
    inputs = dict(zip(HEIGHTS, map(search.chosen_for, ("wind", "air", "humidity")), strict=True))
    air, humidity = inputs["temperature_height"], inputs["humidity_height"]
    has_variable = search.inventory.named("humidity_height") is not None
    separate = finder.from_keyword("humidity_height") or has_variable
    # A keyword that corrects the thermometer's height corrects that of the hygrometer beside it.
    beside = air and humidity and (air.level == humidity.level)
    together = beside and not separate and finder.from_keyword("temperature_height")
    found: dict[str, Field | None] = {}
    for name, candidate in inputs.items():
        if name == "humidity_height" and together:
            found[name] = found["temperature_height"]
        elif candidate or (wind and name == "wind_height"):
            found[name] = finder.from_keyword(name) or (
                finder.from_metadata(candidate) if candidate else None
            )
    if humidity and not found["humidity_height"] and found.get("temperature_height"):
        found["humidity_height"] = found["temperature_height"]
        notes.add("The humidity is taken to be at the height of the air temperature.")
    if wind and not inputs["wind_height"]:
        found["wind_height"] = found["wind_height"] or found.get("temperature_height")
    if air_height_optional and found.get("wind_height") and not all(found.values()):
        notes.add("The air is taken to be at the height of the wind.")
        found = {name: height or found["wind_height"] for name, height in found.items()}
    if absent := {name: inputs[name] for name, height in found.items() if height is None}:
        raise _no_height(absent)

    result: dict[str, Field] = {}
    for name, height in found.items():
        assert height is not None
        twins = (other for other in result.values() if other.source == height.source)
        result[name] = next((other for other in twins if _same(other, height)), height)
    return result


def _no_height(absent: dict[str, Candidate | None]) -> InputError:
    arrays = [c for c in absent.values() if c and not c.is_number]
    names = ", ".join(repr(c.name) for c in arrays) or "the measurements"
    rivals = {repr(coord.name): None for c in arrays for coord in vertical.height_coords(c.data)}
    unclear = f" It could be any of {', '.join(rivals)}." if len(rivals) > 1 else ""
    separately = " and ".join(f"`{name}=`" for name in absent if name != "humidity_height")
    return InputError(
        f"No height was found for {names}.{unclear} Pass the height above the ground, in metres or "
        f"as a variable's name: `height=` for all sensors, or {separately or '`humidity_height=`'}."
    )
