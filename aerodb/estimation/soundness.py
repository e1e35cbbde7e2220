"""Where a database's runs support an answer. Queries, lookups, exports and the report all go by this.

The whole envelope is sound, however thinly it was sampled, except in four kinds of place:

- past the end of a sweep, unless sweeps on every side of it go farther;
- nearest to a failed run that is not a mere hole among converged ones;
- far past all the converged runs along an axis;
- in a configuration, which is a word of a text axis, that has no converged run.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from aerodb.estimation.roll import with_rolled_copies
from aerodb.storage.manifest import IMPORTED, Manifest
from aerodb.study.envelope import Axis, Envelope, row_numbers
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array, Mask, Rows

if TYPE_CHECKING:
    import pandas as pd
    from scipy.spatial import KDTree

# Lengths here are shares of an axis.
ROUNDING = 1e-8
MAX_HOLE_RUNS, MAX_HOLE_WIDTH = 2, 0.15  # A stretch of failures within either of these is a hole.
MAX_VOTERS = 6  # A scattered failure is a hole if most of so many neighbours have converged.
BY_CHANCE = 0.002  # Failures past all the converged runs mark an end if they are less likely than this.
GAPS_PAST_END = 2.0  # A design stops short of an end by about as much as its widest gap.
MIN_SWEEP_RUNS = 3
NEAR_SWEEP = 0.1  # of the gap to the next sweep. A point so near to one goes by that one alone.
MAX_LATTICE = 4_000_000


@dataclass(frozen=True)
class SoundRegion:
    """The part of an envelope in which each output has a sound value."""

    envelope: Envelope
    supports: list[Support]  # one for each output, or none if the whole envelope is sound

    @classmethod
    def of(cls, manifest: Manifest, runs: pd.DataFrame, measured: pd.DataFrame | None = None) -> SoundRegion:
        """Find the region from a database's runs, their mirror images, and any measurements."""
        from aerodb.estimation.set_points import at_set_points  # A query need not wait for pandas.
        from aerodb.storage.run_log import points_of

        envelope, training = manifest.envelope, at_set_points(runs[runs["role"] == Role.TRAIN], manifest)
        points = points_of(training, manifest)
        has_failed = (training["status"] != Status.CONVERGED).to_numpy()
        is_known = np.isfinite(training[manifest.outputs].to_numpy(float)) & ~has_failed[:, None]
        if not envelope.names or not is_known.any():
            return cls(envelope, [])
        if measured is not None and cls.of(manifest, runs).supports:  # They can only add to the region.
            points = np.vstack([points, points_of(measured, manifest)])
            has_failed = np.r_[has_failed, np.zeros(len(measured), bool)]
            is_known = np.vstack([is_known, measured.reindex(columns=manifest.outputs).notna()])
        if manifest.symmetry:
            points, rows = with_rolled_copies(points, manifest)
            has_failed, is_known = has_failed[rows], is_known[rows]
        elif manifest.mirror:
            rows = np.tile(np.arange(len(points)), 2)
            points = np.vstack([points, points * manifest.mirror[0]])
            has_failed, is_known = has_failed[rows], is_known[rows]
        unit, found = envelope.to_unit(points).round(9), {}
        for known in is_known.T:
            if known.tobytes() not in found:
                found[known.tobytes()] = Support.of(manifest, unit[known], unit[has_failed])
        supports = [found[known.tobytes()] for known in is_known.T]
        return cls(envelope, [] if all(each.is_whole for each in supports) else supports)

    @property
    def is_whole(self) -> bool:
        return not self.supports

    def holds(self, points: Array) -> Mask:
        """Tell where each output is sound. The answer broadcasts to the shape (points, outputs)."""
        if self.is_whole:
            return np.ones((len(points), 1), bool)
        unit = self.envelope.to_unit(points)
        found = {support: support.holds(unit) for support in set(self.supports)}
        return np.column_stack([found[support] for support in self.supports])

    def clamped(self, points: Array) -> Array:
        """Move each point at which any output is unsound to a sound one nearby."""
        rows, moved = ~self.holds(points).all(axis=1), points.copy()
        if rows.any():
            unit = self.envelope.to_unit(points[rows])
            for support in dict.fromkeys(self.supports):
                unit = support.clamped(unit)
            axes = self.envelope.varying
            ends = np.array([(axis.low, axis.high) for axis in axes])
            found = [
                low * (high / low) ** at if axis.log else low + (high - low) * at
                for axis, (low, high), at in zip(axes, ends, unit.T)
            ]
            is_kept = unit == self.envelope.to_unit(points[rows])
            moved[rows] = np.where(is_kept, points[rows], np.column_stack(found))
        return moved


@dataclass(frozen=True, eq=False)
class Support:
    """What the runs of one output support, in the unit box."""

    converged: Array
    failed: Array  # without the holes
    low: Array
    high: Array
    sweep_ends: SweepEnds | None
    text_axes: Sequence[int] = ()  # if some configuration has no run

    @classmethod
    def of(cls, manifest: Manifest, converged: Array, failed: Array) -> Support:
        converged, axes = np.unique(converged, axis=0), converged.shape[1]
        if not len(converged):
            return cls(converged, failed[:0], np.full(axes, np.inf), np.full(axes, -np.inf), None)
        # A low-fidelity source knows the axes that the runs do not span.
        knows_all = manifest.low_fidelity is not None
        is_data = manifest.setup == IMPORTED and not knows_all
        # A deck that is defined by its linear lookup holds its last values.
        is_bounded = is_data and manifest.surrogate.get("model") != "linear"
        gaps = np.inf if knows_all else NEAR_SWEEP if is_bounded else GAPS_PAST_END
        tried = np.vstack([converged, failed])
        reaches = [
            NEAR_SWEEP if not (knows_all or is_data) and _is_cut_short(axis, column) else gaps
            for axis, column in zip(manifest.envelope.varying, tried.T)
        ]
        high = np.array([_end(*each) for each in zip(converged.T, failed.T, reaches)])
        low = -np.array([_end(*each) for each in zip(-converged.T, -failed.T, reaches)])
        ends = SweepEnds.of(manifest.envelope, converged, failed, is_data)
        text_axes = [column for column, axis in enumerate(manifest.envelope.varying) if axis.labels]
        configurations = math.prod(manifest.envelope.shape[column] for column in text_axes)
        if not text_axes or len(np.unique(converged[:, text_axes], axis=0)) == configurations:
            text_axes = []
        return cls(converged, failed[~_are_holes(converged, failed)], low, high, ends, text_axes)

    @property
    def is_whole(self) -> bool:
        spans_all = (self.low <= ROUNDING).all() and (self.high >= 1 - ROUNDING).all()
        return bool(spans_all) and not (len(self.failed) or self.text_axes) and self.sweep_ends is None

    def holds(self, unit: Array) -> Mask:
        is_sound = ((unit >= self.low - ROUNDING) & (unit <= self.high + ROUNDING)).all(axis=1)
        if self.text_axes:
            is_sound &= row_numbers(unit[:, self.text_axes].round(9), self.converged[:, self.text_axes]) >= 0
        if self.sweep_ends:
            is_sound &= np.abs(self.sweep_ends.clipped(unit) - unit).max(axis=1) <= ROUNDING
        if len(self.failed):
            to_converged, to_failed = (tree.query(unit)[0] for tree in self._trees)
            is_sound &= to_converged <= to_failed
        return np.asarray(is_sound)

    def clamped(self, unit: Array) -> Array:
        """Bring points back along their sweep, or else to the nearest converged run."""
        if not len(self.converged):
            return unit
        moved = np.clip(unit, self.low, self.high)
        if self.sweep_ends:
            moved = np.clip(self.sweep_ends.clipped(moved), 0, 1)
        is_lost = ~self.holds(moved)
        moved[is_lost] = self.converged[self._trees[0].query(unit[is_lost])[1]]
        return moved

    @cached_property
    def _trees(self) -> tuple[KDTree, KDTree]:
        from scipy.spatial import KDTree

        return KDTree(self.converged), KDTree(self.failed)


@dataclass(frozen=True, eq=False)
class SweepEnds:
    """How far the sweeps reach, at any place on the other axes.

    From a place, each way that has a sweep which stops short allows as much as its longest sweep reaches. So
    a short sweep between longer ones is filled, and one at the edge of the envelope is not.
    """

    along: int
    levels: list[Array]  # of each other axis
    reaches: dict[tuple[int, ...], Array]  # for each way, both ends on the lattice of the levels

    @classmethod
    def of(cls, envelope: Envelope, converged: Array, failed: Array, is_data: bool) -> SweepEnds | None:
        """Give None unless the runs lie on sweeps, of which some stop short.

        A solver's sweep stops short only if it went on and failed. A sweep of data does wherever it ends.
        """
        if not (is_data or len(failed)):
            return None
        runs, axes = np.vstack([converged, failed]), converged.shape[1]
        lines = [_lines(runs, axis) for axis in range(axes)]
        along = min(range(axes), key=lambda axis: (lines[axis].max(), envelope.names[axis] != "alpha"))
        sweep = lines[along]
        places = np.delete(runs[np.unique(sweep, return_index=True)[1]], along, axis=1)
        levels = [np.unique(column) for column in places.T]
        lattice = math.prod(2 * len(level) + 2 for level in levels)
        if (axes > 1 and np.median(np.bincount(sweep)[sweep]) < MIN_SWEEP_RUNS) or lattice > MAX_LATTICE:
            return None
        sides = [
            _sweep_ends(envelope, places, along, sign, sweep, runs[:, along], len(converged), is_data)
            for sign in (-1, 1)
        ]
        ends, is_short = (np.column_stack(parts) for parts in zip(*sides))
        if not is_short.any():
            return None
        cells = tuple(np.searchsorted(level, column) + 1 for level, column in zip(levels, places.T))
        shape = (*(len(level) + 2 for level in levels), 2)  # A margin stands for the outside of the lattice.
        longest, any_short = np.full(shape, -np.inf), np.zeros(shape, bool)
        longest[cells], any_short[cells] = ends, is_short
        ways = itertools.product((-1, 1), repeat=len(levels))
        reaches = {way: np.where(_greatest(any_short, way), _greatest(longest, way), np.inf) for way in ways}
        return cls(along, levels, reaches)

    def clipped(self, unit: Array) -> Array:
        """Move points along their sweep to within its reach. Where it has none, they go to infinity."""
        beside = [_levels_beside(*pair) for pair in zip(self.levels, np.delete(unit, self.along, axis=1).T)]
        reach = np.full((len(unit), 2), np.inf)
        for way, lattice in self.reaches.items():
            reach = np.minimum(reach, lattice[tuple(pair[step > 0] for pair, step in zip(beside, way))])
        moved = unit.copy()
        moved[:, self.along] = np.clip(unit[:, self.along], -reach[:, 0], reach[:, 1])
        return moved


def why_unsound(manifest: Manifest, runs: pd.DataFrame, point: Array) -> str:
    """Name an unsound point, the cause and the cure."""
    from aerodb.storage.run_log import points_of

    envelope, training = manifest.envelope, runs[runs["role"] == Role.TRAIN]
    where = envelope.where(point)
    failed = training[training["status"] != Status.CONVERGED]
    if failed.empty:
        return f"At {where} there is no data near enough to rest on. Add some there."
    gaps = np.linalg.norm(
        envelope.to_unit(points_of(failed, manifest)) - envelope.to_unit(point[None]), axis=1
    )
    status, reason = failed.iloc[int(gaps.argmin())][["status", "reason"]]
    cure = "" if status == Status.BEYOND_THEORY else " Mend or retry those runs, or use another solver."
    return f"At {where} the runs have failed ({status}): {reason.rstrip('.')}.{cure}"


def _end(converged: Array, failed: Array, gaps: float) -> float:
    """Give how far up one axis its runs support an answer, which is so many of their widest `gaps` on."""
    levels = np.unique(converged)
    beyond, share = (failed > levels[-1]).sum(), len(failed) / (len(failed) + len(converged))
    if beyond > 2 and share**beyond < BY_CHANCE:
        return float(levels[-1])
    return float(levels[-1] + gaps * np.diff(levels).max(initial=ROUNDING))


def _is_cut_short(axis: Axis, tried: Array) -> bool:
    """Tell whether runs keep to an axis's breakpoints and have not reached an end, as in half of a matrix."""
    is_on_grid = np.isin(tried, axis.to_unit(axis.breakpoints).round(9)).all()
    return bool(is_on_grid and np.ptp(tried) < 1 - ROUNDING)


def _lines(runs: Array, axis: int) -> Rows:
    """Number the lines along an axis on which the runs lie."""
    others = np.delete(runs, axis, axis=1)
    return (
        np.unique(others, axis=0, return_inverse=True)[1].ravel() if others.size else np.zeros(len(runs), int)
    )


def _are_holes(converged: Array, failed: Array) -> Mask:
    """Tell which failures have converged runs close on both sides along an axis, or mostly around them."""
    if not len(failed):
        return np.zeros(0, bool)
    from scipy.spatial import KDTree

    runs = np.vstack([converged, failed])
    voters = min(2 * runs.shape[1], MAX_VOTERS, len(runs) - 1)
    is_hole = (KDTree(runs).query(failed, list(range(2, voters + 2)))[1] >= len(converged)).mean(axis=1) < 0.5
    for axis in range(runs.shape[1]):
        line = _lines(runs, axis)
        order = np.lexsort([runs[:, axis], line])
        good, bad = np.flatnonzero(order < len(converged)), np.flatnonzero(order >= len(converged))
        after = np.searchsorted(good, bad)
        is_between = (after > 0) & (after < len(good))
        first, last = good[after[is_between] - 1], good[after[is_between]]
        width = runs[order[last], axis] - runs[order[first], axis]
        is_narrow = (last - first - 1 <= MAX_HOLE_RUNS) | (width <= MAX_HOLE_WIDTH)
        bracketed = bad[is_between][is_narrow & (line[order[first]] == line[order[last]])]
        is_hole[order[bracketed] - len(converged)] = True
    return is_hole


def _sweep_ends(
    envelope: Envelope,
    places: Array,
    along: int,
    sign: int,
    sweep: Rows,
    at: Array,
    converged: int,
    is_data: bool,
) -> tuple[Array, Mask]:
    """Give each sweep's end on one side, times `sign`, and whether that is short of where it could go.

    `sweep` and `at` place each run, of which the first `converged` have converged.
    """
    first, last, tried = np.full(len(places), np.inf), *np.full((2, len(places)), -np.inf)
    np.minimum.at(first, sweep[:converged], sign * at[:converged])
    np.maximum.at(last, sweep[:converged], sign * at[:converged])
    np.maximum.at(tried, sweep[converged:], sign * at[converged:])
    has_failed, counts = tried > last, np.bincount(sweep[:converged], minlength=len(places))
    # No two sweeps of a tunnel end at quite the same angle.
    ends = last + np.where(has_failed, 0, (last - first).clip(0) / np.maximum(counts - 1, 1) / 2)
    has_room = ends < max(sign, 0) - ROUNDING
    just_past = np.insert(places, along, np.nan_to_num(sign * ends).clip(0, 1), axis=1)
    is_short = has_failed | (is_data & has_room & envelope.allows(envelope.from_unit(just_past)))
    return ends, is_short


def _greatest(lattice: Array, way: tuple[int, ...]) -> Array:
    """Give at each node the greatest of those that lie one way from it, itself included."""
    for axis, step in enumerate(way):
        turned = np.flip(lattice, axis) if step > 0 else lattice
        greatest = np.maximum.accumulate(turned, axis=axis)
        lattice = np.flip(greatest, axis) if step > 0 else greatest
    return lattice


def _levels_beside(levels: Array, values: Array) -> tuple[Rows, Rows]:
    """Give the nodes of the lattice below and above each value, which are the same if it is near one."""
    margin = np.diff(levels).max(initial=1.0)
    place = np.interp(values, [levels[0] - margin, *levels, levels[-1] + margin], range(len(levels) + 2))
    return np.floor(place + NEAR_SWEEP).astype(np.intp), np.ceil(place - NEAR_SWEEP).astype(np.intp)
