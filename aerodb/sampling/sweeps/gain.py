"""What the sweeps so far have covered and cost, and what each step of a new one would take off the error."""

from __future__ import annotations

import numpy as np

from aerodb.sampling.base import History
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array
from aerodb.surrogates.sweeps.held_out import stretches
from aerodb.surrogates.sweeps.sweep_kriging import SweepKriging

NEARBY = 0.3  # of the unit box: the distance over which a sweep's cost and luck speak for another's

# The kernel that says how far a sweep's news reaches. A tuned one would chase the luck of a few sweeps.
LENGTH, ROUGH_SHARE = 1.0, 0.3
KNOWN = 1e-7  # A place with less variance has been run.
UNSEEN = 1e-3  # The least variance of a probe, so that one on a sweep is not divided by zero.


class Ledger:
    """One side of every sweep in a history, in steps outward from the solver's origin.

    Attributes
    ----------
    places : ndarray, shape (S, d - 1)
        The sweeps, in the unit box of the other axes.
    ended, asked : ndarray of bool, shape (S, steps)
        Where a sweep has been, and where it has been or is on its way to.
    solved : ndarray of bool, shape (S, steps)
        Where it converged.
    seconds : ndarray, shape (S, steps)
        What each step took.
    """

    def __init__(self, envelope: Envelope, history: History, along: int, origin: float, stops: Array):
        points, converged = history.tried, len(history.converged)
        ended = converged + len(history.failed)
        unit = np.delete(envelope.to_unit(points), along, axis=1)
        self.places, sweep = np.unique(unit.round(9), axis=0, return_inverse=True)
        reach, edges = (points[:, along] - origin) * np.sign(stops[-1] - origin), np.abs(stops - origin)
        seconds = np.ones(ended) if history.seconds is None else np.nan_to_num(history.seconds)
        shape = len(self.places), len(stops)
        self.ended, self.asked, self.solved = (np.zeros(shape, bool) for _ in range(3))
        self.seconds = np.zeros(shape)
        for number in range(len(self.places)):
            rows = np.flatnonzero((sweep.ravel() == number) & (reach > 0))
            rows = rows[np.argsort(reach[rows], kind="stable")]
            done = rows[rows < ended]
            self.asked[number] = edges <= reach[rows].max(initial=0) * (1 + 1e-9)
            self.ended[number] = edges <= reach[done].max(initial=0) * (1 + 1e-9)
            self.solved[number] = edges <= reach[rows[rows < converged]].max(initial=0) * (1 + 1e-9)
            # A row's time includes that of the failures before it, so it is spread over their steps.
            elapsed = np.interp([0, *edges], [0, *reach[done]], [0, *seconds[done].cumsum()])
            self.seconds[number] = np.diff(elapsed)

    def expected(self, places: Array) -> tuple[Array, Array]:
        """Give the seconds that each step of new sweeps would take, and its chance of converging."""
        gaps = np.linalg.norm(places[:, None] - self.places, axis=2)
        near = np.exp(-((gaps / NEARBY) ** 2) / 2) + 0.1
        typical = self.seconds[self.ended].mean() if self.seconds[self.ended].any() else 1.0
        # Half a typical sweep is counted in, so that no step is ever free or hopeless.
        counts = near @ self.ended + 0.5
        return (near @ (self.seconds * self.ended) + typical / 2) / counts, (
            near @ self.solved + 0.25
        ) / counts


def step_gains(ledger: Ledger, probes: Array, squares: Array, places: Array) -> Array:
    """Give the gain (places, steps) of sweeps at `places`, from the squared errors (probes, steps) of today.

    As in the IMSE of Sacks et al. (1989), a sweep at c takes the share C(p, c)**2 / (C(c, c) V(p)) off the
    error at p. V is the variance given the sweeps that have ended, and C the covariance given all that have
    been asked for.
    """
    gains, points = np.zeros((len(places), squares.shape[1])), np.vstack([probes, places])
    count = len(probes)
    for steps, sweeps in stretches(np.vstack([ledger.ended, ledger.asked]).T):
        ended, asked = sweeps[sweeps < len(ledger.places)], sweeps[sweeps >= len(ledger.places)]
        today = _posterior(ledger.places[ended], probes, probes[:0])[0]
        variances, covariance = _posterior(ledger.places[asked - len(ledger.places)], points, places)
        shares = covariance[:count] ** 2 / np.maximum(today, UNSEEN)[:, None]
        is_new = variances[count:, None] > KNOWN
        gains[:, steps] = (
            is_new * (shares.T @ squares[:, steps] + 1e-30) / np.maximum(variances[count:, None], KNOWN)
        )
    return gains


def _posterior(known: Array, points: Array, others: Array) -> tuple[Array, Array]:
    """Give the variance at `points`, and their covariance with `others`, once sweeps have run at `known`."""
    lengths = np.full(points.shape[1], LENGTH)
    prior = SweepKriging(others, lengths, ROUGH_SHARE).features(points)[:, :-1]
    if not len(known):
        return np.ones(len(points)), prior
    across = SweepKriging(known, lengths, ROUGH_SHARE)
    return across.weights(points)[1], prior - across.features(points) @ across.inverse @ across.features(
        others
    ).T
