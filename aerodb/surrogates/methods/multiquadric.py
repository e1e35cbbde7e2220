"""Least squares on fewer centres than points (Ribeiro et al., 2021; van Rensburg and Bogaers, 2018)."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from pydantic import Field

from aerodb.support.arrays import Array
from aerodb.surrogates.base import Fit, Method, TrainingData, blocks
from aerodb.surrogates.labels import KERNEL_NAMES
from aerodb.surrogates.numerics.kernels import Expansion, KernelFamily, KernelTerm
from aerodb.surrogates.numerics.line_search import best_value
from aerodb.surrogates.numerics.point_sets import equalizing_scales, farthest_first

# A form factor of zero is a cone. This one differs from it by less than any data could show.
MIN_FORM_FACTOR = 1e-6
RANK_CUTOFF = 1e-11
TUNING_POINTS = 2000


@dataclass(frozen=True, eq=False)
class LeastSquaresFit(Fit, tag="Regression"):
    """A constant plus kernels at some centres, with the leave-one-out residuals as `errors`."""

    term: KernelTerm
    centres: Array
    weights: Array
    constant: Array
    errors: Array

    @cached_property
    def _expansion(self) -> Expansion:
        return Expansion(self.term, self.centres, self.weights)

    def predict(self, x: Array) -> Array:
        return self._expansion.predict(x) + self.constant

    def gradient(self, x: Array) -> Array:
        return self._expansion.gradient(x)

    def leave_one_out(self) -> tuple[Array, None]:
        return self.errors, None

    def describe(self, output: int) -> str:
        form_factor = 2 / self.term.scales.max()
        name = KERNEL_NAMES[self.term.family]
        return f"{name} least squares, {len(self.centres)} centres, form factor {form_factor:.3g}"


class Multiquadric(Method):
    """A least-squares fit of kernels on fewer centres than points, which smooths the data.

    Parameters
    ----------
    kernel : str, default "multiquadric"
        A `KernelFamily`.
    centres : int, optional
        How many points become centres, spread evenly. The default is half of them, up to 500.
    form_factor : float, optional
        The width s, where each axis runs from -1 to 1. By default it minimises the leave-one-out error.

    Notes
    -----
    With the default kernel, y(x) = c_0 + sum_j c_j sqrt(|x - x_j|**2 + s**2) (Ribeiro et al., 2021).
    """

    max_points: ClassVar[int] = 2_000_000

    kernel: KernelFamily = "multiquadric"
    centres: int | None = Field(None, ge=1, le=4000)
    form_factor: float | None = Field(None, ge=0)

    def fit(self, data: TrainingData) -> LeastSquaresFit:
        count = max(1, min(self.centres or min(len(data) // 2, 500), len(data) - 2))
        scales = equalizing_scales(data.x)
        chosen = farthest_first(data.x * scales, count)[0]
        form_factor = self.form_factor
        if form_factor is None:
            few = data.rows(
                np.union1d(chosen, np.random.default_rng(0).permutation(len(data))[:TUNING_POINTS])
            )

            def cost(trial: float) -> float:
                return float(
                    np.mean((self._solve(few, data.x[chosen], scales / trial).errors / data.scale) ** 2)
                )

            form_factor = best_value(cost, 1e-3, 8, 9)
        return self._solve(data, data.x[chosen], scales / max(form_factor, MIN_FORM_FACTOR))

    def _solve(self, data: TrainingData, centres: Array, scales: Array) -> LeastSquaresFit:
        term = KernelTerm(self.kernel, 2 * scales)
        unit = np.abs(term.matrix(centres, centres)).max() or 1.0
        width = len(centres) + 1

        def design(x: Array) -> Array:
            return np.hstack([np.ones((len(x), 1)), term.matrix(x, centres) / unit])

        # QR by blocks of rows keeps memory flat, and unlike the normal equations loses no digits.
        axes, upper = data.x.shape[1], np.empty((0, width + data.y.shape[1]))
        for block in blocks(np.hstack([data.x, data.y]), width // 4 + 1):
            rows = np.hstack([design(block[:, :axes]), block[:, axes:]])
            upper = np.asarray(np.linalg.qr(np.vstack([upper, rows]), "r"))
        left, singular, right = np.linalg.svd(upper[:width, :width], full_matrices=False)
        kept = singular > RANK_CUTOFF * singular[0]
        whitening = right[kept].T / singular[kept]
        solution = whitening @ (left[:, kept].T @ upper[:width, width:])
        fitted, leverage = [], []
        for block in map(design, blocks(data.x, width)):
            fitted.append(block @ solution)
            leverage.append(((block @ whitening) ** 2).sum(axis=1, keepdims=True))
        errors = (np.vstack(fitted) - data.y) / np.maximum(1 - np.vstack(leverage), 1e-9)
        return LeastSquaresFit(term, centres, solution[1:] / unit, solution[0], errors)
