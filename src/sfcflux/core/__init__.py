"""The physics of a point, in plain NumPy that is traced and compiled: arrays in, arrays out.

`flow` has the three steps, and is the place to start reading. `block` runs them over some points.
"""
