"""From a plan to a labelled result: the outputs, the mapping over chunks, and the provenance."""
