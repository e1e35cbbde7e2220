"""What repeats, near repeats and stated noise say about how well the data itself is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.serialization import Stored

MAX_CLUSTER = 8  # points
MAX_POINTS_FOR_CLUSTERS = 1200  # A few clusters cannot sway a fit to more.
CLUSTER_REACH = 0.2  # A cluster lies within this share of the distance to the next point.
STEEPER = 3  # A cluster is noisy if it is this much steeper inside than towards its neighbours.
FLATTENED = 0.1  # A fit that misses the other points by this share of their spread has been flattened.
CLEARLY_BETTER, SOMEWHAT_BETTER = 0.5, 0.8  # One fit's error as a share of the other's.

AnyFit = TypeVar("AnyFit", bound=Fit)


@dataclass(frozen=True, eq=False)
class NoiseFloor(Stored, tag="NoiseFloor"):
    """The least standard deviation that a prediction can have, since the data around it is no surer."""

    x: Array
    stds: Array  # (n, k)

    @classmethod
    def of(cls, given: Array, merged: TrainingData, merged_rows: Rows) -> NoiseFloor | None:
        """Find the floor from the values as `given` and as merged, or give None if nothing is noisy.

        The median scatter of the repeated points also stands for those that were measured once.
        """
        if not merged.noise.any():
            return None
        counts = np.maximum(np.bincount(merged_rows, minlength=len(merged)), 1)[
            :, None
        ]  # An image has no row.
        repeated = counts[:, 0] > 1
        if not repeated.any():
            return cls(merged.x, merged.noise)
        squares = np.zeros(merged.y.shape)
        np.add.at(squares, merged_rows, (given - merged.y[merged_rows]) ** 2)
        scatter = np.median(np.sqrt(squares[repeated] / (counts[repeated] - 1)), axis=0)
        return cls(merged.x, np.maximum(merged.noise, scatter / np.sqrt(counts)))

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.x)

    def __call__(self, x: Array) -> Array:
        """Give the floor at points in the unit box, by inverse distance weighting of their neighbours'."""
        count = min(2 * x.shape[1], len(self.x))
        distances, near = self._tree.query(x, list(range(1, count + 1)))
        weights = 1 / np.maximum(distances, 1e-100)
        return np.einsum("mj,mjk->mk", weights / weights.sum(axis=1, keepdims=True), self.stds[near])


def fit_despite_clusters(fit: Callable[[TrainingData], AnyFit], data: TrainingData) -> AnyFit:
    """Fit one output, taking the scatter within a tight cluster as the noise of those points alone.

    A kernel has one length and one nugget for all the data. To explain a few close points that disagree it
    would call everything noise, and come out flat. Such points may also be the two lips of a real jump, so
    the fits are compared on the other points. The plain one has the benefit of the doubt unless it is flat.
    """
    plain = fit(data)
    if len(data) > MAX_POINTS_FOR_CLUSTERS:
        return plain
    scatter = _cluster_scatter(data.x, data.y[:, 0])[:, None]
    is_noisy = (scatter > data.noise)[:, 0]
    if is_noisy.all() or not is_noisy.any():
        return plain
    tolerant = fit(replace(data, noise=np.maximum(data.noise, scatter)))
    others = data.rows(~is_noisy)
    is_flattened = np.std(plain.predict(others.x) - others.y) > FLATTENED * np.std(others.y)
    margin = CLEARLY_BETTER if is_flattened else 1 / SOMEWHAT_BETTER
    return plain if _error_at(plain, ~is_noisy) < margin * _error_at(tolerant, ~is_noisy) else tolerant


def _cluster_scatter(x: Array, y: Array) -> Array:
    """Give each point the standard deviation of its cluster, if that is noisy, and otherwise zero."""
    outside_count = 2 * x.shape[1]
    distances, near = KDTree(x).query(x, min(MAX_CLUSTER + outside_count, len(x)))
    slopes = np.abs(y[near] - y[:, None]) / np.maximum(distances, 1e-300)
    scatter = np.zeros(len(x))
    # A cluster is a small part of the data. Otherwise it is where the data is, and the rest lies far off.
    for size in range(2, min(MAX_CLUSTER, len(x) // 2) + 1):
        is_tight = distances[:, size - 1] < CLUSTER_REACH * distances[:, size]
        inside, outside = slopes[:, 1:size], slopes[:, size : size + outside_count]
        is_noisy = is_tight & (inside.max(axis=1) > STEEPER * outside.max(axis=1))
        for members in near[is_noisy, :size]:
            scatter[members] = y[members].std(ddof=1)
    return scatter


def _error_at(fit: Fit, rows: Mask) -> float:
    """Give the mean absolute leave-one-out residual at some rows."""
    left_out = fit.leave_one_out()
    assert left_out is not None  # Every kernel fit has the closed form.
    return float(np.abs(left_out[0][rows]).mean())
