"""Error bars between sweeps, sized by the errors at sweeps that were left out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import blocks
from aerodb.surrogates.serialization import Stored
from aerodb.surrogates.sweeps.grouping import SweepLayout
from aerodb.surrogates.sweeps.held_out import curve_errors, stretches
from aerodb.surrogates.sweeps.sweep_kriging import SweepKriging

# These are judgements. docs/benchmarks.md measures the coverage that they give together.
SPREAD = 0.06  # of the axis. A feature such as stall moves along it from sweep to sweep.
OWN_SHARE = 0.6  # of a sweep's misfit. The rest is the mean of all the sweeps'.
MARGIN, FEW_SWEEPS = 1.1, 0.4
LUCKY_GAIN = 2  # Up to this gain on straight lines, half of it is put down to luck and to tuning.
FEW_TESTS = 3  # So few sweeps left out cannot vouch for a large gain, since two may mirror each other.
# Two end sweeps may agree while all between them differs, as at opposite sideslips. With no sweep to test
# that, the middle is never surer than this share of the values' spread.
UNTESTED = 0.25
LOST_AFTER = 0.05  # of the axis. So far past its end, a sweep says no more than if it had not been run.
SAG = 0.15  # of the change of slope at a step's ends, times the step
BEYOND_ENDS = 3  # standard deviations of the data, for each length of the axis


@dataclass(frozen=True, eq=False)
class SweepBars(Stored, tag="SweepBars"):
    """The standard deviation of one output.

    Notes
    -----
    Let V(z) be the variance of multilinear Kriging at the place z, which grows in step with the distance from
    the sweeps, and w_s its weights. With t along the sweeps::

        std**2 = M(z, t) * (V(z) + sum_s w_s**2 U_s(t)) ** power + (sum_s |w_s| A_s(t))**2 + noise**2

    M is the squared residual of nearby sweeps when they were left out, over their own V**power then. U_s is
    the variance of a stretch that sweep s lacks, and A_s the error between its own points. `power` is 1 for
    rough data, and up to 2 where a smooth model clearly beats straight lines.
    """

    along: int
    stations: Array  # the knots, and the middles between them
    across: SweepKriging
    misfits: Array  # M, and like the next two of shape (stations, S)
    missing: Array
    sags: Array
    power: float
    noise: float
    scale: float

    @classmethod
    def of(
        cls,
        layout: SweepLayout,
        y: Array,
        covered: Mask,
        errors: Array,
        gain: float,
        noise: float,
        unexplained: float,
    ) -> SweepBars:
        """Size the bars from each point's value and its residual when its sweep is left out.

        `gain` is the error of straight lines in that test over the model's own. `unexplained` is the
        standard deviation of the values, less what a low-fidelity source explains.
        """
        power = float(np.clip(1 + np.log2(gain) / 2, 1, 2))
        knots, across = layout.knots, SweepKriging.multilinear(layout.places)
        stations = np.sort(np.concatenate([knots, (knots[1:] + knots[:-1]) / 2]))
        variances = curve_errors(across, np.zeros(covered.shape), covered)[1]
        squares = np.where(layout.is_tested, layout.table(errors) ** 2 / variances**power, np.nan)
        if not np.isfinite(squares).any():  # No two sweeps overlap, so any difference could be an error.
            squares = np.full(squares.shape, y.var() / across.left_out(squares)[1].mean() ** power)
        tests = (layout.is_tested & layout.is_long).sum()
        margin = MARGIN * (1 + FEW_SWEEPS / tests)
        if tests <= FEW_TESTS:
            margin *= max(1, gain / (1 + tests))
        margin *= float(np.clip(gain, 1, LUCKY_GAIN)) ** 0.5
        misfits = margin**2 * _spread(squares, layout, stations)
        if not (layout.is_inner & layout.is_long).any():
            widest = across.weights(layout.places.mean(axis=0, keepdims=True))[1][0]
            misfits = np.maximum(misfits, (UNTESTED * unexplained) ** 2 / max(widest, 1e-3) ** power)
        missing = _at(stations, knots, _missing_variance(across, knots, covered))
        sags = _sags(layout.table(y), knots, stations)
        return cls(layout.along, stations, across, misfits, missing, sags, power, noise, float(y.std()))

    def __call__(self, x: Array) -> Array:
        return np.concatenate([self._of_block(block) for block in blocks(x, self.across.places.size)])[
            :, None
        ]

    def _of_block(self, x: Array) -> Array:
        position = x[:, self.along]
        places, place = np.unique(np.delete(x, self.along, axis=1), axis=0, return_inverse=True)
        weights, variance = (part[place.ravel()] for part in self.across.weights(places))
        shares = np.abs(weights) / np.abs(weights).sum(axis=1, keepdims=True)
        misfits, missing, sags = (
            _at(position, self.stations, table) for table in (self.misfits, self.missing, self.sags)
        )
        across = (shares * misfits).sum(axis=1) * (
            variance + (weights**2 * missing).sum(axis=1)
        ) ** self.power
        beyond = BEYOND_ENDS * self.scale * (position - position.clip(self.stations[0], self.stations[-1]))
        return np.sqrt(across + (shares * sags).sum(axis=1) ** 2 + beyond**2 + self.noise**2)


def _at(positions: Array, knots: Array, table: Array) -> Array:
    """Interpolate the rows of a table linearly, and hold its ends."""
    index = np.interp(positions, knots, np.arange(len(knots)))
    low = np.minimum(index.astype(int), len(knots) - 2)
    return table[low] + (index - low)[:, None] * (table[low + 1] - table[low])


def _spread(squares: Array, layout: SweepLayout, stations: Array) -> Array:
    """Average squared misfits (K, S) along the sweeps and over their neighbours, at every station."""
    distances = (stations[:, None] - layout.knots) / SPREAD
    # Its tails are long enough to reach a stretch in which nothing was tested.
    window = np.exp(-(distances**2) / 2) + 1e-6 / (1 + distances**4)
    totals, counts = window @ np.nan_to_num(squares), window @ np.isfinite(squares)
    gaps = np.linalg.norm(layout.places[:, None] - layout.places, axis=2)
    near = 1 / (1 + (2 * gaps * len(gaps) ** (1 / layout.places.shape[1])) ** 4)
    overall = totals.sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    return OWN_SHARE * (totals @ near) / (counts @ near) + (1 - OWN_SHARE) * overall


def _missing_variance(across: SweepKriging, knots: Array, covered: Mask) -> Array:
    """Give the Kriging variance (K, S) of each stretch that a sweep has borrowed from the others."""
    variances = np.zeros(covered.shape)
    for rows, sweeps in stretches(covered):
        if len(sweeps) < len(across.places):
            variances[rows] = replace(across, places=across.places[sweeps]).weights(across.places)[1]
    for sweep in np.flatnonzero(~covered.all(axis=0)):
        distances = np.abs(knots[:, None] - knots[covered[:, sweep]]).min(axis=1)
        variances[:, sweep] *= np.minimum(distances / LOST_AFTER, 1)
    return variances


def _sags(table: Array, knots: Array, stations: Array) -> Array:
    """Estimate each curve's error between its own points, from the changes of slope at each step's ends."""
    sags = np.zeros((len(stations), table.shape[1]))
    for sweep, values in enumerate(table.T):
        own, values = knots[np.isfinite(values)], values[np.isfinite(values)]
        if len(own) > 2:
            steps = np.diff(own)
            bends = np.pad(np.abs(np.diff(np.diff(values) / steps)), 1)
            step = (np.searchsorted(own, stations) - 1).clip(0, len(steps) - 1)
            share = ((stations - own[step]) / steps[step]).clip(0, 1)
            sags[:, sweep] = 4 * share * (1 - share) * (SAG * np.maximum(bends[1:], bends[:-1]) * steps)[step]
    return sags
