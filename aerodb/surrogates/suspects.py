"""Ranks values by how far they lie from what their neighbours predict.

A value's miss is its leave-one-out error in a Kriging model. That alone would pick out every shock and stall,
so it is set against the misses that its neighbours have once the value is gone. Around a wrong value those
become small, and around a sharp feature they stay large.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics.likelihood import (
    Hyperparameters,
    KernelSpec,
    tune_hyperparameters,
    tuning_samples,
)

MIN_POINTS = 12
PATCH_POINTS, MAX_PATCHES = 300, 4  # More points are judged in patches around their largest errors.
MAX_SUSPECTS = 8  # in a patch
MIN_SCORE, NEIGHBOURS_PER_AXIS = 4.0, 6
KERNEL = KernelSpec("matern52", warp=True)  # The warp gives a transonic bump a shorter length of its own.
TUNING_POINTS, TUNING_STEPS = 300, 30
# A miss matters if it is over all of these: shares of the value and of the range, and a multiple of noise.
SHARE_OF_VALUE, SHARE_OF_RANGE, NOISE_MARGIN = 0.04, 0.005, 3


@dataclass(frozen=True)
class Suspect:
    """A value that the others do not bear out. Its `score` is its miss over its neighbours' typical one."""

    row: int
    expected: float
    score: float


def find_suspects(data: TrainingData, errors: Array, negligible: float = 0.0) -> list[Suspect]:
    """Judge one output at distinct points in the unit box. `errors` are any model's, by cross-validation.

    No miss counts unless it is over `negligible`.
    """
    values = data.y[:, 0]
    least = np.maximum(SHARE_OF_VALUE * np.abs(values), SHARE_OF_RANGE * np.ptp(values))
    least = np.maximum(least, np.maximum(NOISE_MARGIN * data.noise[:, 0], negligible))
    # A model that smooths over a wrong value still misses it by a good part of its fault.
    is_open = (np.abs(errors) > least / 2) & (len(data) >= MIN_POINTS) & (np.ptp(values) > 0)
    tree, found = KDTree(data.x), {}
    for _ in range(MAX_PATCHES):
        if not is_open.any():
            break
        centre = data.x[np.argmax(is_open * np.abs(errors) / least)]
        rows = tree.query(centre, min(PATCH_POINTS, len(data)))[1]
        is_inner = np.arange(len(rows)) < (len(rows) if len(rows) == len(data) else len(rows) // 2)
        for suspect in _in_patch(data.rows(rows), least[rows], is_inner):
            found[int(rows[suspect.row])] = suspect
        is_open[rows[is_inner]] = False
    return [replace(suspect, row=row) for row, suspect in found.items()]


def _in_patch(data: TrainingData, least: Array, is_judged: Mask) -> list[Suspect]:
    """Tune twice, since wrong values make the response look rough to the first model."""
    data = replace(data, x=(data.x - data.x.min(axis=0)) / np.maximum(np.ptp(data.x, axis=0), 1e-9))
    suspects: list[Suspect] = []
    for _ in range(2):
        trusted = data.rows(_others(data, suspects[: len(data) // 10]))
        tuned = tune_hyperparameters([KERNEL], tuning_samples(trusted, TUNING_POINTS), steps=TUNING_STEPS)
        if not (suspects := _worst_in_turn(data, tuned, least, is_judged)):
            return []
    return [each for each in suspects if each.score > MIN_SCORE and not _follows_one_side(each, data)]


def _follows_one_side(suspect: Suspect, data: TrainingData) -> bool:
    """Tell whether the neighbours on one side alone bear a value out, as they do beside a shock."""
    point, value, axes = data.x[[suspect.row]], data.y[suspect.row, 0], data.x.shape[1]
    offsets, count = data.x - point, NEIGHBOURS_PER_AXIS * axes
    nearest = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")[1:]
    for along in (*offsets.T, *-offsets.T):
        side = data.rows(nearest[along[nearest] >= 0][:count])
        if len(side) == count and np.ptp(side.y):
            fit = tune_hyperparameters([KernelSpec("matern52")], [side], steps=10).fit(side)
            doubt = abs(fit.predict(point).item() - value) + fit.raw_std(point).item()
            if doubt < abs(value - suspect.expected) / 2:
                return True
    return False


def _others(data: TrainingData, suspects: list[Suspect]) -> Rows:
    return np.setdiff1d(range(len(data)), [each.row for each in suspects])


def _worst_in_turn(
    data: TrainingData, tuned: Hyperparameters, least: Array, is_judged: Mask
) -> list[Suspect]:
    """Take away the worst value again and again, since each spoils the predictions of its neighbours."""
    precision, values = tuned.fit(data).system.precision_matrix(), data.y[:, 0]
    rows, worst = np.arange(len(data)), []
    for _ in range(min(MAX_SUSPECTS, len(data) // 4)):
        misses = precision @ values[rows] / precision.diagonal()
        scores = _scores(precision, misses) * (np.abs(misses) > least[rows]) * is_judged[rows]
        at = int(scores.argmax())
        if scores[at] < MIN_SCORE / 3:
            break
        worst.append(Suspect(int(rows[at]), float(values[rows[at]] - misses[at]), float(scores[at])))
        others = np.arange(len(rows)) != at
        precision = (precision - np.outer(precision[at], precision[at]) / precision[at, at])[others][
            :, others
        ]
        rows = rows[others]
    return worst


def _scores(precision: Array, misses: Array) -> Array:
    """Give each standardised miss over the RMS of its neighbours', as those are without it."""
    root = np.sqrt(precision.diagonal())
    own, coupling = misses * root, precision / np.outer(root, root)
    np.fill_diagonal(coupling, 0)
    without = (own - coupling * own[:, None]) ** 2 / np.maximum(1 - coupling**2, 1e-9)
    weights = np.abs(coupling)
    roughness = (weights * without).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
    return np.asarray(np.abs(own) / np.sqrt(roughness + np.median(own**2) / 2 + 1e-300))
