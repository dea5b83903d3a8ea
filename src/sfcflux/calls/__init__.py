"""A file for each public call, and one way to run blocks and label a result."""
