"""What each sweep so far has covered, and what it cost, step by step along it."""

from __future__ import annotations

import numpy as np

from aerodb.sampling.base import History
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array

NEARBY = 0.3  # of the unit box: the distance over which a sweep's cost and luck speak for another's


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
