"""Recognises the nominal levels of an input: the values that it was meant to have.

Readings belong to one level if they lie within the input's wander, and well apart from all other readings.
A fine sweep has no such gaps, and a scattered design has them only here and there, so both are left alone.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from aerodb.importing.measured.sweeps import MIN_SWEEP_ROWS, Labels, is_stepped
from aerodb.importing.measured.wander import FLOW_CONDITIONS, SETTING_SHARE, is_angle, wander
from aerodb.storage.interpretation import Level
from aerodb.study.envelope import round_significant
from aerodb.support.arrays import Array, Mask

SPLITS = (1, 0.5, 0.25, 0.12, 0.06, 0.03)  # the gaps at which to try parting readings, as shares of wander
TUNNEL_SPLIT = 0.5  # A tunnel's sweeps within this share of wander were run at one speed.
MAX_WIDTH = 0.5  # of the gap to the nearest other reading
USUAL_WIDTH = 0.2  # of the usual gap between levels
MOST = 0.7  # the share of the readings that must lie on levels
SMALL_STEPS = np.array([-0.1, -0.05, -0.01, 0, 0.01, 0.05, 0.1])  # degrees
TWIN_WIDTH = 0.05  # degrees
TWIN_ISOLATION = 10  # times their distance apart, within which twin angles have no neighbour
TWIN_DIFFERENCE = 0.05  # of a result's range. Twins that differ by more tabulate a jump.
ANGLE_ROUNDING = 0.05  # degrees by which a nominal angle may differ from the mean reading, to be round
FLOW_ROUNDING = 0.003  # the same for any other input, as a share of its value


@dataclass(frozen=True)
class _Clusters:
    """The distinct readings of an input, parted at their gaps. Each array has an element a cluster."""

    low: Array
    high: Array
    wander: Array
    readings: Labels  # the count of distinct values
    rows: Labels

    @property
    def width(self) -> Array:
        return self.high - self.low

    @property
    def gaps(self) -> Array:
        return self.low[1:] - self.high[:-1]

    @property
    def clearance(self) -> Array:
        """The distance from each cluster to its nearest neighbour."""
        return np.minimum(np.r_[np.inf, self.gaps], np.r_[self.gaps, np.inf])

    @property
    def is_tight(self) -> Mask:
        """Whether each cluster has several readings, and is narrow enough to be one level."""
        return (self.readings > 1) & (self.width <= np.minimum(self.wander, MAX_WIDTH * self.clearance))


def swept_levels(name: str, values: Array, results: Array) -> list[Level]:
    """Find the levels at which the sweeps stopped. `results` has the shape (rows, outputs)."""
    for clusters in _partings(name, values):
        tight = clusters.is_tight
        if tight.sum() < 2 or clusters.readings[tight].sum() < MOST * clusters.readings.sum():
            continue
        if np.median(clusters.width[tight]) <= USUAL_WIDTH * np.median(clusters.gaps):
            return _levels(name, values, clusters, tight)
    return _twin_angles(name, values, results) if is_angle(name) else []


def held_levels(
    name: str, values: Array, settings: Array, sweeps: Labels, stated: Sequence[float] = ()
) -> list[Level]:
    """Find the levels of an input that was held while another was swept through its `settings`.

    A value that the user has `stated` becomes the nominal value of the level that it agrees with.
    """
    is_known = is_angle(name) or name in FLOW_CONDITIONS
    for clusters in _partings(name, values):
        tight = clusters.is_tight
        is_exact = (clusters.readings == 1) & (clusters.rows >= MIN_SWEEP_ROWS)
        if clusters.rows[tight | is_exact].sum() < MOST * len(values):
            continue
        for place in np.flatnonzero(tight):
            inside = (values >= clusters.low[place]) & (values <= clusters.high[place])
            is_one_setting = is_known and clusters.width[place] <= SETTING_SHARE * clusters.wander[place]
            # Whole sweeps at close round angles were run to find a derivative.
            if (
                is_angle(name)
                and np.isin(np.round(values[inside] - np.round(values[inside]), 6), SMALL_STEPS).all()
            ):
                is_one_setting = False
            tight[place] = is_one_setting or not is_stepped(values[inside], settings[inside], sweeps[inside])
        if clusters.rows[tight | is_exact].sum() >= MOST * len(values) and tight.any():
            return _levels(name, values, clusters, tight, stated)
    return []


def tunnel_levels(reynolds: Array, stated: Sequence[float] = ()) -> list[Level]:
    """Find the levels among sweeps that each state their mean Reynolds number, which is never set exactly."""
    clusters = next(_partings("reynolds", reynolds, (TUNNEL_SPLIT,)))
    return _levels("reynolds", reynolds, clusters, clusters.is_tight, stated)


def _partings(name: str, values: Array, splits: Sequence[float] = SPLITS) -> Iterator[_Clusters]:
    """Part the readings at ever smaller gaps."""
    readings, counts = np.unique(values, return_counts=True)
    widths = wander(name, readings)
    for split in splits:
        first = np.flatnonzero(np.r_[True, np.diff(readings) > split * widths[1:]])
        last = np.r_[first[1:], len(readings)] - 1
        rows = np.add.reduceat(counts, first)
        yield _Clusters(readings[first], readings[last], widths[last], last - first + 1, rows)


def _twin_angles(name: str, values: Array, results: Array) -> list[Level]:
    """Find the few angles that were measured twice in a sweep whose steps are otherwise regular."""
    span = np.fmax.reduce(results) - np.fmin.reduce(results)
    for clusters in _partings(name, values):
        twins = clusters.is_tight & (clusters.width <= TWIN_WIDTH)
        twins &= TWIN_ISOLATION * clusters.width <= clusters.clearance
        if not twins.any() or len(twins) < MIN_SWEEP_ROWS or (twins != (clusters.readings > 1)).any():
            continue
        if clusters.gaps.min() < USUAL_WIDTH * np.median(clusters.gaps):
            continue
        for place in np.flatnonzero(twins):
            own = results[(values >= clusters.low[place]) & (values <= clusters.high[place])]
            twins[place] = not (np.fmax.reduce(own) - np.fmin.reduce(own) > TWIN_DIFFERENCE * span).any()
        return _levels(name, values, clusters, twins)
    return []


def _levels(
    name: str, values: Array, clusters: _Clusters, chosen: Mask, stated: Sequence[float] = ()
) -> list[Level]:
    """Give each chosen cluster a nominal value: one that was stated, or else a round one near its mean."""
    ordered, ends, clearance = np.sort(values), np.cumsum(clusters.rows), clusters.clearance
    levels = []
    for place in np.flatnonzero(chosen):
        own = ordered[ends[place] - clusters.rows[place] : ends[place]]
        mean, room = own.mean(), clearance[place] / 2
        rounding = ANGLE_ROUNDING if is_angle(name) else FLOW_ROUNDING * abs(mean)
        agreeing = [value for value in stated if abs(value - mean) <= min(clusters.wander[place] / 2, room)]
        nominal = agreeing[-1] if agreeing else _roundest(mean, min(max(own.std(), rounding), room))
        levels.append(Level(float(own[0]), float(own[-1]), nominal))
    return levels


def _roundest(value: float, slack: float) -> float:
    """Give the number with the fewest digits that lies within `slack` of a value.

    >>> _roundest(799_400, 2500), _roundest(0.1441, 0.0008), _roundest(-0.02, 0.05)
    (800000.0, 0.144, 0.0)
    """
    decimals = -math.ceil(math.log10(abs(value) + slack)) - 1
    while abs(round(value, decimals) - value) > slack:
        decimals += 1
    return float(round_significant(round(value, decimals)))
