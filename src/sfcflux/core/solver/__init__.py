"""The exact solver: from the buoyancy, the wind and the roughness to ζ and the profile integrals.

The unknowns are x = ln|ζ| and y = ln u*. A trial is the value that they have in one sweep, or
iteration. A name that ends in `_x` or `_y` is a derivative: of the logarithm for lengths and
integrals, and of the value itself otherwise. A `side` is the sign of ζ, and 0 while not known.
"""
