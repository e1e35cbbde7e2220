"""Points in the allowed part of the envelope."""

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import qmc

from aerodb.sampling.base import untried
from aerodb.study.envelope import Envelope, full_factorial
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MAX_DRAWS = 1 << 21


def sobol_points(envelope: Envelope, count: int, seed: int | list[int]) -> Array:
    """Give the first allowed points of a scrambled Sobol sequence, or fewer if discrete axes run out."""
    engine = qmc.Sobol(len(envelope.varying), rng=np.random.default_rng(seed))
    points = allowed_points(envelope, engine.random_base2(int(count).bit_length()))
    most = envelope.cells if all(axis.discrete for axis in envelope.varying) else np.inf
    while len(points) < min(count, most) and engine.num_generated < min(MAX_DRAWS, 256 * most):
        points = np.vstack(
            [points, untried(allowed_points(envelope, engine.random(engine.num_generated)), points)]
        )
    if not len(points):
        raise InputError("sampling.constraints: they leave no room in the envelope. Loosen them.")
    return points[:count]


def allowed_points(envelope: Envelope, unit: Array) -> Array:
    """Turn unit points into cases: on the breakpoints of discrete axes, within constraints, none twice."""
    points = envelope.from_unit(unit)
    points = points[envelope.allows(points)]
    return untried(points, points[:0])


def corners(envelope: Envelope) -> Array:
    """Give the corners of the unit box."""
    return full_factorial([(0, 1)] * len(envelope.varying))


def onto_edge(envelope: Envelope, unit: Array, inside: Array) -> Array:
    """Move each forbidden unit point toward the nearest of `inside`, until it is allowed."""
    good, bad = inside[KDTree(inside).query(unit)[1]], unit
    for _ in range(16):
        middle = (good + bad) / 2
        fits = envelope.allows(envelope.from_unit(middle))[:, None]
        good, bad = np.where(fits, middle, good), np.where(fits, bad, middle)
    return good


def space_filling(envelope: Envelope, candidates: Array, tried: Array, count: int) -> Array:
    """Pick `count` of the candidates, each the farthest from the tried cases and the earlier picks.

    Unlike `point_sets.farthest_first`, which orders a fit's own points exactly, it starts from other points
    and gives up exactness for speed on large designs.
    """
    if count >= len(candidates):
        return candidates
    unit = envelope.to_unit(candidates)
    if len(tried):
        gaps = KDTree(envelope.to_unit(tried)).query(unit)[0]
    else:
        gaps = 9 + np.abs(unit - 0.5).sum(axis=1)  # wider than any real gap, and widest in a corner
    tree, picks = KDTree(unit), list[int]()
    # Past a few thousand, the widest gaps are taken several at a time, so that the cost stays near linear.
    stride = 1 + count // 4000
    while len(picks) < count:
        widest = np.argpartition(-gaps, stride - 1)[:stride] if stride > 1 else np.array([np.argmax(gaps)])
        for pick, gap in zip(widest, gaps[widest]):
            if gap >= 0 and gaps[pick] == gap:  # It is not picked yet, nor beside a fresh pick.
                near = tree.query_ball_point(unit[pick], gap)
                gaps[near] = np.minimum(gaps[near], np.linalg.norm(unit[near] - unit[pick], axis=1))
                gaps[pick] = -1
                picks.append(pick)
    return candidates[picks[:count]]
