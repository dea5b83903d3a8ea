"""The same physics, written slowly and plainly. Nothing here imports sfcflux."""
