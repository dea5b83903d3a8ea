"""The cells' areas of a curvilinear grid of which only a list of points is left, in any order."""

from typing import Any

import numpy as np

from sfcflux.statistics.exact import Floats

#: Enough to reach the next row, if cells are up to 7 times as long as they are wide.
_NEIGHBOURS = 16
#: The part of their length by which the steps to two opposite neighbours may differ.
_BEND = 0.15
#: So many points tell whether it is a lattice, and so many are measured at once.
_SAMPLE, _BATCH = 500, 2**15


def bent_lattice_areas(points: Floats) -> Floats | None:
    """Return the areas at distinct unit vectors; None for stations, a track or an uneven mesh.

    In a lattice, most points lie midway between two neighbours, in each of two directions. A point
    at an edge or beside a mask takes the area of the nearest one that does.
    """
    from scipy.spatial import KDTree

    if len(points) <= _NEIGHBOURS or not np.isfinite(points).all():
        return None
    tree = KDTree(points, balanced_tree=False, compact_nodes=False)
    if np.isnan(_inner_areas(tree, points[:: len(points) // _SAMPLE + 1])).mean() > 0.6:
        return None
    batches = np.array_split(points, len(points) // _BATCH + 1)
    areas = np.concatenate([_inner_areas(tree, batch) for batch in batches])
    edge = np.isnan(areas)
    areas[edge] = areas[~edge][KDTree(points[~edge]).query(points[edge])[1]]
    return areas / np.median(areas)


def _inner_areas(tree: Any, points: Floats) -> Floats:
    """Return the area that the shortest step and the shortest across it span; NaN at an edge."""
    lengths, near = tree.query(points, range(2, _NEIGHBOURS + 2))
    steps, each = tree.data[near] - points[:, None], np.arange(len(points))
    across = np.linalg.norm(np.cross(steps[:, :1], steps), axis=-1) > lengths[:, :1] * lengths / 2
    inner, sides = across.any(axis=1), []
    for step in (steps[:, 0], steps[each, across.argmax(axis=1)]):
        miss = np.linalg.norm(steps + step[:, None], axis=-1)
        inner &= miss.min(axis=1) < _BEND * np.linalg.norm(step, axis=-1)
        sides.append((step - steps[each, miss.argmin(axis=1)]) / 2)
    return np.where(inner, np.linalg.norm(np.cross(*sides), axis=-1), np.nan)
