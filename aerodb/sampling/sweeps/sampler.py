"""The default sampler for a solver that climbs to each case: it buys the most accuracy for each second."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from aerodb.sampling.adaptive.imse import UNLISTED_TOLERANCE
from aerodb.sampling.base import History, Sampler, untried
from aerodb.sampling.candidates import corners, sobol_points
from aerodb.sampling.sweeps.gain import Ledger, step_gains
from aerodb.study.envelope import Envelope, full_factorial, row_numbers
from aerodb.study.study import Sampling
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import MANY_AXES, TrainingData
from aerodb.surrogates.low_fidelity import LowFidelityOutput
from aerodb.surrogates.numerics.threads import one_blas_thread
from aerodb.surrogates.preprocessing import Scaling, merge_repeats
from aerodb.surrogates.sweeps.fit import SweepFit, fit_sweeps
from aerodb.surrogates.sweeps.grouping import MAX_SWEEPS, SweepLayout

# The budget when none is given, by the number of axes that vary. A whole sweep has two ends.
DEFAULT_ENDS = {2: 20, 3: 50, 4: 100}
STOPS = 12  # A sweep may end at so many places along the whole axis.
CANDIDATES, PROBES = 256, 128
MIN_REACH = 3.0  # degrees. An axis whose ends are both nearer the origin has too few steps to draw a curve.
ON_BREAKPOINTS = 1.3  # A sweep on the table's own breakpoints is worth more, since its cells are then solved.
CARRY_ON = 0.3  # A sweep goes on while it earns this share of its best rate, since a second climb is dear.
# Past stall a solver may need every retry, at the cost of many sweeps. One such climb is made only where
# no result lies within the gap, in degrees. It ends beside the case that failed, which is not run twice.
RETRY_COST, RETRY_GAP, RETRY_SHORT_BY = 30, 1.5, 0.5


def can_sweep(envelope: Envelope, axis: str) -> bool:
    """Tell whether an envelope has a long, free axis of this name, and one to three others."""
    if axis not in envelope.names or not 1 < len(envelope.names) < MANY_AXES:
        return False
    swept = envelope.varying[envelope.names.index(axis)]
    return not swept.discrete and swept.high - swept.low >= MIN_REACH


@dataclass(frozen=True)
class _Knowledge:
    """What the results so far say: each output's model, and its standard deviation over the data."""

    fingerprint: bytes
    scaling: Scaling
    fits: dict[str, SweepFit]
    scales: dict[str, float]

    def std(self, name: str, points: Array) -> Array:
        return self.fits[name].raw_std(self.scaling(points))[:, 0]


class SweepSampler(Sampler):
    """Asks for the far ends of sweeps, and gets all that lies on the way to them.

    Notes
    -----
    A choice is a place on the other axes, a side of the origin, and how far to go. Each step of it has a
    gain, which is the fall in the squared error (see `step_gains`) times its chance of converging, and a
    cost in seconds. Chance and cost are those of the nearby sweeps in the log. The choice is the one with the
    greatest ratio of summed gain to summed cost. The corners and the centre come first, and are run whole.
    """

    _knowledge: _Knowledge | None = None

    def __init__(
        self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str], axis: str, origin: float
    ):
        super().__init__(envelope, sampling, outputs)
        self.along, self._origin = envelope.names.index(axis), origin
        self._across = Envelope(tuple(each for each in envelope.varying if each.name != axis))
        if not (sampling.budget or sampling.tolerance or sampling.seconds):
            self.budget = DEFAULT_ENDS[len(envelope.varying)] + len(self.required)

    def explores(self, points: Array) -> Mask:
        return row_numbers(points, np.vstack([self.required, self._retries])) < 0

    def planned(self, history: History) -> int:
        left = min(len(untried(self._first_ends, history.tried)), self.budget - len(history))
        return max(left, 0) + len(self.outstanding_required(history))

    def round_size(self, history: History) -> int:
        return self.sampling.batch or max(2, len(history) // 6)

    def errors(self, history: History) -> dict[str, float]:
        if self.planned(history) or not (known := self._known(history)):
            return {}
        probes = sobol_points(self.envelope, 1024, self.sampling.seed)
        errors = {name: float(np.sqrt(np.mean(known.std(name, probes) ** 2))) for name in known.fits}
        return dict.fromkeys(self.outputs, 0.0) | errors

    def choose(self, history: History, count: int) -> Array:
        ends = untried(self._first_ends, history.tried)[:count]
        if not len(ends):
            ends = self._retries_due(history)[:count]
        with one_blas_thread():
            known = self._known(history)
            while len(ends) < count:
                later = replace(history, pending=np.vstack([history.pending, ends]))
                rate, end = max(
                    (self._best_end(later, known, stops) for stops in self._sides), key=lambda best: best[0]
                )
                if rate <= 0:
                    break
                ends = np.vstack([ends, end])
        return ends

    @cached_property
    def _sides(self) -> list[Array]:
        """For each side of the origin that the axis reaches, the angles at which a sweep may end, outward."""
        axis, origin = self.envelope.varying[self.along], self._origin
        stops = np.linspace(axis.low, axis.high, STOPS + 1)
        stops[1:-1] = np.round(stops[1:-1]).clip(
            axis.low, axis.high
        )  # Whole degrees are on the solver's way.
        stops = np.unique(stops)
        return [side for side in (stops[stops > origin], stops[stops < origin][::-1]) if len(side)]

    @cached_property
    def _breakpoints(self) -> Array:
        """The places of the table's own sweeps, or evenly picked ones if those are too many."""
        most = round(CANDIDATES ** (1 / len(self._across.varying)))
        picks = (np.linspace(0, size - 1, min(size, most)).round().astype(int) for size in self._across.shape)
        return full_factorial(
            [np.array(axis.breakpoints)[at] for axis, at in zip(self._across.varying, picks)]
        )

    @cached_property
    def _places(self) -> Array:
        """The places that a sweep may have, in the user's units, with those on breakpoints first."""
        inside = np.delete(sobol_points(self.envelope, CANDIDATES, self.sampling.seed), self.along, axis=1)
        places = np.vstack([self._breakpoints, inside])
        return untried(places, places[:0])

    @cached_property
    def _first_ends(self) -> Array:
        """The ends of whole sweeps nearest to the corners and the centre, as far as the constraints allow."""
        allowed = [self._allowed(self._places, stops) for stops in self._sides]
        usable = np.flatnonzero(np.any([side.any(axis=1) for side in allowed], axis=0))
        unit = self._across.to_unit(self._places[usable])
        targets = np.vstack([corners(self._across), np.full(unit.shape[1], 0.5)])
        gaps = np.linalg.norm(targets[:, None] - unit, axis=2) + 0.1 * (usable >= len(self._breakpoints))
        ends = [
            np.insert(self._places[place], self.along, stops[side[place]][-1])
            for place in usable[gaps.argmin(axis=1)]
            for stops, side in zip(self._sides, allowed)
            if side[place].any()
        ]
        return untried(np.reshape(ends, (-1, len(self.envelope.names))), self.required[:0])

    @cached_property
    def _retries(self) -> Array:
        """For each side, a case just short of the central sweep's end, on which the solver may insist."""
        signs = np.sign(self._first_ends[:, self.along] - self._origin)
        retries = np.array([self._first_ends[signs == sign][-1] for sign in np.unique(signs)])
        retries[:, self.along] -= RETRY_SHORT_BY * np.unique(signs)
        is_inside = self.envelope.varying[self.along].holds(retries[:, self.along])
        return retries[is_inside & self.envelope.allows(retries)]

    def _retries_due(self, history: History) -> Array:
        """Give the retries at angles that no sweep has come near, if the seconds allow for them."""
        limit = self.sampling.seconds or np.inf
        if len(history.pending) or limit - history.spent < RETRY_COST * history.spent / max(len(history), 1):
            return self._retries[:0]
        retries = untried(self._retries, history.tried)
        gaps = np.abs(retries[:, [self.along]] - history.converged[:, self.along])
        return retries[gaps.min(axis=1, initial=np.inf) > RETRY_GAP]

    def _points(self, places: Array, stops: Array) -> Array:
        """Give every stop of every place, with the stops changing fastest."""
        return np.insert(places.repeat(len(stops), axis=0), self.along, np.tile(stops, len(places)), axis=1)

    def _allowed(self, places: Array, stops: Array) -> Array:
        return self.envelope.allows(self._points(places, stops)).reshape(len(places), -1)

    def _best_end(self, history: History, known: _Knowledge | None, stops: Array) -> tuple[float, Array]:
        """Find the sweep on one side with the most gain for each second, and give that rate and its end."""
        ledger = Ledger(self.envelope, history, self.along, self._origin, stops)
        unit, allowed = self._across.to_unit(self._places), self._allowed(self._places, stops)
        probes = sobol_points(self._across, PROBES, [self.sampling.seed, 1])
        # Each step is judged at its middle, and counts in proportion to its length within the envelope.
        axis = self.envelope.varying[self.along]
        starts = np.r_[np.clip(self._origin, axis.low, axis.high), stops[:-1]]
        middles = self._points(probes, (starts + stops) / 2)
        squares = self._squared_errors(known, middles) * self.envelope.allows(middles)
        squares = squares.reshape(len(probes), -1) * np.maximum(np.abs(stops - starts), 1e-3)
        seconds, chances = ledger.expected(unit)
        gains = step_gains(ledger, self._across.to_unit(probes), squares, unit) * chances * allowed
        gains[: len(self._breakpoints)] *= ON_BREAKPOINTS
        if len(ledger.places) >= MAX_SWEEPS:
            gains[np.linalg.norm(unit[:, None] - ledger.places, axis=2).min(axis=1) > 1e-8] = 0
        rates = np.where(gains > 0, gains.cumsum(axis=1) / seconds.cumsum(axis=1), 0)
        place = int(rates.max(axis=1).argmax())
        rate = float(rates[place].max())
        profits = np.where(
            gains[place] > 0, (gains[place] - CARRY_ON * rate * seconds[place]).cumsum(), -np.inf
        )
        return rate, np.insert(self._places[place], self.along, stops[profits.argmax()])

    def _squared_errors(self, known: _Knowledge | None, points: Array) -> Array:
        """Sum the outputs' variances, each over its tolerance or spread. With no model they are even."""
        if not known or not known.fits:
            return np.ones(len(points))
        tolerance = self.sampling.tolerance
        shares = [tolerance[name] / known.scales[name] for name in known.fits if name in tolerance]
        unlisted = UNLISTED_TOLERANCE * max(shares, default=1.0)
        limits = {name: tolerance.get(name, unlisted * known.scales[name]) for name in known.fits}
        return (
            np.sum([(known.std(name, points) / limit) ** 2 for name, limit in limits.items()], axis=0) + 1e-12
        )

    def _known(self, history: History) -> _Knowledge | None:
        """Fit the results so far, or give None while they are too few to span the axes."""
        fingerprint = history.converged.tobytes() + history.outputs.tobytes()
        if self._knowledge and self._knowledge.fingerprint == fingerprint:
            return self._knowledge
        points = history.converged
        if len(points) < 2 or not np.ptp(points, axis=0).all():
            return None
        scaling = Scaling.of(points, np.array([axis.log for axis in self.envelope.varying]))
        data, _ = merge_repeats(
            TrainingData(scaling(points), history.outputs, np.zeros(history.outputs.shape))
        )
        layout = SweepLayout.of(data.x, self.along)
        if layout.is_long.sum() < 2:
            return None
        fits, prior = {}, self.low_fidelity
        for column, name in enumerate(self.outputs):
            own = data.columns([column])
            source = (
                LowFidelityOutput(prior, name, scaling, points[0])
                if prior and name in prior.outputs
                else None
            )
            if np.ptp(own.y):
                fits[name] = fit_sweeps(own, layout, source, name == "cd" and own.y.min() > 0)
        self._knowledge = _Knowledge(fingerprint, scaling, fits, dict(zip(self.outputs, data.scale)))
        return self._knowledge
