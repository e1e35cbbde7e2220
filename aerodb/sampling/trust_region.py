"""A box that follows an optimiser, and is kept filled so that the model is good where the next step lands."""

from collections import deque

import numpy as np
from scipy.stats import qmc

from aerodb.sampling.base import untried
from aerodb.sampling.candidates import allowed_points, space_filling
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array

LAG = 0.2  # The share of the way to each new point that the centre does not go.
HALF_WIDTHS = (0.01, 0.25)  # least and most, as shares of the envelope
MIN_STEP = 1e-4  # Anything shorter is a finite difference, and not a step.


class FollowingBox:
    """A trust region around an optimiser's latest points, which reaches twice its recent step each way."""

    def __init__(self, envelope: Envelope):
        self._envelope, self._steps = envelope, deque[float](maxlen=3)
        self._last: Array | None = None
        self._centre = np.zeros(len(envelope.varying))

    def follow(self, point: Array) -> None:
        """Move the box toward a point that the optimiser has asked about."""
        unit = self._envelope.to_unit(point[None])[0]
        if self._last is None:
            self._centre = self._last = unit
        elif (step := np.abs(unit - self._last).max()) > MIN_STEP:
            self._steps.append(step)
            self._centre, self._last = unit + LAG * (self._centre - unit), unit

    def wanted(self, tried: Array) -> Array:
        """Give the points that would bring the runs in the box up to the count of a quadratic's terms."""
        half = np.clip(2 * np.mean(self._steps) if self._steps else 1, *HALF_WIDTHS)
        low, high = np.maximum(self._centre - half, 0), np.minimum(self._centre + half, 1)
        axes = len(low)

        def inside(points: Array) -> Array:
            unit = self._envelope.to_unit(points)
            return points[((unit >= low - 1e-9) & (unit <= high + 1e-9)).all(axis=1)]

        lacking = (axes + 1) * (axes + 2) // 2 - len(inside(tried))
        if lacking <= 0:
            return tried[:0]
        candidates = allowed_points(
            self._envelope, low + (high - low) * qmc.Sobol(axes, rng=0).random_base2(8)
        )
        return space_filling(self._envelope, untried(inside(candidates), tried), tried, lacking)
