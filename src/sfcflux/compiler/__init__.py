"""Turn a function of NumPy arrays into machine code that works on many points at once."""
