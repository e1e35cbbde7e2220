"""The contract for a new model: a Method holds the options, and makes a Fit.

Both see inputs that are scaled to the unit box. In shapes, m counts the points asked about, n the points of
the data, d the axes and k the outputs.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from aerodb.study.schema import Section
from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.serialization import Stored

# Of a matrix of query points by centres. It bounds memory however many points are asked.
BLOCK_ENTRIES = 1_000_000
# From this many axes up, any affordable number of points is sparse. Fitting and sampling allow for that.
MANY_AXES = 5


@dataclass(frozen=True, eq=False)
class TrainingData(Stored, tag="Data"):
    """Points x (n, d), and the values y (n, k) at them.

    What a Method is given has two or more distinct points, every input varying and no value missing.
    """

    x: Array
    y: Array
    noise: Array  # the known standard deviation of each y, or zero
    mirror: Mirror | None = None  # If there is one, the points include their images.

    def __len__(self) -> int:
        return len(self.x)

    def rows(self, rows: Any) -> TrainingData:
        return TrainingData(self.x[rows], self.y[rows], self.noise[rows], self.mirror)

    def columns(self, columns: Any) -> TrainingData:
        mirror = self.mirror and self.mirror.part(outputs=columns)
        return TrainingData(self.x, self.y[:, columns], self.noise[:, columns], mirror)

    def joined(self, other: TrainingData) -> TrainingData:
        x, y = np.vstack([self.x, other.x]), np.vstack([self.y, other.y])
        return TrainingData(x, y, np.vstack([self.noise, other.noise]), self.mirror)

    @property
    def has_many_axes(self) -> bool:
        return self.x.shape[1] >= MANY_AXES

    @property
    def twins(self) -> Rows:
        """The row of each point's mirror image, or its own. Cross-validation holds the two out together."""
        return self.mirror.twins(self.x) if self.mirror else np.arange(len(self))

    def without_images(self) -> TrainingData:
        """Keep the first of each point and its image."""
        return self.rows(self.twins >= np.arange(len(self))) if self.mirror else self

    def logged(self, columns: Mask) -> TrainingData:
        """Take logarithms of the marked outputs, and make their noise relative."""
        safe = np.where(columns, self.y, 1.0)
        return replace(self, y=np.where(columns, np.log(safe), self.y), noise=self.noise / safe)

    @property
    def scale(self) -> Array:
        """The standard deviation of each output, which puts their errors on one scale."""
        return np.maximum(self.y.std(axis=0), 1e-300)


class Fit(Stored, ABC):
    """A fitted model of k outputs. A subclass is a frozen dataclass, with a `tag` so that it can be saved."""

    is_calibrated: ClassVar[bool] = False  # True if its raw standard deviation needs no calibration.

    @abstractmethod
    def predict(self, x: Array) -> Array:
        """Predict the outputs, with shape (m, k)."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """Differentiate the outputs by the scaled inputs, with shape (m, k, d)."""

    @abstractmethod
    def describe(self, output: int) -> str:
        """Tell the user what was fitted to one output."""

    def raw_std(self, x: Array) -> Array | None:
        """Give the method's standard deviation before calibration, with shape (m, k), if it has one."""
        return None

    def leave_one_out(self) -> tuple[Array, Array | None] | None:
        """Give the leave-one-out results, or None if they have no closed form.

        They are each point's residual (fit minus data) and raw standard deviation when it is left out. Both
        have shape (n, k), and the second is None for a method that has no standard deviation.
        """
        return None

    def extended(self, data: TrainingData) -> Fit | None:
        """Refit with the same hyperparameters to data that has gained rows, or give None to start afresh."""
        return None


class Method(Section, ABC):
    """A way of fitting. The fields are its options."""

    # False for a method that works in the user's own units: no logs, and no outlier left out.
    transforms: ClassVar[bool] = True
    max_points: ClassVar[int] = 8000
    # True for a method that selects among many fits. On few points one of them has small leave-one-out
    # residuals by chance, so its error bars also use folds in which the selection is made again.
    needs_retuned_folds: ClassVar[bool] = False
    # True for a method whose fit gives way to a straight line in a gap that is too wide for its kernel.
    bridges_gaps: ClassVar[bool] = False
    # True if the fit's `leave_one_out` leaves out a point's mirror image with it. Otherwise folds are used.
    leaves_out_images: ClassVar[bool] = False

    @abstractmethod
    def fit(self, data: TrainingData) -> Fit:
        """Fit every output of the data."""

    def fit_positive(self, data: TrainingData, positive: Mask) -> Fit | None:
        """Fit the data and keep the marked outputs above zero, or give None to have their logs fitted."""
        return None


def blocks(x: Array, width: int) -> list[Array]:
    """Cut x into blocks of rows that keep a matrix of `width` columns small."""
    step = max(1, BLOCK_ENTRIES // width)
    return [x[start : start + step] for start in range(0, max(len(x), 1), step)]


def folds(count: int, max_folds: int = 10, seed: int = 0) -> list[Mask]:
    """Mark the held-out rows of each cross-validation fold."""
    number = min(max_folds, count)
    labels = np.random.default_rng(seed).permutation(count) % number
    return [labels == fold for fold in range(number)]


def twin_folds(data: TrainingData, max_folds: int = 10) -> list[Mask]:
    """Mark the held-out rows of each fold, with every point in the same fold as its mirror image."""
    firsts, pairs = np.unique(np.minimum(data.twins, np.arange(len(data))), return_inverse=True)
    return [held[pairs] for held in folds(len(firsts), max_folds)]
