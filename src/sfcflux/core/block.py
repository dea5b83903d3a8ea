"""Run a traced function over some points, and say what it has met there."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sfcflux.compiler.routines import once_for
from sfcflux.compiler.running import Program, Run, Tally, types_to_read
from sfcflux.core import flags, screening
from sfcflux.core.reading import Inputs, Reader
from sfcflux.core.state import COVER_CODES
from sfcflux.formulas import Values

#: Gives the outputs of a point by name. It is traced, and must pickle to all that it depends on.
PointFunction: TypeAlias = Callable[[Inputs], Mapping[str, Values]]


class Block:
    """A function, ready to run on arrays like these. They broadcast to each other and `shape`."""

    def __init__(
        self,
        function: PointFunction,
        reader: Reader,
        dtypes: Mapping[str, Any],
        arrays: Sequence[Any],
        shape: tuple[int, ...] = (),
    ) -> None:
        self.reader, self.arrays = reader, arrays
        shape = np.broadcast_shapes(shape, *(array.shape for array in arrays))
        self.size = math.prod(shape)
        inputs = types_to_read([*reader.numbers, *arrays], self.size)
        outputs = {name: np.dtype(dtype) for name, dtype in dtypes.items()}

        def of_values(tally: Tally, values: list[Values]) -> Mapping[str, Values]:
            return function(Inputs(reader.compiled, tally, values))

        types = [(each.base.str, each.shape) for each in (*inputs, *outputs.values())]
        key = function, reader.compiled, types, [*outputs]
        program = once_for(key, lambda: Program(of_values, inputs, outputs, len(reader.numbers)))
        self._run = Run(program, shape)

    def __call__(self, arrays: Sequence[Any]) -> dict[str, Any]:
        """Return the outputs for some arrays. The next call writes over them."""
        return self._run([*self.reader.numbers, *arrays])

    def __contains__(self, name: str) -> bool:
        return name in self.reader.readings

    def range_of(self, name: str) -> tuple[float, float]:
        """Return the least and the greatest SI value of an input; (inf, -inf) if it has none."""
        slot = self.reader.readings[name].slot
        return (slot, slot) if isinstance(slot, float) else self._run.range_of(name)

    def covers_met(self) -> set[str]:
        """Return the covers of the valid points; "leads" for a cell with both ice and water."""
        met = self._run.conditions_met()
        mixed = {"ocean", "ice", "leads"} if ("cover", "mixed") in met else set()
        return mixed | {name for name in (*COVER_CODES, "leads") if ("cover", name) in met}

    def costly_inputs(self) -> set[str]:
        """Return the inputs whose faults have flagged any point."""
        met, faults = self._run.conditions_met(), (flags.MISSING_INPUT, flags.IMPLAUSIBLE_INPUT)
        return {name for name in self.reader.readings if any((name, f) in met for f in faults)}

    def warnings(self) -> list[str]:
        """Return the warnings that the points call for."""
        met = self._run.conditions_met()
        return [
            *(
                screening.implausible_points(name, reading.source)
                for name, reading in self.reader.readings.items()
                if (name, flags.IMPLAUSIBLE_INPUT) in met
            ),
            *(text for label, text in self.reader.warnings.items() if label in met and text),
        ]
