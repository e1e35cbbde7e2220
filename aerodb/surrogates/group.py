"""One fit with all that is needed to evaluate it: its scaling, mirror, bridges and error bars."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from aerodb.arrays import Array
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.bridges import Bridges, Function
from aerodb.surrogates.numerics.point_sets import Rows
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored
from aerodb.surrogates.uncertainty.calibration import ErrorBars
from aerodb.surrogates.uncertainty.noise import NoiseFloor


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

    def predict(self, x: Array) -> Array:
        """Predict the outputs at points in the unit box."""
        predict, mirror = self._bridged_fit()[0], self.data.mirror
        return mirror.predict(predict, x) if mirror else predict(x)

    def gradient(self, x: Array) -> Array:
        """Differentiate the outputs at points in the unit box."""
        gradient, mirror = self._bridged_fit()[1], self.data.mirror
        return mirror.gradient(gradient, x) if mirror else gradient(x)

    def std(self, x: Array, error_bars: ErrorBars) -> Array:
        """Give the calibrated standard deviation at points in the unit box."""
        std, mirror = partial(self._unmirrored_std, error_bars=error_bars), self.data.mirror
        return mirror.std(std, x) if mirror else std(x)

    def _unmirrored_std(self, x: Array, error_bars: ErrorBars) -> Array:
        def calibrated(points: Array) -> Array:
            return error_bars(points, self.fit.raw_std(points))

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

    def _bridged_fit(self) -> tuple[Function, Function]:
        """Give the fit's functions for values and gradients, inside the bridges of every axis."""
        predict: Function = self.fit.predict
        gradient: Function = self.fit.gradient
        for bridges in self.bridges:
            gradient = partial(bridges.gradient, predict, gradient)
            predict = partial(bridges.predict, predict)
        return predict, gradient
