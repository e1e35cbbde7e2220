"""Fits one output on sweeps, by several models that are weighted by their errors at sweeps left out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.bridges import BridgedFit
from aerodb.surrogates.labels import LOW_FIDELITY_UNUSED
from aerodb.surrogates.low_fidelity import LowFidelityOutput
from aerodb.surrogates.methods.composite import LogFit, PositiveFit, Stack, describe_blend
from aerodb.surrogates.methods.multifidelity import MultiFidelityFit
from aerodb.surrogates.sweeps.bars import SweepBars
from aerodb.surrogates.sweeps.curves import Ends, SweepCurves, completed, coverage
from aerodb.surrogates.sweeps.grouping import SweepLayout, find_sweeps
from aerodb.surrogates.sweeps.held_out import curve_errors, kernel_errors
from aerodb.surrogates.sweeps.sweep_kriging import SweepKriging

LENGTHS = (0.15, 0.4, 1.0, 3.0)
ROUGH_SHARES = (1e-6, 0.02, 0.2, 1.0)

# These are judgements. benchmarks/sweeps.py measures them together.
WEIGHT_EXPONENT, MIN_WEIGHT = 6, 0.05
# A tuned model has seen the sweep that tests it. With one test its error counts for so much more.
TUNING_PENALTY = 0.3
CLEAR_WIN, NEGLIGIBLE = 0.95, 5e-4  # shares of the error of straight lines, and of the spread of the values
# A source is taken whole unless a factor far from one errs much less. A few points at stall sway the
# test, and it cannot see how well the source fills a stretch that no sweep reached.
SHARE_PENALTY, WHOLE_WITHIN = 1.4, 0.45
MAX_HOLES = 0.25  # of a grid's cells
MIN_SHARE = 0.2  # A source that would count for less is dropped.
# How far along a sweep its difference from the others lasts. That of a correction is short-lived.
MEMORY, CORRECTION_MEMORY = 2.0, 0.04


class SweepStack(Stack, tag="SweepStack"):
    """A SweepFit for each output."""

    is_calibrated = True


@dataclass(frozen=True, eq=False)
class SweepFit(Fit, tag="SweepFit"):
    """A weighted mean of models of one output, with the errors and the bars that sweeps left out give it."""

    members: Sequence[Fit]
    shares: Array
    errors: Array  # (n, 1)
    bars: SweepBars
    source: LowFidelityOutput | None  # It was offered, and is in use if `rho` is not zero.
    rho: float
    positive: bool

    def predict(self, x: Array) -> Array:
        return np.tensordot(self.shares, [member.predict(x) for member in self.members], 1)

    def gradient(self, x: Array) -> Array:
        return np.tensordot(self.shares, [member.gradient(x) for member in self.members], 1)

    def raw_std(self, x: Array) -> Array:
        return self.bars(x)

    def leave_one_out(self) -> tuple[Array, None]:
        return self.errors, None

    def extended(self, data: TrainingData) -> Fit | None:
        layout, kernels = (
            find_sweeps(data.x),
            [each.fit for each in self.members if isinstance(each, BridgedFit)],
        )
        if layout is None or (self.positive and data.y.min() <= 0):
            return None
        return fit_sweeps(
            data, layout, self.source, self.positive, lambda: kernels[0].extended(data) if kernels else None
        )

    def describe(self, output: int) -> str:
        members = describe_blend(self.shares, self.members)
        unused = (
            LOW_FIDELITY_UNUSED.replace("the low-fidelity source", self.source.low_fidelity.label)
            if self.source and not self.rho
            else ""
        )
        return f"{members}; weighted by leaving out whole sweeps{unused}"


@dataclass(frozen=True)
class _Member:
    fit: Fit
    errors: Array  # at each point when its sweep is left out, or NaN where no other sweep reaches
    is_tuned: bool
    doubt: float = 0.0  # its own estimate of its error between the sweeps


def fit_sweeps(
    data: TrainingData,
    layout: SweepLayout,
    source: LowFidelityOutput | None,
    positive: bool,
    fit_kernels: Callable[[], Fit | None] = lambda: None,
) -> SweepFit:
    """Fit one output, as a correction to `source` if that helps.

    Otherwise `fit_kernels` is asked to fit the data as scattered points, which can follow a feature
    that moves from sweep to sweep. Straight lines across the sweeps give way to it only on evidence.
    """
    y, covered, rho, noise = data.y[:, 0], coverage(layout), 0.0, 0.0
    if source:
        source = replace(source, log=bool(positive and replace(source, log=False).values(data.x).min() > 0))
        rho = _source_share(layout, covered, np.log(y) if source.log else y, source.values(data.x)[:, 0])
    if source and rho:
        members = _curve_members(data, layout, covered, source.log, source, rho)
    else:
        kernels = fit_kernels()
        patches = _patches(kernels, data, layout) if kernels else None
        members = _curve_members(data, layout, covered, False, patches=patches)
        if positive:
            members += _curve_members(data, layout, covered, True, patches=patches)
        errors = kernel_errors(kernels, data, layout) if kernels else None
        if kernels and errors is not None:
            # A kernel that is too short for the gaps may still pass the test, but it knows that it is lost.
            doubt = _rms(_raw_std(kernels, layout.between(data.x)))
            members.append(_Member(BridgedFit.along(layout.along, kernels, data), errors, True, doubt))
            noise = float(np.median(_raw_std(kernels, data.x)))
    shares = _shares(members, layout)
    chosen = [index for index in np.argsort(-shares) if shares[index]]
    errors = shares[chosen] @ np.array([members[index].errors for index in chosen])
    tested = layout.is_tested[layout.sweep]
    gain = _rms(members[0].errors[tested]) / _rms(errors[tested])
    explained = source.values(data.x)[:, 0] if source and rho else 0
    unexplained = float(
        y.mean() * np.std(np.log(y) - rho * explained)
        if source and rho and source.log
        else np.std(y - rho * explained)
    )
    bars = SweepBars.of(layout, y, covered, errors, gain, noise, unexplained)
    fits = [members[index].fit for index in chosen]
    if positive:
        fits = [fit if isinstance(fit, LogFit | BridgedFit) else PositiveFit.below(fit, data) for fit in fits]
    errors = np.where(tested & np.isfinite(errors), errors, _errors_along(layout, y))
    return SweepFit(fits, shares[chosen], errors[:, None], bars, source, rho, positive)


def _patches(kernels: Fit, data: TrainingData, layout: SweepLayout) -> Array | None:
    """Give the kernels' values at the holes of a nearly full grid, and NaN elsewhere, in the shape (K, S).

    A curve sees only along its own sweep, so this is done where the kernels predict a missing point better.
    """
    table, left_out = layout.table(data.y[:, 0]), kernels.leave_one_out()
    knot, sweep = np.nonzero(np.isnan(table))
    if left_out is None or not 0 < len(knot) <= MAX_HOLES * table.size:
        return None
    if _rms(left_out[0]) >= _rms(_errors_along(layout, data.y[:, 0])):
        return None
    patches = np.full(table.shape, np.nan)
    holes = np.insert(layout.places[sweep], layout.along, layout.knots[knot], axis=1)
    patches[knot, sweep] = kernels.predict(holes)[:, 0]
    # Past the end of a sweep a kernel only guesses.
    is_known = np.isfinite(table)
    is_between = np.maximum.accumulate(is_known, axis=0) & np.maximum.accumulate(is_known[::-1], axis=0)[::-1]
    return np.where(is_between, patches, np.nan)


def _source_share(layout: SweepLayout, covered: Mask, y: Array, source: Array) -> float:
    """Choose the factor on the source that leaves the least to interpolate, or zero if it is no help."""
    across = SweepKriging.multilinear(layout.places)
    own, explained = (
        curve_errors(across, completed(layout, values, covered, MEMORY), covered)[0][
            layout.knot, layout.sweep
        ]
        for values in (y, source)
    )
    # One inner sweep may mislead, so then the outer ones have a say too.
    tested = (
        layout.is_inner if (layout.is_inner & layout.is_long).sum() > 1 else np.ones(len(layout.places), bool)
    )
    rows = tested[layout.sweep] & np.isfinite(own)
    own, explained = own[rows], explained[rows]
    if not explained.any():
        return 0.0
    fitted = max(float(own @ explained / (explained @ explained)), 0)
    errors = {rho: SHARE_PENALTY * _rms(own - rho * explained) for rho in (fitted, 0.0)}
    errors[0.0] /= 1 if fitted > MIN_SHARE else SHARE_PENALTY**2
    errors[1.0] = _rms(own - explained)
    return 1.0 if abs(fitted - 1) < WHOLE_WITHIN else min(errors, key=errors.__getitem__)


def _curve_members(
    data: TrainingData,
    layout: SweepLayout,
    covered: Mask,
    log: bool,
    source: LowFidelityOutput | None = None,
    rho: float = 0.0,
    patches: Array | None = None,
) -> list[_Member]:
    """Join the sweeps by straight lines, and by the best Kriging if any sweep can test that."""
    y = data.y[:, 0]
    rest = (np.log(y) if log else y) - (rho * source.values(data.x)[:, 0] if source else 0)
    table = completed(layout, rest, covered, CORRECTION_MEMORY if source else MEMORY)
    if patches is not None:
        table = np.where(np.isnan(patches), table, np.log(patches) if log else patches)
    joins = [SweepKriging.multilinear(layout.places)]
    if layout.is_inner.any():
        joins.append(_best_kriging(layout, table, np.nan_to_num(layout.table(y if log else 1 + 0 * y))))
    ends: Ends = "straight" if source is None else "faded" if rho == 1 else "held"
    members = []
    for across in joins:
        fit: Fit = SweepCurves(layout.along, layout.knots, table, across, ends)
        errors = curve_errors(across, table, covered)[0][layout.knot, layout.sweep]
        if source:
            fit = MultiFidelityFit(source, rho, fit)
        if log:
            fit, errors = LogFit(fit, np.array([True]), data.y), y * np.expm1(errors.clip(-50, 50))
        members.append(_Member(fit, errors, across is not joins[0]))
    # Kriging bends a straight trend, which would spoil derivatives, so it must clearly beat straight lines.
    straight, *kriged = (_rms(member.errors[layout.is_inner[layout.sweep]]) for member in members)
    return members if kriged and kriged[0] < CLEAR_WIN * straight - NEGLIGIBLE * y.std() else members[:1]


def _best_kriging(layout: SweepLayout, table: Array, weights: Array) -> SweepKriging:
    """Find the kernel with the least weighted error at the inner sweeps: round, then axis by axis."""
    axes = layout.places.shape[1]

    def error(across: SweepKriging) -> float:
        return _rms((across.left_out(table)[0] * weights)[:, layout.is_inner])

    round_ones = product(LENGTHS, ROUGH_SHARES)
    best = min(
        (SweepKriging(layout.places, np.full(axes, length), rough) for length, rough in round_ones), key=error
    )
    for axis in range(axes if axes > 1 else 0):
        stretched = (np.where(np.arange(axes) == axis, length, best.lengths) for length in LENGTHS)
        best = min((replace(best, lengths=lengths) for lengths in stretched), key=error)
    return best


def _shares(members: Sequence[_Member], layout: SweepLayout) -> Array:
    """Weigh the members by their errors at the inner sweeps. With none, the first stands alone."""
    tests = (layout.is_inner & layout.is_long).sum()
    rows = layout.is_inner[layout.sweep] & np.isfinite(members[0].errors)
    if not tests or not rows.any():
        return np.eye(len(members))[0]
    errors = np.array(
        [
            math.hypot(_rms(each.errors[rows]), each.doubt) * (1 + each.is_tuned * TUNING_PENALTY / tests)
            for each in members
        ]
    )
    shares = (errors.min() / errors) ** WEIGHT_EXPONENT
    shares[shares < MIN_WEIGHT * shares.sum()] = 0
    return shares / shares.sum()


def _errors_along(layout: SweepLayout, y: Array) -> Array:
    """Give each point's residual from the line through its two nearest neighbours on its own sweep."""
    table = layout.table(y)
    errors = np.zeros(table.shape)
    for sweep in np.flatnonzero(layout.lengths > 2):
        own = np.flatnonzero(np.isfinite(table[:, sweep]))
        knots, values = layout.knots[own], table[own, sweep]
        before, after = np.r_[2, : len(own) - 1], np.r_[1 : len(own), -3]
        slopes = (values[after] - values[before]) / (knots[after] - knots[before])
        errors[own, sweep] = values[before] + slopes * (knots - knots[before]) - values
    return errors[layout.knot, layout.sweep]


def _raw_std(kernels: Fit, x: Array) -> Array:
    stds = kernels.raw_std(x)
    assert stds is not None  # Every kernel fit has one.
    return stds


def _rms(errors: Array) -> float:
    known = errors[np.isfinite(errors)]
    return float(np.sqrt(np.sum(known**2) / max(len(known), 1))) + 1e-300
