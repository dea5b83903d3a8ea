"""Run any traced function on arrays."""

import numpy as np

from sfcflux.compiler.running import Program, Run


def run_compiled(function, *arrays):
    """Return a function's value, or a tuple of its values, as the machine code finds them."""
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(array, float)) for array in arrays))
    outputs = {}

    def named(_, values):
        found = function(*values)
        results = dict(enumerate(found if isinstance(found, tuple) else [found]))
        outputs.update(dict.fromkeys(results, np.dtype(float)))
        return results

    program = Program(named, [np.dtype(float)] * len(arrays), outputs)
    results = tuple(Run(program, arrays[0].shape)(arrays).values())
    return results if len(results) > 1 else results[0]
