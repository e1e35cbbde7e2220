"""Turns measurements into a Correction for each output, over all the axes of their source."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.estimate import CachedEstimate
from aerodb.surrogates.fusion.correction import Correction
from aerodb.surrogates.fusion.prior import Discrepancy
from aerodb.surrogates.group import OutputGroup
from aerodb.surrogates.low_fidelity import LowFidelityModel, LowFidelityOutput
from aerodb.surrogates.numerics.point_sets import thinned
from aerodb.surrogates.preprocessing import Scaling, merge_repeats
from aerodb.surrogates.serialization import Stored
from aerodb.surrogates.uncertainty.calibration import ErrorBars
from aerodb.surrogates.uncertainty.noise import NoiseFloor

MAX_POINTS = 2000  # of one output. The cost grows with their cube.
SAME_SWEEP = 0.02  # of the unit box. Conditions this close are one sweep, or a repeat of it.
PROBES = 256
SURPRISING = 3  # times the prior's standard deviation


@dataclass(frozen=True, eq=False)
class Anchoring(Stored, tag="Anchoring"):
    """The box over which a source is anchored, and the priors of those outputs that have their own."""

    corners: Array  # (2, d) in the user's units
    priors: Mapping[str, Discrepancy] = field(default_factory=dict)
    lift: str | None = None  # the output whose slope shows stall, if a prior asks for that
    own_effects: Mask | None = None  # the axes whose effect stays the source's, unless measurements vary them

    def fit_groups(
        self,
        data: TrainingData,
        source: LowFidelityModel,
        names: Sequence[str],
        log_inputs: Mask,
        positive: Mask,
    ) -> tuple[list[OutputGroup], list[str]]:
        """Fit each output to the rows that have it, and give the groups and the notes for the user."""
        if not isinstance(source.model, CachedEstimate):
            source = replace(source, model=CachedEstimate(source.model))
        scaling = Scaling.of(self.corners, log_inputs)
        unit = scaling(data.x)
        probes = np.random.default_rng(0).random((PROBES, unit.shape[1]))
        groups, notes = [], list[str]()
        for column, name in enumerate(names):
            rows = np.flatnonzero(np.isfinite(data.y[:, column]))
            plain = LowFidelityOutput(source, name, scaling, self.corners[0])
            is_log = positive[column] and (data.y[rows, column] > 0).all() and plain.values(probes).min() > 0
            own = replace(plain, log=bool(is_log))
            if len(rows) > MAX_POINTS:
                notes.append(
                    f"{name} is anchored to {MAX_POINTS:,} of its {len(rows):,} points, evenly spread."
                )
                rows = rows[thinned(unit[rows], np.ones(len(rows), bool), MAX_POINTS)]
            given = replace(data, x=unit).rows(rows).columns([column])
            merged, merged_rows = merge_repeats(given) if len(rows) else (given, rows)
            prior = self.priors.get(name) or Discrepancy.generic(
                own.values(probes), unit.shape[1], _steepest_axis(own, probes), own.log
            )
            fit = Correction.tuned(
                own,
                replace(plain, output=self.lift or name),
                prior,
                merged,
                _sweeps(merged.x),
                self._unvaried(merged.x),
            )
            if replace(fit, prior=prior).surprise > SURPRISING:
                notes.append(
                    f"{name} differs far more from {source.label} than is usual. "
                    "Check its sign, units and reference values."
                )
            bars = ErrorBars.unchanged(merged.x, fit.leave_one_out()[0])
            floor = NoiseFloor.of(given.y, merged, merged_rows)
            groups.append(
                OutputGroup(np.array([column]), rows, merged_rows, scaling, merged, fit, bars, (), floor)
            )
        if unknown := [
            name for name, group in zip(names, groups) if not len(group.rows) and name not in self.priors
        ]:
            notes.append(
                f"Nothing measures {', '.join(unknown)}, "
                f"so there the band is only that of the fit to {source.label}."
            )
        return groups, notes

    def _unvaried(self, x: Array) -> Mask | None:
        if self.own_effects is None or not len(x):
            return self.own_effects
        return self.own_effects & (np.ptp(x, axis=0) < SAME_SWEEP)


def _steepest_axis(source: LowFidelityOutput, probes: Array) -> int:
    return int(np.abs(source.gradient(probes)[:, 0]).mean(axis=0).argmax())


def _sweeps(x: Array) -> Rows:
    """Number the sweeps, along whichever axis gives the fewest. Conditions that wander a little are one."""
    if not len(x) or x.shape[1] == 1:
        return np.arange(len(x))
    levels = np.column_stack([_levels(column) for column in x.T])
    choices = (
        np.unique(np.delete(levels, axis, axis=1), axis=0, return_inverse=True)[1]
        for axis in range(x.shape[1])
    )
    return min(choices, key=np.max).ravel()


def _levels(values: Array) -> Rows:
    """Number the values from the lowest, with a new number for each that is clear of the last one's first."""
    numbers, first, number = np.empty(len(values), np.intp), -np.inf, -1
    for row in np.argsort(values):
        if values[row] > first + SAME_SWEEP:
            first, number = values[row], number + 1
        numbers[row] = number
    return numbers
