"""A scheme as source code for a model: the `routine` with its `formulas`, in some `languages`."""
