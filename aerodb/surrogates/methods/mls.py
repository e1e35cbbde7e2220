"""Moving least squares with Gaussian weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from pydantic import Field, PositiveFloat

from aerodb.support.arrays import Array
from aerodb.surrogates.base import Fit, Method, TrainingData, blocks
from aerodb.surrogates.methods.rbf import per_axis
from aerodb.surrogates.numerics.line_search import best_ratios, best_value
from aerodb.surrogates.numerics.point_sets import level_gaps
from aerodb.surrogates.numerics.trend import monomial_gradients, monomials, supported_powers

# Every point keeps this much weight, so that far from all of them the fit is the global polynomial.
FLOOR = 1e-7
TUNING_POINTS = 300


@dataclass(frozen=True, eq=False)
class MovingLeastSquaresFit(Fit, tag="MovingFit"):
    """The data and the widths, from which a polynomial is fitted around each point asked about."""

    x: Array
    y: Array
    powers: Array
    widths: Array

    @cached_property
    def _basis(self) -> Array:
        return monomials(self.x, self.powers)

    @cached_property
    def _products(self) -> Array:
        """Each point's contribution to both sides of the normal equations."""
        return (self._basis[:, :, None] * np.hstack([self._basis, self.y])[:, None]).reshape(len(self.x), -1)

    def predict(self, x: Array) -> Array:
        return np.vstack([self._values(block, self._weights(block)) for block in blocks(x, len(self.x))])

    def gradient(self, x: Array) -> Array:
        return np.vstack([self._gradient(block) for block in blocks(x, self.x.size + self.y.size)])

    def leave_one_out(self) -> tuple[Array, None]:
        return self.errors(np.arange(len(self.x))), None

    def errors(self, rows: Array) -> Array:
        """Compute the leave-one-out residuals of some rows."""
        parts = []
        for block in blocks(rows, len(self.x)):
            weights = self._weights(self.x[block])
            weights[np.arange(len(block)), block] = 0
            parts.append(self._values(self.x[block], weights) - self.y[block])
        return np.vstack(parts)

    def extended(self, data: TrainingData) -> Fit:
        return replace(self, x=data.x, y=data.y)

    def describe(self, output: int) -> str:
        return f"moving least squares, widths {', '.join(f'{width:.3g}' for width in self.widths)}"

    def _weights(self, x: Array) -> Array:
        squares = sum(
            np.subtract.outer(a, b) ** 2 for a, b in zip((x / self.widths).T, (self.x / self.widths).T)
        )
        return np.exp(-np.minimum(squares, 100)) + FLOOR

    def _solve(self, x: Array, weights: Array) -> tuple[Array, Array]:
        """Give the local polynomial's coefficients, and the weights that turn moments into its value."""
        size = len(self.powers)
        moments = (weights @ self._products).reshape(len(x), size, size + self.y.shape[1])
        normal = moments[:, :, :size] + 1e-14 * moments[:, :1, :1] * np.diag(np.arange(size) > 0)
        solved = np.linalg.solve(normal, np.dstack([moments[:, :, size:], monomials(x, self.powers)]))
        return solved[:, :, :-1], solved[:, :, -1]

    def _values(self, x: Array, weights: Array) -> Array:
        return np.einsum("mt,mtk->mk", monomials(x, self.powers), self._solve(x, weights)[0])

    def _gradient(self, x: Array) -> Array:
        weights = self._weights(x)
        coefficients, dual = self._solve(x, weights)
        residuals = self.y - self._basis @ coefficients
        pulls = ((weights - FLOOR) * (dual @ self._basis.T))[:, :, None] * (self.x - x[:, None])
        moving = residuals.transpose(0, 2, 1) @ pulls * 2 / self.widths**2
        return moving + coefficients.transpose(0, 2, 1) @ monomial_gradients(x, self.powers)


class Mls(Method):
    """Moving least squares, which smooths the data and does not pass through it.

    Parameters
    ----------
    degree : int, default 2
        The degree of the local polynomial, from 0 to 2.
    width : float or list of float, optional
        The width of the weights as a fraction of an axis's range: one for all, or one for each varying axis.
        By default it minimises the leave-one-out error.

    Notes
    -----
    The value at x is that of the polynomial p which minimises sum_i w_i (p(x_i) - y_i)**2, with w_i =
    exp(-|(x - x_i) / width|**2) + FLOOR (after Lancaster and Salkauskas, 1981).
    """

    degree: int = Field(2, ge=0, le=2)
    width: PositiveFloat | list[PositiveFloat] | None = None

    def fit(self, data: TrainingData) -> MovingLeastSquaresFit:
        axes = data.x.shape[1]
        fit = MovingLeastSquaresFit(data.x, data.y, supported_powers(data.x, self.degree), np.ones(axes))
        if self.width is not None:
            return replace(fit, widths=per_axis(self.width, axes, "width"))
        least = 0.7 * level_gaps(data.x)  # or it would not reach from one sweep to the next
        rows = np.random.default_rng(0).permutation(len(data))[:TUNING_POINTS]

        def cost(widths: Array) -> float:
            widths = np.maximum(widths, least)
            return float(np.mean((replace(fit, widths=widths).errors(rows) / data.scale) ** 2))

        width = best_value(lambda trial: cost(np.full(axes, trial)), 0.005, 2, 9)
        return replace(fit, widths=np.maximum(best_ratios(cost, np.full(axes, width), np.ones(axes)), least))
