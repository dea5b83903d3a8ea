"""The compiled code. Importing it imports numba, and compiles it or loads it from the cache."""

from sfcflux.core.kernel.entries import WORKSPACE, look_up, run, take

__all__ = ["WORKSPACE", "look_up", "run", "take"]
