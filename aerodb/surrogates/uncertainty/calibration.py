"""Turns a method's raw standard deviation into error bars that cross-validation bears out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array
from aerodb.surrogates.serialization import Stored

NORMAL_95 = 1.959964  # 95% of a normal distribution lies within this many standard deviations.
# Hyperparameters tuned on all the points have seen each a little, so leave-one-out residuals are too small.
TUNING_MARGIN = 1.25
# With this few points the bars are doubled again, since the worst error seen is not the worst to come.
FEW_POINTS = 40
FLOORED_POINTS = 10  # for each axis, and one more
GLOBAL_WEIGHT = 1.5  # The mean misfit of all the points counts for this many neighbours.


@dataclass(frozen=True, eq=False)
class ErrorBars(Stored, tag="ErrorBars"):
    """The calibrated standard deviation of a fit, at points in the unit box.

    Notes
    -----
    Let s(x) be the method's raw standard deviation, and m_i = |e_i| / s_i the misfit of point i: its
    cross-validation residual over its raw standard deviation when it is left out. In d axes, with the
    nearest 3d + 6 of the n points at distances r_i, of which R is the greatest::

        w_i    = 1 - (r_i / R) ** 2
        M(x)   = (sum_i w_i m_i + GLOBAL_WEIGHT * mean(m)) / (sum_i w_i + GLOBAL_WEIGHT)
        std(x) = s(x) * M(x) * q / 1.96 * TUNING_MARGIN * (1 + FEW_POINTS / n)

    q is the 0.95 (1 + 1/n) quantile of m_i / M(x_i), where point i is not its own neighbour. That is the
    quantile of normalised conformal prediction, but its guarantee does not carry over, since adaptive
    runs are not a random sample.

    In many axes, all that follows M(x) is measured instead: see `rescaled`.

    The formula is aerodb's own. The three constants and the count of neighbours are judgements, with no
    derivation. The coverage that they give together is measured in docs/benchmarks.md.
    """

    x: Array
    errors: Array  # (n, k) cross-validation residuals, fit minus data
    misfits: Array
    spacing: float  # the median distance from a point to the next
    factors: Array  # (k,) all of the formula that does not depend on x
    floor: Array | None = None  # (k,) the least, midway between the points

    @classmethod
    def calibrate(cls, x: Array, errors: Array, raw_stds: Array | None) -> ErrorBars:
        """Make the error bars from each point's residual and raw standard deviation when left out."""
        gaps = KDTree(x).query(x, [2])[0]
        spacing = float(np.median(gaps))
        if raw_stds is None:
            raw_stds = _std_from_distance(gaps, spacing)
        misfits = np.abs(errors) / np.maximum(raw_stds, 1e-150)
        unscaled = cls(x, errors, misfits, spacing, np.ones(errors.shape[1]))
        ratios = misfits / np.maximum(unscaled._local_misfit(x, skip=1), 1e-150)
        quantile = np.quantile(ratios, min(0.95 * (1 + 1 / len(x)), 1), axis=0)
        factors = quantile / NORMAL_95 * TUNING_MARGIN * (1 + FEW_POINTS / len(x))
        # A smooth kernel can thread a few points by chance, and then believes itself exact between them.
        is_few = len(x) <= FLOORED_POINTS * (x.shape[1] + 1)
        return replace(
            unscaled, factors=factors, floor=np.sqrt(np.mean(errors**2, axis=0)) if is_few else None
        )

    @classmethod
    def unchanged(cls, x: Array, errors: Array) -> ErrorBars:
        """Make the error bars of a fit whose raw standard deviation is calibrated already."""
        return cls(x, errors, np.ones(errors.shape), 1.0, np.ones(errors.shape[1]))

    def rescaled(self, held_out: Array) -> ErrorBars:
        """Replace the judged margins by measured ones.

        `held_out` has misfits, each divided by `shape`, from fits that were tuned without those points. Where
        they show leave-one-out to be too hopeful, the residuals are enlarged to match.
        """
        seen = np.maximum(_bound_95(self.misfits / self.shape(self.x, skip=1)), 1e-150)
        needed = np.maximum(_bound_95(held_out), seen)
        factors = needed / NORMAL_95 / np.maximum(self._mean_misfit, 1e-150)
        return replace(self, errors=self.errors * needed / seen, factors=factors)

    def shape(self, x: Array, skip: int = 0) -> Array:
        """Give M(x) over the mean misfit: how much wider the bars are at each point than elsewhere."""
        return np.maximum(self._local_misfit(x, skip), 1e-150) / np.maximum(self._mean_misfit, 1e-150)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.x)

    @cached_property
    def _mean_misfit(self) -> Array:
        return self.misfits.mean(axis=0)

    def __call__(self, x: Array, raw_stds: Array | None) -> Array:
        if raw_stds is None:
            raw_stds = _std_from_distance(self._tree.query(x, [1])[0], self.spacing)
        stds = raw_stds * self._local_misfit(x) * self.factors
        if self.floor is None:
            return stds
        return np.maximum(stds, self.floor * np.minimum(2 * self._tree.query(x, [1])[0] / self.spacing, 1))

    def _local_misfit(self, x: Array, skip: int = 0) -> Array:
        """Compute M(x), the weighted mean misfit around each point, without its `skip` nearest neighbours."""
        count = min(3 * x.shape[1] + 6, len(self.x) - skip)
        gaps, near = self._tree.query(x, list(range(1 + skip, count + skip + 1)))
        # The weights reach zero at the last neighbour, so that the bars have no steps.
        weights = 1 - (gaps / np.maximum(gaps[:, -1:], 1e-150)) ** 2
        total = np.einsum("mj,mjk->mk", weights, self.misfits[near]) + GLOBAL_WEIGHT * self._mean_misfit
        return total / (weights.sum(axis=1, keepdims=True) + GLOBAL_WEIGHT)


def _bound_95(misfits: Array) -> Array:
    """Estimate what 95% of new misfits will be under. A mean of quantiles is steadier than one."""
    return np.quantile(misfits, np.linspace(0.92, 0.98, 7), axis=0).mean(axis=0)


def _std_from_distance(gaps: Array, spacing: float) -> Array:
    """Stand in for the raw standard deviation of a method that has none. It grows away from the data."""
    return np.hypot(gaps, spacing)
