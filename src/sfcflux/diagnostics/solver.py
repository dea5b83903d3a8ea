"""The core on plain arrays, for column models and fits."""

from functools import partial
from numbers import Real
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from sfcflux.compiler.running import FEW_POINTS
from sfcflux.core import flow
from sfcflux.core.block import Block, PointFunction
from sfcflux.core.reading import Reader
from sfcflux.core.screening import BOUNDS
from sfcflux.errors import InputError, unknown_name, warn
from sfcflux.inputs import INPUTS, Field
from sfcflux.inputs.definitions import PAIRED
from sfcflux.planning import Call, parse_options
from sfcflux.planning.keywords import OPTIONS, Keywords, takes_options
from sfcflux.planning.options import given_keywords
from sfcflux.results.available import output_names
from sfcflux.results.blocks import check_numbers, reader_of
from sfcflux.results.execution import fields_in_use
from sfcflux.results.outputs import FLUXES

#: The names of a call's inputs, each with its number of levels.
_Inputs = tuple[tuple[str, int], ...]


class _Layout(NamedTuple):
    """The plan for a set of inputs."""

    function: PointFunction
    reader: Reader
    dtypes: dict[str, Any]
    #: For each array that the reader takes, its place among the call's.
    order: list[int]


class Solver:
    """`fluxes` on plain arrays in SI units, for column models and fits.

    It takes the options of ``ds.sfcflux.fluxes()``, and the inputs that never change as numbers.
    Call it with the other inputs, as numbers or arrays that broadcast. It returns a dict of float64
    arrays, and the int16 ``flag``. The first call with a set of inputs checks them against the
    options, and gives any warnings; later ones take some tens of microseconds.

    Examples
    --------
    >>> solver = Solver(surface="snow", height=10, z0=1e-3, surface_pressure=1e5, outputs=["ustar"])
    >>> out = solver(wind_speed=[9.21, 18.42], air_temperature=260, surface_temperature=260.0976)
    >>> out["ustar"].round(3)  # neutral air: 0.4 U / ln(10 / 0.001)
    array([0.4, 0.8])
    """

    @takes_options
    def __init__(self, **options: Unpack[Keywords]) -> None:
        """Check the options."""
        self._keywords = given_keywords(options, takes_outputs=True)
        self._options = parsed = parse_options(options, takes_outputs=True)
        for name, value in parsed.request.given.items():
            for number in _levels(name, value):
                if not isinstance(number, Real):
                    raise InputError(
                        f"Solver({name}=) takes a fixed number in {INPUTS[name].units}, but got "
                        f"{type(number).__name__}. Pass arrays in the call: solver({name}=...)."
                    )
                if name in BOUNDS and name not in (parsed.request.units or ()):
                    check_numbers({name: Field(data=float(number), source="keyword", units="")})
        if parsed.skin == "diurnal":
            raise InputError(
                "A Solver knows no times, which skin='diurnal' steps through. Pass skin='cool', or "
                "use ds.sfcflux.fluxes()."
            )
        output_names(parsed.outputs, [])
        self._layouts: dict[_Inputs, _Layout] = {}
        #: The last small block of each set of inputs, with their shapes. A thread takes it out
        #: while it runs it.
        self._blocks: dict[_Inputs, tuple[Block, list[Any]]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_blocks": {}}  # a block holds addresses, which cannot travel

    def __repr__(self) -> str:
        return f"Solver({', '.join(f'{k}={v!r}' for k, v in self._keywords.items())})"

    def __call__(self, **inputs: Any) -> dict[str, Any]:
        """Return the outputs. For two levels, give an input as a tuple (lower, upper)."""
        levels, arrays = [], []
        for name, value in inputs.items():
            if value is not None:
                parts = _levels(name, value)
                levels.append((name, len(parts)))
                arrays += [_numbers(name, part) for part in parts]
        key, shapes = tuple(levels), [array.shape for array in arrays]
        if key not in self._layouts:
            self._layouts[key] = self._plan(dict(key))
        function, reader, dtypes, order = self._layouts[key]
        read = [arrays[place] for place in order]
        block, made_for = self._blocks.pop(key, (None, None))
        if block is None or made_for != shapes:
            block = Block(function, reader, dtypes, read, _common_shape(key, arrays))
        results = block(read)
        for sentence in block.warnings():
            warn(sentence)
        if block.size <= FEW_POINTS:  # setting it up takes longer than copying its outputs
            results = {name: values.copy() for name, values in results.items()}
            self._blocks[key] = block, shapes
        return results

    def _plan(self, levels: dict[str, int]) -> _Layout:
        """Plan as the accessor does. That takes only names and units, so the arrays are empty."""
        arrays: dict[str, Any] = {}
        places: dict[int, int] = {}
        for name, count in levels.items():
            if name in self._options:
                raise InputError(f"{name}= was fixed when the Solver was made. Pass it only once.")
            labels = [name] if count == 1 else [f"{name}[{level}]" for level in range(count)]
            units = {"units": INPUTS[name].units}
            empty = [xr.DataArray(np.empty(0), name=label, attrs=units) for label in labels]
            arrays[name] = empty[0] if count == 1 else tuple(empty)
            places |= {id(array.data): len(places) + level for level, array in enumerate(empty)}
        plan = Call.on(xr.Dataset(), self._options.but(**arrays)).plan
        names = output_names(self._options.outputs, [plan])
        fields = fields_in_use(plan, names)
        check_numbers(fields)
        for sentence in plan.warnings:
            warn(sentence)
        reader, read = reader_of(fields, plan.conditional)
        if any(id(array.data) not in places for array in read):
            raise InputError("A Solver's options take numbers only. Use ds.sfcflux.fluxes().")
        function = partial(flow.fluxes, model=plan.model, names=names)
        dtypes = {name: FLUXES[name].dtype or float for name in names}
        return _Layout(function, reader, dtypes, [places[id(array.data)] for array in read])


def _common_shape(inputs: _Inputs, arrays: list[Any]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        names = [name for name, count in inputs for _ in range(count)]
        shapes = ", ".join(f"{name} {a.shape}" for name, a in zip(names, arrays, strict=True))
        raise InputError(f"The inputs must broadcast, but their shapes are {shapes}.") from None


def _levels(name: str, value: Any) -> tuple[Any, ...]:
    """Return an input's value at each of its one or two levels."""
    if name not in INPUTS:
        if name in OPTIONS:
            raise InputError(f"{name}= is an option. Give it when you make the Solver.")
        raise unknown_name("input", name, INPUTS, most=80)
    if not isinstance(value, tuple):
        return (value,)
    if len(value) != 2 or name not in PAIRED:
        raise InputError(
            f"A tuple means (lower, upper), which {name}= cannot be here. Pass a list or an array."
        )
    return value


def _numbers(name: str, value: Any) -> Any:
    """Return an input as an array of numbers, with NaN where it is masked."""
    if (hasattr(value, "attrs") and hasattr(value, "dims")) or hasattr(value, "magnitude"):
        raise InputError(
            f"{name}= is a {type(value).__name__}, whose units and labels a Solver would not "
            "see. Pass a plain array in SI units, or use ds.sfcflux.fluxes()."
        )
    if isinstance(value, list | tuple) and not all(isinstance(item, Real) for item in value):
        value = [_numbers(name, item) for item in value]
    try:
        array = np.asanyarray(value)
    except ValueError:  # a ragged list
        array = np.asarray(None)
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name}= takes numbers in SI units, but got {array.dtype} values.")
    masked = isinstance(array, np.ma.MaskedArray)
    return np.ma.filled(array.astype(float), np.nan) if masked else array
