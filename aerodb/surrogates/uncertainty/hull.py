"""Where a set of runs says nothing: outside its hull, or among its failures."""

import contextlib

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import blocks

HULL_TOLERANCE = 1e-6
MAX_EXACT_AXES = 5  # A hull in more has too many faces, so a sample of directions stands in.


def is_extrapolated(x: Array, converged: Array, failed: Array) -> Mask:
    """Mark the points that lie outside the converged runs' convex hull, or among failed runs.

    All points are in the unit box. A lone failure between converged runs is a hole, and does not count.
    """
    if not len(x):
        return np.zeros(0, bool)
    normals = _directions(converged)
    support = np.max([(block @ normals.T).max(axis=0) for block in blocks(converged, len(normals))], axis=0)
    beyond = np.concatenate(
        [(block @ normals.T > support + HULL_TOLERANCE).any(axis=1) for block in blocks(x, len(normals))]
    )
    if len(failed):
        runs = np.vstack([converged, failed])
        ranks = list(range(1, min(2 * x.shape[1] + 1, len(runs)) + 1))
        is_failure = KDTree(runs).query(x, ranks)[1] >= len(converged)
        beyond |= is_failure[:, 0] & (is_failure.mean(axis=1) > 0.5)
    return beyond


def _directions(points: Array) -> Array:
    """Give the unit normals along which a point is tested against the hull."""
    axes = points.shape[1]
    # The principal axes catch points that lie in a plane, which have no hull.
    centred = points - points.mean(axis=0)
    normals = np.vstack([np.eye(axes), np.linalg.eigh(centred.T @ centred)[1].T])
    if 1 < axes <= MAX_EXACT_AXES:
        with contextlib.suppress(QhullError):
            faces = np.unique(ConvexHull(_line_ends(points)).equations[:, :-1].round(9), axis=0)
            return np.vstack([faces, normals, -normals])
    if axes > 1:
        random = np.random.default_rng(0).normal(size=(1000, axes))
        normals = np.vstack([normals, random / np.linalg.norm(random, axis=1, keepdims=True)])
    return np.vstack([normals, -normals])


def _line_ends(points: Array) -> Array:
    """Drop the points inside a line along an axis. They cannot be corners, and they slow Qhull badly."""
    for axis in range(points.shape[1]):
        others = np.delete(points, axis, axis=1)
        order = np.lexsort([points[:, axis], *others.T])
        breaks = (np.diff(others[order], axis=0) != 0).any(axis=1)
        points = points[order][np.r_[True, breaks] | np.r_[breaks, True]]
    return points
