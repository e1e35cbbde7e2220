"""The sampler contract. A sampler is asked for cases, and runs nothing."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aerodb.study.envelope import Array, Envelope, row_numbers
from aerodb.study.study import Sampling

RUNS_AN_AXIS = 50  # the budget when none is given


@dataclass(frozen=True)
class History:
    """Points have a column for each varying axis. Converged ones are in the order they finished."""

    converged: Array
    outputs: Array
    failed: Array
    pending: Array
    noise: Array | None = None

    @classmethod
    def empty(cls, axes: int, outputs: int) -> History:
        return cls(np.empty((0, axes)), np.empty((0, outputs)), np.empty((0, axes)), np.empty((0, axes)))

    @property
    def tried(self) -> Array:
        return np.vstack([self.converged, self.failed, self.pending])

    def __len__(self) -> int:
        return len(self.converged) + len(self.failed) + len(self.pending)


class Sampler(ABC):
    """A new sampler writes `_choose`. The same seed and history must give the same cases."""

    def __init__(self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str]):
        self.envelope, self.sampling, self.outputs = envelope, sampling, list(outputs)
        self.budget = sampling.budget or RUNS_AN_AXIS * len(envelope.varying)
        rows = [[case[name] for name in envelope.names] for case in sampling.include]
        self.required = np.array(rows, dtype=float).reshape(-1, len(envelope.names))

    def ask(self, history: History, count: int) -> Array:
        """Up to `count` new points, the user's own first. None once the budget or the envelope is used up."""
        required = untried(self.required, history.tried)[:count]
        room = min(count, self.budget - len(history)) - len(required)
        if room <= 0:
            return required
        pending = np.vstack([history.pending, required])
        later = History(history.converged, history.outputs, history.failed, pending, history.noise)
        return np.vstack([required, untried(self._choose(later, room), later.tried)[:room]])

    def planned(self, history: History) -> int:
        """How many points can be chosen now, with no loss from not waiting for results."""
        return max(self.budget - len(history), len(self.required))

    @abstractmethod
    def _choose(self, history: History, count: int) -> Array:
        """Allowed points, best first."""


def untried(points: Array, tried: Array) -> Array:
    """Without repeats, in their order."""
    first = len(points) - 1 - row_numbers(points, points[::-1]) == np.arange(len(points))
    return points[first & (row_numbers(points, tried) < 0)]
