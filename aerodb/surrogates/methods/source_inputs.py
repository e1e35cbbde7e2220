"""A kernel that takes a low-fidelity source's outputs as inputs, beside the axes.

Two solvers part where the flow changes, at a shock or a stall, and the source's drag and moment show where
that is. A correction that is abrupt along the axes is often smooth along those outputs, so a few runs can
learn it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.low_fidelity import LowFidelityOutput
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters
from aerodb.surrogates.serialization import Stored

KERNEL = KernelSpec("matern32", scale=1.0)
MAX_OUTPUTS = 4  # Each brings a length to tune.
MAX_POINTS = 320  # More runs than this find the features for themselves.


@dataclass(frozen=True, eq=False)
class SourceInputs(Stored, tag="SourceInputs"):
    """The map from the unit box to the same axes followed by some of a source's outputs, each from 0 to 1."""

    source: LowFidelityOutput
    outputs: Rows
    low: Array
    span: Array

    @classmethod
    def of(cls, source: LowFidelityOutput, probes: Array) -> SourceInputs:
        """Take the source's own output and then its first others, if they vary over the probes."""
        values, own = source.all_values(probes), source.column
        span = np.ptp(values, axis=0)
        varying = np.flatnonzero(span > 1e-9 * np.abs(values).max())
        outputs = varying[np.argsort(varying != own, kind="stable")][:MAX_OUTPUTS]
        return cls(source, outputs, values.min(axis=0)[outputs], span[outputs])

    def __call__(self, x: Array) -> Array:
        return np.hstack([x, (self.source.all_values(x)[:, self.outputs] - self.low) / self.span])

    def slopes(self, x: Array) -> Array:
        """Differentiate the added inputs by the axes, with shape (m, outputs, d)."""
        return self.source.all_gradients(x)[:, self.outputs] / self.span[:, None]


@dataclass(frozen=True, eq=False)
class SourceInputsFit(Fit, tag="SourceInputsFit"):
    """A Gaussian process of one output, over the axes and the outputs of a source."""

    inputs: SourceInputs
    fit: KernelFit

    @staticmethod
    def suits(data: TrainingData) -> bool:
        """Tell whether there are enough points to tune it. A mirror could not reflect the added inputs."""
        is_enough = 2 * data.x.shape[1] + MAX_OUTPUTS < len(data) <= MAX_POINTS
        return is_enough and not data.has_many_axes and data.mirror is None

    @classmethod
    def solve(cls, inputs: SourceInputs, data: TrainingData) -> SourceInputsFit:
        data = replace(data, x=inputs(data.x))
        return cls(inputs, tune_hyperparameters([KERNEL], [data], steps=25).fit(data))

    def predict(self, x: Array) -> Array:
        return self.fit.predict(self.inputs(x))

    def gradient(self, x: Array) -> Array:
        by_axis, by_output = np.split(self.fit.gradient(self.inputs(x)), [x.shape[1]], axis=2)
        return by_axis + by_output @ self.inputs.slopes(x)

    def raw_std(self, x: Array) -> Array:
        return self.fit.raw_std(self.inputs(x))

    def leave_one_out(self) -> tuple[Array, Array]:
        return self.fit.leave_one_out()

    def describe(self, output: int) -> str:
        return f"{KERNEL.label} over the axes and the source's outputs"
