"""The first step: from the inputs of a point to its `State`."""

from sfcflux.core.prepare.layer import prepare

__all__ = ["prepare"]
