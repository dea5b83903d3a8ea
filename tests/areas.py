"""The areas of an even grid's rows, from their edges on the sphere."""

import numpy as np


def row_areas(latitude):
    """Return each row's area, in such units that it is cos(latitude) away from the poles."""
    centre = np.radians(latitude.astype(float))
    half = float(np.median(abs(np.diff(centre)))) / 2
    south, north = (np.sin((centre + side).clip(-np.pi / 2, np.pi / 2)) for side in (-half, half))
    return ((north - south) / (2 * np.sin(half))).drop_attrs()
