"""A sum of solved tables. Nothing in it is fitted, so its error is known from runs between the cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit
from aerodb.surrogates.methods.linear import MultilinearFit
from aerodb.surrogates.uncertainty.calibration import NORMAL_95

NEIGHBOURS = 12


@dataclass(frozen=True, eq=False)
class TableSumFit(Fit, tag="TableSum"):
    """Each of the `tables` takes its own `columns` of a point."""

    is_calibrated: ClassVar[bool] = True

    columns: Sequence[Rows]
    tables: Sequence[MultilinearFit]
    probes: Array  # which are in no table
    errors: Array  # of the sum there

    @classmethod
    def of(
        cls, columns: Sequence[Rows], tables: Sequence[MultilinearFit], probes: Array, values: Array
    ) -> TableSumFit:
        """Make the sum, and measure it against the `values` at the probes."""
        fit = cls(columns, tables, probes, values)
        return replace(fit, errors=fit.predict(probes) - values)

    def predict(self, x: Array) -> Array:
        return np.sum([table.predict(x[:, own]) for own, table in zip(self.columns, self.tables)], axis=0)

    def gradient(self, x: Array) -> Array:
        slopes = np.zeros((len(x), self.errors.shape[1], x.shape[1]))
        for own, table in zip(self.columns, self.tables):
            slopes[:, :, own] += table.gradient(x[:, own])
        return slopes

    def describe(self, output: int) -> str:
        cells = sum(table.values[..., 0].size for table in self.tables)
        tables = "one table" if len(self.tables) == 1 else f"the sum of {len(self.tables)} tables"
        return f"{tables} of {cells:,} solved cells"

    def raw_std(self, x: Array) -> Array:
        return self._nearby_error(x) * self._factors

    def leave_one_out(self) -> tuple[Array, None]:
        return self.errors, None

    def _nearby_error(self, x: Array, skip: int = 0) -> Array:
        """Give the RMS error of the nearest probes, whose weights fall to nothing at the last of them."""
        gaps, near = self._tree.query(self._in_cells(x), [*range(1 + skip, 1 + skip + NEIGHBOURS)])
        weights = 1 + 1e-9 - (gaps / np.maximum(gaps[:, -1:], 1e-150)) ** 2
        return np.sqrt(
            np.einsum("mj,mjk->mk", weights, self.errors[near] ** 2) / weights.sum(axis=1)[:, None]
        )

    @cached_property
    def _factors(self) -> Array:
        """What makes the bars hold 95% of the probes, each judged without itself."""
        ratios = np.abs(self.errors) / np.maximum(self._nearby_error(self.probes, skip=1), 1e-150)
        return np.maximum(np.quantile(ratios, 0.95, axis=0) / NORMAL_95, 1).clip(max=5)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self._in_cells(self.probes))

    def _in_cells(self, x: Array) -> Array:
        """Measure each axis by its count of breakpoints, which are close where the response is quick."""
        places = np.zeros(x.shape)
        for own, table in zip(self.columns[::-1], self.tables[::-1]):  # An axis is finest in its first table.
            for column, levels in zip(own, table.levels):
                places[:, column] = np.interp(x[:, column], levels, np.arange(len(levels)))
        return places
