"""Compares sweeps, which need not stop at the same values, and finds those that should agree and do not."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import Labels, group_numbers
from aerodb.support.arrays import Array

# Honest repeats differ by less than the largest of these.
REPEATABILITY = 0.05  # of the result's largest size
DRAG_REPEATABILITY = 0.12  # of the drag at that point, since its largest size says little of the rest
LEAST_DIFFERENCE = 0.02  # of the quantity's scale
SCATTERS = 6  # times the scatter within the sweeps

MIN_TO_INTERPOLATE = 4  # points
MAX_STEP = 3  # times the usual step. A wider interval is a hole in the sweep.

WIDESPREAD = 1 / 3  # of the points compared. Honest repeats may disagree at a few, around stall.
MIN_POINTS = 2


@dataclass(frozen=True)
class Curve:
    """A curve holds the results of one sweep, in rising order of the swept input."""

    x: Array
    y: Array  # of shape (points, outputs)


class Curves:
    """The curves of a run matrix are cut from its rows, and compared with each other."""

    def __init__(self, matrix: RunMatrix):
        self._outputs, self._slack = matrix.outputs, matrix.slack
        self._x = matrix.rows[matrix.swept].to_numpy(float)
        self._settings = matrix.nominal[matrix.swept].to_numpy(float)
        self._y = matrix.rows[matrix.outputs].to_numpy(float)

    def through(self, rows: Labels) -> Curve:
        """Make the curve through some rows, with those at one setting averaged."""
        _, setting, counts = np.unique(self._settings[rows], return_inverse=True, return_counts=True)
        columns = (self._x[rows], *self._y[rows].T)
        means = np.column_stack([np.bincount(setting, column) / counts for column in columns])
        return Curve(means[:, 0], means[:, 1:])

    def differences(self, curve: Curve, reference: Curve) -> Array:
        """Measure how far each point of a curve lies from a reference, where 1 is as far as a repeat may.

        The answer has the shape of `curve.y`. It is NaN wherever the reference has nothing to say.
        """
        differences = np.full(curve.y.shape, np.nan)
        for column, name in enumerate(self._outputs):
            own, other = _known(curve, column), _known(reference, column)
            if len(own.x) and len(other.x):
                expected, doubt = _interpolated(other, own.x, self._slack)
                allowed = np.maximum(_repeatability(name, own, other), SCATTERS * _scatter([own, other]))
                excess = np.maximum(np.abs(own.y - expected) - doubt, 0)
                differences[np.isfinite(curve.y[:, column]), column] = excess / np.maximum(allowed, 1e-300)
        return differences


def _known(curve: Curve, column: int) -> Curve:
    """Take one output of a curve, at the points that have it."""
    known = np.isfinite(curve.y[:, column])
    return Curve(curve.x[known], curve.y[known, column])


def _repeatability(name: str, own: Curve, other: Curve) -> Array | float:
    """Give the difference that two honest measurements of an output may show, at each point of `own`."""
    quantity = QUANTITIES.get(name)
    if quantity and quantity.positive:
        return DRAG_REPEATABILITY * np.maximum(np.abs(own.y), np.abs(np.interp(own.x, other.x, other.y)))
    size = max(np.abs(own.y).max(), np.abs(other.y).max())
    return float(max(REPEATABILITY * size, LEAST_DIFFERENCE * quantity.scale if quantity else 0))


def _bends(curve: Curve) -> Array:
    """Give the height of each inner point above the line between its neighbours."""
    x, y = curve.x, curve.y
    return y[1:-1] - y[:-2] - (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])


def _scatter(curves: Sequence[Curve]) -> float:
    """Estimate the noise in curves from how their bend changes, which it hardly does on a smooth one."""
    changes = np.concatenate([np.diff(_bends(curve)) for curve in curves])
    return float(np.median(np.abs(changes))) / 2 if len(changes) >= 2 * MIN_TO_INTERPOLATE else 0.0


def _interpolated(curve: Curve, x: Array, slack: float) -> tuple[Array, Array]:
    """Read a curve at `x`, and say how wrong that may be. Beyond its ends and in its holes it is NaN."""
    values = np.interp(x, curve.x, curve.y)
    right = np.minimum(np.searchsorted(curve.x, x), len(curve.x) - 1)
    left = np.maximum(right - 1, 0)
    distance = np.minimum(np.abs(x - curve.x[left]), np.abs(x - curve.x[right]))
    if len(curve.x) < MIN_TO_INTERPOLATE:
        return np.where(distance <= slack, values, np.nan), np.zeros(len(x))
    steps = np.diff(curve.x)
    step = steps[np.minimum(left, len(steps) - 1)]
    is_spanned = (x >= curve.x[0]) & (x <= curve.x[-1]) & (step <= MAX_STEP * np.median(steps))
    bends = np.pad(np.abs(_bends(curve)), 1, mode="edge")
    bend = np.maximum(bends[left], bends[right])
    # A stall may lie anywhere between two points. The doubt fades within a quarter step of either.
    doubt = np.minimum(2 * bend, np.abs(curve.y[right] - curve.y[left]) + bend / 2)
    return np.where(is_spanned | (distance <= slack), values, np.nan), doubt * np.minimum(
        4 * distance / step, 1
    )


@dataclass(frozen=True)
class SweepPair:
    """Two sweeps at one condition, and how far they agree in the output where they agree least."""

    rows: tuple[int, int]  # the first of each sweep
    output: str
    compared: int  # points
    apart: int  # the points that differ by more than repeats do
    worst_at: float  # a value of the swept input

    @property
    def disagrees(self) -> bool:
        return self.apart >= max(MIN_POINTS, WIDESPREAD * self.compared)


def compare_sweeps(matrix: RunMatrix, labels: pd.DataFrame) -> Iterator[SweepPair]:
    """Compare each sweep with the first and the latest before it at its condition.

    Rows that differ in any column of `labels` are taken to be of different sweeps.
    """
    series = group_numbers(labels.assign(_condition=matrix.conditions, _sweep=matrix.sweeps))
    keys = pd.DataFrame({"condition": matrix.conditions, "series": series})
    keys = keys[keys.duplicated(keep=False)]
    keys = keys[keys.groupby("condition")["series"].transform("nunique") > 1]
    curves = Curves(matrix)
    earlier: dict[int, list[Labels]] = {}
    for _, members in sorted(keys.groupby("series").indices.items()):
        rows = keys.index.to_numpy()[members]
        others = earlier.setdefault(matrix.conditions[rows[0]], [])
        for other in others if len(others) <= 2 else (others[0], others[-1]):
            sparse, dense = sorted((rows, other), key=len)
            curve = curves.through(sparse)
            differences = curves.differences(curve, curves.through(dense))
            apart, compared = (differences > 1).sum(axis=0), np.isfinite(differences).sum(axis=0)
            column = int(np.argmax(apart))
            if compared.max() >= MIN_POINTS:
                worst_at = curve.x[np.argmax(np.nan_to_num(differences[:, column]))]
                output = matrix.outputs[column]
                yield SweepPair((other[0], rows[0]), output, compared[column], apart[column], worst_at)
        others.append(rows)
