"""From SI inputs to outputs, arrays in and arrays out. `flow` is the way in.

From the bottom up: the records (`state`, `layout`), the compiled `kernel`, the `driver` that calls
it, and the methods and diagnostics that are written in NumPy.
"""
