"""A fit for each side of a jump (van Rensburg and Bogaers, 2018)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, Method, TrainingData, folds
from aerodb.surrogates.methods.composite import Stack
from aerodb.surrogates.methods.kriging import Kriging
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import Expansion, KernelTerm
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples

MIN_SIDE_POINTS = 4
# The two sides' leave-one-out error must fall to this share of the single fit's for a jump to be believed.
MAX_ERROR_RATIO = 0.25


@dataclass(frozen=True, eq=False)
class PiecewiseFit(Fit, tag="Sides"):
    """Two fits to one output. The sign of a support vector classifier picks which one applies."""

    fits: Sequence[Fit]
    term: KernelTerm
    supports: Array
    duals: Array
    offset: float
    errors: Array
    raw_stds: Array = field(metadata={"saved_as": "spreads"})

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self.term, self.supports, self.duals)

    def _margin(self, x: Array) -> Array:
        return self._expansion.predict(x) + self.offset

    def predict(self, x: Array) -> Array:
        return np.where(self._margin(x) > 0, self.fits[1].predict(x), self.fits[0].predict(x))

    def gradient(self, x: Array) -> Array:
        return np.where(self._margin(x)[:, None] > 0, self.fits[1].gradient(x), self.fits[0].gradient(x))

    def raw_std(self, x: Array) -> Array:
        margin = self._margin(x)
        raw_stds: list[Any] = [fit.raw_std(x) for fit in self.fits]
        return _std_near_jump(margin, raw_stds, self.fits[1].predict(x) - self.fits[0].predict(x))

    def leave_one_out(self) -> tuple[Array, Array]:
        return self.errors, self.raw_stds

    def describe(self, output: int) -> str:
        return f"two sides of a jump: [{self.fits[0].describe(0)}] and [{self.fits[1].describe(0)}]"


def _std_near_jump(margin: Array, raw_stds: Sequence[Array], jump: Array) -> Array:
    """Widen the standard deviation where a point may be on the other side, and wrong by the whole jump."""
    return np.hypot(np.where(margin > 0, raw_stds[1], raw_stds[0]), jump * np.exp(-(margin**2)) / 2)


class Piecewise(Method):
    """Kriging, with each output split in two where it has a jump. It has no options.

    Notes
    -----
    The residuals of a smoothed fit label the points on each side, a support vector classifier g separates
    them, and y(x) is y_1(x) where g(x) > 0 and y_0(x) elsewhere (van Rensburg and Bogaers, 2018, section
    2.3). The split is kept only if it cuts the leave-one-out error to `MAX_ERROR_RATIO` of one fit's.
    """

    leaves_out_images: ClassVar[bool] = True

    def fit(self, data: TrainingData) -> Stack:
        fits = []
        for output in range(data.y.shape[1]):
            column = data.columns([output])
            single_fit = Kriging().fit(column)
            fits.append(split_at_jump(column, single_fit, Kriging().fit) or single_fit)
        return Stack(fits, ["" if isinstance(fit, PiecewiseFit) else "; no jump found" for fit in fits])


def split_at_jump(
    data: TrainingData, single_fit: Fit, fit_side: Callable[[TrainingData], Fit]
) -> PiecewiseFit | None:
    """Fit each side of a jump in one output with `fit_side`, or give None if there is no clear jump."""
    upper = _label_sides(data)
    if upper is None:
        return None
    fits = [_quick_fit(data.rows(~upper)), _quick_fit(data.rows(upper))]
    single_errors: Any = single_fit.leave_one_out()
    values, _ = _held_out_predictions(data, upper, fits)
    own = np.where(upper[:, None], values[1], values[0]) - data.y
    if np.linalg.norm(own) > MAX_ERROR_RATIO * np.linalg.norm(single_errors[0]):
        return None
    final = [fit_side(data.rows(~upper)), fit_side(data.rows(upper))]
    values, raw_stds = _held_out_predictions(data, upper, final)
    classifier, margin = min(
        (_train_classifier(data.x, upper, gamma) for gamma in (0.3, 2, 12, 60)), key=_classifier_cost(upper)
    )
    return PiecewiseFit(
        final,
        KernelTerm("gaussian", np.full(data.x.shape[1], np.sqrt(classifier.gamma))),
        classifier.support_vectors_,
        classifier.dual_coef_.T,
        float(classifier.intercept_[0]),
        np.where(margin > 0, values[1], values[0]) - data.y,
        _std_near_jump(margin, raw_stds, values[1] - values[0]),
    )


def _label_sides(data: TrainingData) -> Mask | None:
    """Mark the points on the upper side of a jump, or give None if two sides cannot be found.

    A smoothed fit passes below the upper lip of a jump and above the lower, which seeds the labels. They
    spread to the neighbours, and then a border point changes side if the other side predicts it far better.
    """
    if len(data) < 3 * MIN_SIDE_POINTS:
        return None
    term = KernelTerm("thin_plate", np.ones(data.x.shape[1]))
    smooth = KernelFit.solve([term], data, len(data) ** (-2 / data.x.shape[1]), degree=1)
    residuals = (data.y - smooth.predict(data.x))[:, 0]
    near = KDTree(data.x).query(data.x, min(2 * data.x.shape[1] + 3, len(data)))[1]
    swings = residuals[:, None] - residuals[near]
    across = (swings > 0.4 * swings.max()) & (data.y > data.y[near, 0])
    votes = across.sum(axis=1) - np.bincount(near[across], minlength=len(data))
    if not votes.any():
        return None
    # Each point takes the side of the lip it can reach without a large step in the output.
    steps = np.abs(data.y - data.y[near, 0])
    label = np.sign(votes)
    for limit in np.quantile(steps[:, 1:], [0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 1]):
        while True:
            neighbour_vote = np.sign((label[near] * (steps <= limit)).sum(axis=1))
            if not neighbour_vote[label == 0].any():
                break
            label = np.where(label == 0, neighbour_vote, label)
    upper = label > 0
    for _ in range(6):
        if min(upper.sum(), (~upper).sum()) < MIN_SIDE_POINTS:
            return None
        values, _ = _held_out_predictions(
            data, upper, [_quick_fit(data.rows(~upper)), _quick_fit(data.rows(upper))]
        )
        misses = np.abs(np.array(values) - data.y)[:, :, 0]
        borders = upper[near].any(axis=1) & ~upper[near].all(axis=1)
        moves = borders & (
            np.where(upper, misses[0], misses[1]) < 0.5 * np.where(upper, misses[1], misses[0])
        )
        if not moves.any():
            break
        upper ^= moves
    return upper if min(upper.sum(), (~upper).sum()) >= MIN_SIDE_POINTS else None


def _quick_fit(data: TrainingData) -> KernelFit:
    """Fit a briefly tuned Matérn 3/2 kernel, which is enough to judge a split."""
    return tune_hyperparameters([KernelSpec("matern32")], tuning_samples(data, 200), steps=10).fit(data)


def _held_out_predictions(
    data: TrainingData, upper: Mask, fits: Sequence[Fit]
) -> tuple[list[Array], list[Array]]:
    """Give each side's value and raw std at every point, leaving out each of its own points in turn."""
    values, raw_stds = [], []
    for fit, own in zip(fits, (~upper, upper)):
        leave_one_out: Any = fit.leave_one_out()
        value, raw_std = fit.predict(data.x), np.array(fit.raw_std(data.x))
        value[own], raw_std[own] = data.y[own] + leave_one_out[0], leave_one_out[1]
        values.append(value)
        raw_stds.append(raw_std)
    return values, raw_stds


def _train_classifier(x: Array, upper: Mask, gamma: float) -> tuple[Any, Array]:
    """Train a classifier of the sides, and give each point's margin from one that has not seen it."""
    from sklearn.svm import SVC

    margin = np.zeros((len(x), 1))
    for held in folds(len(x)):
        if len(set(upper[~held])) == 2:
            margin[held, 0] = SVC(C=1e5, gamma=gamma).fit(x[~held], upper[~held]).decision_function(x[held])
    return SVC(C=1e5, gamma=gamma).fit(x, upper), margin


def _classifier_cost(upper: Mask) -> Callable[[tuple[Any, Array]], float]:
    """Give the function that scores a trained classifier by its cross-validated mistakes."""
    # Support vectors bound the errors to expect, so they break a tie.
    return lambda trial: ((trial[1][:, 0] > 0) != upper).sum() + 0.2 * len(trial[0].support_)
