"""All that extends numba, and no physics. Only `records` can be imported without numba."""
