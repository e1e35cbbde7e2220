"""One fit with all that is needed to evaluate it: its scaling, mirror, bridges and error bars."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.bridges import Bridges, Function, bridged
from aerodb.surrogates.distillation import Distilled, distil
from aerodb.surrogates.methods.linear import MultilinearFit
from aerodb.surrogates.methods.piecewise import PiecewiseFit
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored, parts
from aerodb.surrogates.uncertainty.calibration import ErrorBars
from aerodb.surrogates.uncertainty.noise import NoiseFloor

ROUNDING = 1e-9  # A spline's box is wider by this, so that rounding cannot put a point on the edge outside.


@dataclass(eq=False)
class OutputGroup(Stored, tag="Part"):
    """The fit of those outputs that are known at the same rows."""

    outputs: Rows
    rows: Rows
    merged_rows: Rows  # where each of `rows` is in `data`
    scaling: Scaling
    data: TrainingData
    fit: Fit
    error_bars: ErrorBars | None = field(default=None, metadata={"saved_as": "bars"})  # made on first use
    bridges: Sequence[Bridges] = ()
    noise_floor: NoiseFloor | None = None
    distilled: Distilled | None = None  # It answers for the fit and its bridges, but not for the mirror.

    def predict(self, x: Array) -> Array:
        """Predict the outputs at points in the unit box."""
        predict, mirror = self._unmirrored()[0], self.data.mirror
        return mirror.predict(predict, x) if mirror else predict(x)

    def gradient(self, x: Array) -> Array:
        """Differentiate the outputs at points in the unit box."""
        gradient, mirror = self._unmirrored()[1], self.data.mirror
        return mirror.gradient(gradient, x) if mirror else gradient(x)

    def std(self, x: Array, error_bars: ErrorBars) -> Array:
        """Give the calibrated standard deviation at points in the unit box."""
        std, mirror = partial(self._unmirrored_std, error_bars=error_bars), self.data.mirror
        return mirror.std(std, x) if mirror else std(x)

    def _unmirrored_std(self, x: Array, error_bars: ErrorBars) -> Array:
        def calibrated(points: Array) -> Array:
            raw_stds = self.fit.raw_std(points)
            return (
                raw_stds if self.fit.is_calibrated and raw_stds is not None else error_bars(points, raw_stds)
            )

        std: Function = calibrated
        for bridges in self.bridges:
            std = partial(bridges.std, std)
        return np.maximum(std(x), self.noise_floor(x)) if self.noise_floor else std(x)

    def describe(self, column: int) -> str:
        """Tell the user what was fitted to one of the group's outputs."""
        gaps = sum(int(bridges.bridged[:, column].sum()) for bridges in self.bridges)
        if not gaps:
            return self.fit.describe(column)
        return f"{self.fit.describe(column)}; straight across {gaps} wide {'gap' if gaps == 1 else 'gaps'}"

    def with_spline(self, corners: Array, errors: Array, positive: Mask) -> OutputGroup:
        """Give the group with a spline that reaches some corners in the unit box, if a true one is found."""
        if any(isinstance(part, PiecewiseFit | MultilinearFit) for part in parts(self.fit)):
            return self  # A spline would round off a jump or a corner, perhaps where no probe falls.
        reached = np.vstack(
            [self.data.x, corners, *([self.data.mirror.images(corners)] if self.data.mirror else [])]
        )
        box = reached.min(axis=0) - ROUNDING, reached.max(axis=0) + ROUNDING
        positive = positive & (self.data.y > 0).all(axis=0)
        return replace(self, distilled=distil(self._bridged_fit()[0], self.data, errors, box, positive))

    def point_predictor(self) -> Callable[[Sequence[float]], Array]:
        """Give a quick `predict` of one point in the user's units, which must be in the spline's box."""
        scaling, mirror = self.scaling, self.data.mirror
        axes = list(zip(*(part.tolist() for part in (scaling.axes, scaling.log, scaling.low, scaling.span))))
        predict = self.distilled.spline.predict if self.distilled else self._bridged_fit()[0]

        def unit(point: Sequence[float]) -> list[float]:
            return [((math.log(point[at]) if log else point[at]) - low) / span for at, log, low, span in axes]

        if mirror is None:
            return lambda point: predict(np.array([unit(point)]))[0]
        planes = np.broadcast_to(mirror.plane, mirror.axes.shape)
        turns, signs = list(zip(mirror.axes.tolist(), planes.tolist())), mirror.signs

        def mirrored(point: Sequence[float]) -> Array:
            x = unit(point)
            both = predict(
                np.array([x, [2 * plane - at if turn else at for at, (turn, plane) in zip(x, turns)]])
            )
            return (both[0] + signs * both[1]) / 2

        return mirrored

    def _unmirrored(self) -> tuple[Function, Function]:
        """Give the functions for values and gradients: the spline's if there is one, and else the fit's."""
        predict, gradient = self._bridged_fit()
        if self.distilled is None:
            return predict, gradient
        return partial(self.distilled.predict, predict), partial(self.distilled.gradient, predict, gradient)

    def _bridged_fit(self) -> tuple[Function, Function]:
        """Give the fit's functions for values and gradients, inside the bridges of every axis."""
        return bridged(self.fit, self.bridges)
