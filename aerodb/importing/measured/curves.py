"""Compares two sweeps, which need not have stopped at the same values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aerodb.aero.quantities import QUANTITIES
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import Labels
from aerodb.support.arrays import Array

# Honest repeats differ by less than the largest of these.
REPEATABILITY = 0.05  # of the result's largest size
DRAG_REPEATABILITY = 0.12  # of the drag at that point, since its largest size says little of the rest
LEAST_DIFFERENCE = 0.02  # of the quantity's scale
SCATTERS = 6  # times the scatter within the sweeps

MIN_TO_INTERPOLATE = 4  # points
MAX_STEP = 3  # times the usual step. A wider interval is a hole in the sweep.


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
