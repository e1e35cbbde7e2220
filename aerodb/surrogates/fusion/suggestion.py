"""Where a measurement would take most off the uncertainty of an anchored model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.fusion.correction import Correction


def best_measurements(
    corrections: Sequence[Correction], options: Sequence[Array], probes: Array, count: int
) -> tuple[list[int], Array]:
    """Pick options in turn, each a set of points that is measured whole, and give the uncertainty they leave.

    Each pick takes most off the variance over the `probes`, summed over the outputs as shares of theirs
    today. All points are in the unit box. The uncertainty has the shape (picks, outputs), and is the RMS
    standard deviation of the discrepancy after each pick, as a share of today's.
    """
    points = np.vstack([probes, *options])
    ends = len(probes) + np.cumsum([0, *map(len, options)])
    covariances = [correction.posterior(points, points) for correction in corrections]
    noises = [correction.scatter(points) ** 2 for correction in corrections]
    today = np.array([covariance.diagonal()[: len(probes)].sum() for covariance in covariances]) + 1e-300

    def explained(output: int, option: int, at: slice) -> Array:
        """Give F such that measuring an option takes F.T @ F off the covariance among some points."""
        own, covariance = slice(ends[option], ends[option + 1]), covariances[output]
        factor = np.linalg.cholesky(covariance[own, own] + np.diag(noises[output][own]))
        return np.linalg.solve(factor, covariance[own, at])

    def gain(option: int) -> float:
        return sum(
            (explained(k, option, slice(len(probes))) ** 2).sum() / today[k] for k in range(len(today))
        )

    picks, left = list[int](), []
    for _ in range(min(count, len(options))):
        picks.append(max((option for option in range(len(options)) if option not in picks), key=gain))
        for output, covariance in enumerate(covariances):
            update = explained(output, picks[-1], slice(None))
            covariance -= update.T @ update
        left.append([covariance.diagonal()[: len(probes)].sum() for covariance in covariances] / today)
    return picks, np.sqrt(np.maximum(np.reshape(left, (len(picks), -1)), 0))
