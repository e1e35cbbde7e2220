"""The errors of a model at sweeps that it has not seen."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.methods.composite import Blend, LogFit, PositiveFit, Stack
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.sweeps.grouping import SweepLayout
from aerodb.surrogates.sweeps.sweep_kriging import SweepKriging


def stretches(covered: Mask) -> Iterator[tuple[Rows, Rows]]:
    """Group the knots by the sweeps that cover them, and yield the knots and the sweeps of each group."""
    patterns, groups = np.unique(covered, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        yield np.flatnonzero(groups.ravel() == number), np.flatnonzero(pattern)


def curve_errors(across: SweepKriging, table: Array, covered: Mask) -> tuple[Array, Array]:
    """Give each sweep's residual and Kriging variance, both (K, S), from the others that cover a knot.

    They are NaN where the sweep, or every other, does not cover the knot. A completed stretch is never used,
    since it was made from the sweep that is left out.
    """
    errors, variances = np.full(table.shape, np.nan), np.full(table.shape, np.nan)
    for knots, sweeps in stretches(covered):
        if len(sweeps) > 1:
            cells = np.ix_(knots, sweeps)
            errors[cells], variances[cells] = replace(across, places=across.places[sweeps]).left_out(
                table[cells]
            )
    return errors, variances


def kernel_errors(fit: Fit, data: TrainingData, layout: SweepLayout) -> Array | None:
    """Give each point's residual when its sweep is left out of a kernel fit, whose hyperparameters are kept.

    It is None for a fit that has no closed form for that.
    """
    if isinstance(fit, KernelFit):
        return _block_errors(fit, layout)
    if isinstance(fit, PositiveFit):
        return kernel_errors(fit.fit, data, layout)
    if isinstance(fit, Stack):
        return kernel_errors(fit.fits[0], data, layout)
    if isinstance(fit, LogFit):
        errors = kernel_errors(fit.fit, data, layout)
        return (
            errors if errors is None or not fit.columns[0] else data.y[:, 0] * np.expm1(errors.clip(-50, 50))
        )
    if isinstance(fit, Blend):
        members = [kernel_errors(member, data, layout) for member in fit.fits]
        return None if any(errors is None for errors in members) else fit.shares @ np.array(members)
    return None


def _block_errors(fit: KernelFit, layout: SweepLayout) -> Array:
    """Leave out each sweep by its block of the inverse system, which extends Rippa's (1999) formula."""
    errors = np.empty(len(layout.sweep))
    inverse = fit.system.solve(np.eye(len(errors)))[0]
    for sweep in range(len(layout.places)):
        rows = np.flatnonzero(layout.sweep == sweep)
        errors[rows] = -np.linalg.lstsq(inverse[np.ix_(rows, rows)], fit.weights[rows, 0], rcond=1e-14)[0]
    return errors
