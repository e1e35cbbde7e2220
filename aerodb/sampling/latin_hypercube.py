"""Latin hypercubes in the unit box, with points on its faces."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.kernel_jit import compiled

MAX_WORK = 400_000_000  # distances to compute while optimising


def optimised(count: int, axes: int, seed: int, fixed: Array) -> Array:
    """Make a hypercube whose points are spread apart, and away from the `fixed` ones."""
    random = np.random.default_rng(seed)
    levels = np.linspace(0, 1, count) if count > 1 else np.full(count, 0.5)
    points = np.vstack([np.column_stack([random.permutation(levels) for _ in range(axes)]), fixed])
    if count > 1:
        swaps = min(300 * count * axes, MAX_WORK // (4 * count * axes))
        _anneal(points, random.integers(0, [count, count, axes], (swaps, 3)), random.random(swaps))
    return points[:count]


@compiled
def _crowding(points: Array, row: int) -> float:
    """Sum 1 / distance**8 from one point to all the others."""
    total = 0.0
    for other in range(len(points)):
        square = 1e-9
        for axis in range(points.shape[1]):
            square += (points[row, axis] - points[other, axis]) ** 2
        total += (other != row) / square**4
    return total


@compiled
def _anneal(points: Array, swaps: NDArray, draws: Array) -> None:
    """Try each swap of a coordinate between two points, accepting less added crowding as it goes."""
    for step in range(len(swaps)):
        a, b, axis = swaps[step]
        before = _crowding(points, a) + _crowding(points, b)
        points[a, axis], points[b, axis] = points[b, axis], points[a, axis]
        slack = 1 + 0.5 * draws[step] * max(0.0, 1 - 1.3 * step / len(swaps))
        if _crowding(points, a) + _crowding(points, b) > before * slack:
            points[a, axis], points[b, axis] = points[b, axis], points[a, axis]


def translational(count: int, axes: int) -> Array:
    """Make a hypercube by translational propagation from a seed of one point (Viana et al., 2010)."""
    divisions = max(1, int(np.ceil(count ** (1 / axes) - 1e-9)))
    size = divisions**axes
    points = np.zeros((1, axes))
    for axis in range(axes):
        shift = np.where(np.arange(axes) < axis, float(divisions) ** (axis - 1), float(divisions) ** axis)
        shift[axis] = size / divisions
        points = np.vstack([points + copy * shift for copy in range(divisions)])
    kept = points[np.sort(KDTree(points).query(np.full(axes, (size - 1) / 2), list(range(1, count + 1)))[1])]
    return kept.argsort(axis=0).argsort(axis=0) / (count - 1) if count > 1 else np.full((1, axes), 0.5)
