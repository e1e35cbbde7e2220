"""Small overlapping fits, blended by weights that sum to one. The cost is linear in the points."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit, Method, TrainingData
from aerodb.surrogates.methods.composite import Stack
from aerodb.surrogates.methods.kriging import Kriging
from aerodb.surrogates.numerics.kernel_jit import compiled
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import KernelTerm
from aerodb.surrogates.numerics.likelihood import Hyperparameters
from aerodb.surrogates.numerics.point_sets import OVERLAP, Neighbourhoods, cells

UNBOUNDED = 1e30


@dataclass(frozen=True, eq=False)
class LocalFit(Fit, tag="Patches"):
    """Kernel fits to one output in overlapping boxes. Each fades out smoothly across its box's faces."""

    kernel: Sequence[KernelTerm]
    nugget: float
    x: Array
    ridge: Array
    low: Array
    high: Array
    margin: Array
    ends: Rows  # of each patch within `rows` and `weights`
    rows: Rows
    weights: Array
    constants: Array
    variances: Array
    errors: Array
    raw_stds: Array = field(metadata={"saved_as": "spreads"})
    label: str

    @classmethod
    def solve(cls, tuned: Hyperparameters, data: TrainingData, label: str) -> LocalFit:
        """Fit a patch around each cell of the points, all with the same hyperparameters."""
        scales = tuned.kernel[0].scales
        scales = np.maximum(scales / scales.max(), 0.05)  # Even a smooth axis needs neighbours along it.
        near, boxes = Neighbourhoods(data.x, scales), cells(data.x, scales)
        ridge, errors, raw_stds = np.empty(len(data)), np.empty(data.y.shape), np.empty(data.y.shape)
        members, parts = [near.around(cell) for cell in boxes], []
        for cell, rows in zip(boxes, members):
            fit = tuned.fit(data.rows(rows))
            ridge[rows] = fit.ridge
            errors[cell.own], raw_stds[cell.own] = (values[: len(cell.own)] for values in fit.leave_one_out())
            parts.append((fit.weights, fit.coefficients, fit.variance))
        low, high = np.array([cell.low for cell in boxes]), np.array([cell.high for cell in boxes])
        weights, constants, variances = map(np.concatenate, zip(*parts))
        return cls(
            tuned.kernel,
            tuned.nugget,
            data.x,
            ridge,
            np.where(low > low.min(axis=0), low, -UNBOUNDED),
            np.where(high < high.max(axis=0), high, UNBOUNDED),
            np.maximum(OVERLAP * (high - low), 1e-12),
            np.cumsum([0, *map(len, members)]),
            np.concatenate(members),
            weights,
            constants,
            variances,
            errors,
            raw_stds,
            label,
        )

    def predict(self, x: Array) -> Array:
        return self._mean(x, KernelFit.predict)

    def raw_std(self, x: Array) -> Array:
        return self._mean(x, _std_without_keeping_factor)

    def gradient(self, x: Array) -> Array:
        mean, total, slopes = self.predict(x), np.zeros(len(x)), np.zeros(x.shape)
        for patch, rows, weights, log_slopes in self._overlapping(x):
            change = (patch.predict(x[rows]) - mean[rows]) * log_slopes + patch.gradient(x[rows])[:, 0]
            slopes[rows] += weights[:, None] * change
            total[rows] += weights
        return (slopes / total[:, None])[:, None]

    def leave_one_out(self) -> tuple[Array, Array]:
        return self.errors, self.raw_stds

    def describe(self, output: int) -> str:
        return f"{self.label} in {len(self.low)} local patches"

    @cached_property
    def _patches(self) -> dict[int, KernelFit]:
        return {}

    def _patch(self, index: int) -> KernelFit:
        """Give one patch as a KernelFit, building it from the packed arrays on first use."""
        if index not in self._patches:
            span, one = slice(*self.ends[index : index + 2]), slice(index, index + 1)
            rows, powers = self.rows[span], np.zeros((1, self.x.shape[1]))
            solution = self.weights[span], self.constants[one], self.variances[one]
            self._patches[index] = KernelFit(
                self.kernel, self.x[rows], self.nugget, self.ridge[rows], powers, *solution
            )
        return self._patches[index]

    def _mean(self, x: Array, ask: Callable[[KernelFit, Array], Array]) -> Array:
        """Average a quantity over the patches that overlap each point."""
        total, values = np.zeros(len(x)), np.zeros(len(x))
        for patch, rows, weights, _ in self._overlapping(x):
            values[rows] += weights * ask(patch, x[rows])[:, 0]
            total[rows] += weights
        return (values / total)[:, None]

    def _overlapping(self, x: Array) -> Iterator[tuple[KernelFit, Rows, Array, Array]]:
        """Yield each patch that covers some points, with their rows, weights and log-weight gradients."""
        low, high = self.low - self.margin, self.high + self.margin
        ends, found = _rows_in_boxes(np.ascontiguousarray(x.T), low, high)
        for index in np.flatnonzero(np.diff(ends)).tolist():
            rows, fade = found[ends[index] : ends[index + 1]], 2 * self.margin[index]
            rise, fall = (x[rows] - low[index]) / fade, (high[index] - x[rows]) / fade
            t = np.minimum(np.minimum(rise, fall), 1)
            log_slopes = np.sign(fall - rise) * 6 * (1 - t) / (t * (3 - 2 * t) * fade)
            yield self._patch(index), rows, (t * t * (3 - 2 * t)).prod(axis=1), log_slopes


def _std_without_keeping_factor(patch: KernelFit, x: Array) -> Array:
    """Ask a throwaway copy of a patch, since keeping every patch's factor would take gigabytes."""
    return replace(patch).raw_std(x)


@compiled
def _rows_in_boxes(columns: Array, low: Array, high: Array) -> tuple[Rows, Rows]:
    """List the points in each box. Those of box b are found[ends[b] : ends[b + 1]]."""
    ends, found, inside = np.zeros(len(low) + 1, np.intp), [], np.empty(columns.shape[1], np.bool_)
    for box in range(len(low)):
        inside[:] = True
        for axis in range(len(columns)):
            start, end = low[box, axis], high[box, axis]
            for j in range(len(inside)):
                inside[j] &= (columns[axis, j] > start) & (columns[axis, j] < end)
        for j in range(len(inside)):
            if inside[j]:
                found.append(j)
        ends[box + 1] = len(found)
    return ends, np.array(found, np.intp)


class Local(Method):
    """Kriging in small overlapping patches, at a cost linear in the points. It has no options.

    Notes
    -----
    The model is a partition of unity, y(x) = sum_p w_p(x) y_p(x) / sum_p w_p(x). Each weight is a product
    over the axes of 3 t**2 - 2 t**3, where t goes from 0 to 1 across the overlap. The patches of an output
    share one tuned kernel.
    """

    max_points: ClassVar[int] = 2_000_000
    leaves_out_images: ClassVar[bool] = True

    def fit(self, data: TrainingData) -> Stack:
        columns = [data.columns([output]) for output in range(data.y.shape[1])]
        return Stack([LocalFit.solve(Kriging().tuned(column), column, "Kriging") for column in columns])
