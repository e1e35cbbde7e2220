"""Multilevel RBF: nested sets of points, each interpolating what the wider ones left."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.linalg import cho_solve
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit, Method, TrainingData
from aerodb.surrogates.numerics.kernel_system import cholesky, extend_cholesky
from aerodb.surrogates.numerics.kernels import Expansion, KernelTerm
from aerodb.surrogates.numerics.point_sets import equalizing_scales, farthest_first

WIDTH_IN_SPACINGS = 4
NEGLIGIBLE = 1e-10  # residual, over the output's scale


@dataclass(frozen=True, eq=False)
class MultilevelFit(Fit, tag="Levels"):
    """The mean plus one kernel expansion for each level, on that level's `members`."""

    terms: Sequence[KernelTerm]
    x: Array
    first_level: Rows  # of each point; it is in every later level too
    mean: Array
    members: Sequence[Rows] = ()
    weights: Sequence[Array] = ()
    factors: Sequence[Array] = field(default=(), metadata={"saved": False})

    @cached_property
    def _expansions(self) -> list[Expansion]:
        levels = zip(self.terms, self.members, self.weights)
        return [Expansion(term, self.x[rows], weights) for term, rows, weights in levels if len(rows)]

    def predict(self, x: Array) -> Array:
        return sum((level.predict(x) for level in self._expansions), np.tile(self.mean, (len(x), 1)))

    def gradient(self, x: Array) -> Array:
        flat = np.zeros((len(x), len(self.mean), x.shape[1]))
        return sum((level.gradient(x) for level in self._expansions), flat)

    def describe(self, output: int) -> str:
        return f"multilevel RBF, with {', '.join(str(len(rows)) for rows in self.members)} points by level"

    def extended(self, data: TrainingData) -> Fit:
        first_level = np.append(self.first_level, np.full(len(data) - len(self.x), len(self.terms)))
        for row in range(len(self.x), len(data)):
            gaps = np.linalg.norm((data.x[:row] - data.x[row]) * self.terms[0].scales, axis=1)
            for level in reversed(range(len(self.terms))):
                if gaps[first_level[:row] <= level].min() < _spacing(level):
                    break
                first_level[row] = level
        return self.solved(data, first_level)

    def solved(self, data: TrainingData, first_level: Rows) -> "MultilevelFit":
        """Solve the levels in turn. A level that has only gained points has its factor updated."""
        residuals = data.y - self.mean
        members, weights, factors = [], [], []
        for level, term in enumerate(self.terms):
            rows = np.flatnonzero(first_level <= level)
            active = rows[(np.abs(residuals[rows]) > NEGLIGIBLE * data.scale).any(axis=1)]
            reach = KDTree(data.x[active] * term.scales).query(data.x[rows] * term.scales)[0]
            rows = rows[reach < 1]
            x, known = data.x[rows], len(self.members[level]) if self.factors else 0
            if not len(rows):
                factor = np.empty((0, 0))
            elif known and np.array_equal(rows[:known], self.members[level]):
                factor = extend_cholesky(
                    self.factors[level], term.matrix(x[:known], x[known:]), term.matrix(x[known:], x[known:])
                )
            else:
                # Wu's kernel is not always definite. What jitter leaves unfitted, the next level takes up.
                factor, _ = cholesky(term.matrix(x, x))
            members.append(rows)
            factors.append(factor)
            weights.append(cho_solve((factor, True), residuals[rows]))
            residuals = residuals - Expansion(term, x, weights[-1]).predict(data.x)
        return MultilevelFit(self.terms, data.x, first_level, self.mean, members, weights, factors)


class Multilevel(Method):
    """Nested levels of compactly supported kernels, which suit data with dense clusters.

    Parameters
    ----------
    kernel : {"wu", "wendland_c2", "wendland_c4"}, default "wu"
        The kernel of every level.
    levels : int, default 8
        How many levels there are. Points closer together than the last one's spacing are not interpolated.

    Notes
    -----
    The model is y(x) = mean + sum_l sum_i w_li phi(|x - x_i| / h_l), with h_l = 2 sqrt(d) / 2**l. Level l
    interpolates the residual of the levels before it, on points at least h_l / 4 apart.
    """

    kernel: Literal["wu", "wendland_c2", "wendland_c4"] = "wu"
    levels: int = Field(8, ge=1, le=16)

    def fit(self, data: TrainingData) -> MultilevelFit:
        top = equalizing_scales(data.x) / (2 * np.sqrt(data.x.shape[1]))
        terms = [KernelTerm(self.kernel, top * 2**level) for level in range(self.levels)]
        order, gaps = farthest_first(data.x * top, len(data))
        first_level = np.empty(len(data), np.intp)
        first_level[order] = (gaps[:, None] < [_spacing(level) for level in range(self.levels)]).sum(axis=1)
        return MultilevelFit(terms, data.x, first_level, data.y.mean(axis=0)).solved(data, first_level)


def _spacing(level: int) -> float:
    """Give the least distance between a level's points, in widths of the top level."""
    return 1 / (WIDTH_IN_SPACINGS * 2**level)
