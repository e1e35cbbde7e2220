"""The sampler contract. A sampler is asked for cases, and runs nothing."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from aerodb.study.envelope import Envelope, round_significant, row_numbers
from aerodb.study.study import Sampling
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.mirror import Mirror

# The budget when none is given. With a tolerance or a limit of seconds it is only a ceiling, so it is higher.
DEFAULT_RUNS_PER_AXIS = 50
MAX_RUNS_PER_AXIS_TO_TOLERANCE = 250
MAX_RUNS_PER_AXIS_IN_SECONDS = 1000


@dataclass(frozen=True)
class History:
    """The cases so far, in the user's units, with a column for each varying axis.

    `outputs` and `noise` have a row for each converged case, and a column for each output. `unasked` marks
    the converged cases that the solver found on the way to others, which its length does not count.
    `seconds` has the solver's time for each converged case, and then for each failed one.
    """

    converged: Array
    outputs: Array
    failed: Array
    pending: Array
    noise: Array | None = None
    unasked: Mask | None = None
    seconds: Array | None = None

    @classmethod
    def empty(cls, axes: int, outputs: int) -> History:
        return cls(np.empty((0, axes)), np.empty((0, outputs)), np.empty((0, axes)), np.empty((0, axes)))

    def told(self, points: Array, outputs: Array) -> History:
        """Give the history with these results added. A row of NaN is a failure."""
        good = np.isfinite(outputs).any(axis=1)
        known = (np.vstack([self.converged, points[good]]), np.vstack([self.outputs, outputs[good]]))
        noise = None if self.noise is None else np.vstack([self.noise, np.zeros(outputs[good].shape)])
        unasked = None if self.unasked is None else np.append(self.unasked, np.zeros(good.sum(), bool))
        failed, pending = np.vstack([self.failed, points[~good]]), untried(self.pending, points)
        return History(*known, failed, pending, noise, unasked)

    def keeping(self, rows: Mask) -> History:
        """Give the history with only the marked ones of its converged cases."""
        timed = np.append(rows, np.ones(len(self.failed), bool))
        return replace(
            self,
            converged=self.converged[rows],
            outputs=self.outputs[rows],
            noise=None if self.noise is None else self.noise[rows],
            unasked=None if self.unasked is None else self.unasked[rows],
            seconds=None if self.seconds is None else self.seconds[timed],
        )

    @property
    def spent(self) -> float:
        """The solver's seconds for all the cases that have ended."""
        return 0.0 if self.seconds is None else float(np.nansum(self.seconds))

    @property
    def tried(self) -> Array:
        """Every case that is known or awaited: converged, failed, then pending."""
        return np.vstack([self.converged, self.failed, self.pending])

    @property
    def fingerprint(self) -> bytes:
        """A value that is equal for histories of the same cases and results."""
        return b"|".join(part.tobytes() for part in (self.converged, self.outputs, self.failed, self.pending))

    def __len__(self) -> int:
        unasked = 0 if self.unasked is None else int(self.unasked.sum())
        return len(self.converged) - unasked + len(self.failed) + len(self.pending)


class Sampler(ABC):
    """Chooses the cases to run. A subclass writes `choose`.

    The same seed and history must give the same cases. The options of every sampler are those of a study's
    [sampling] section.
    """

    # With a low-fidelity model, it is the correction to it that needs runs.
    low_fidelity: LowFidelityModel | None = None
    sweep_axis: str | None = None  # Set it if cases that differ only in this axis are cheaper together.
    costly_axis: str | None = None  # Set it if cases that share a value of this axis are cheaper together.
    mirror: Mirror | None = None  # Set it if each case also gives the result of its mirror image.

    def __init__(self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str]):
        self.envelope, self.sampling, self.outputs = envelope, sampling, list(outputs)
        per_axis = MAX_RUNS_PER_AXIS_TO_TOLERANCE if sampling.tolerance else DEFAULT_RUNS_PER_AXIS
        per_axis = MAX_RUNS_PER_AXIS_IN_SECONDS if sampling.seconds else per_axis
        self.budget = sampling.budget or per_axis * len(envelope.varying)
        columns = [axis.coded([case[axis.name] for case in sampling.include]) for axis in envelope.varying]
        self.required = round_significant(np.column_stack(columns))

    def with_low_fidelity(self, model: LowFidelityModel) -> Sampler:
        """Give a copy that chooses cases for the correction to a low-fidelity model."""
        sampler = copy.copy(self)
        sampler.low_fidelity = model
        return sampler

    def with_mirror(self, signs: tuple[Sequence[int], Sequence[int]] | None) -> Sampler:
        """Give a copy that knows the signs of the axes and outputs in a mirror image, if there is one."""
        sampler, mirror = copy.copy(self), Mirror.of(signs)
        turned = [] if mirror is None else list(compress(self.envelope.varying, mirror.axes))
        sampler.mirror = None if any(axis.log for axis in turned) else mirror
        return sampler

    def ask(self, history: History, count: int) -> Array:
        """Give up to `count` new points, the user's own first, or none once budget or envelope is used up."""
        required = self.outstanding_required(history)[:count]
        room = min(count, self.budget - len(history)) - len(required)
        if room <= 0:
            return required
        later = replace(history, pending=np.vstack([history.pending, required]))
        return np.vstack([required, untried(self.choose(later, room), later.tried)[:room]])

    def outstanding_required(self, history: History) -> Array:
        """Give the cases that the study says to `include`, and that have not been tried."""
        return untried(self.required, history.tried) if len(self.required) else self.required

    def has_more(self, history: History, asked: Array) -> bool:
        """Tell whether there could be points to give after those just `asked` for, within the budget."""
        return True

    def explores(self, points: Array) -> Mask:
        """Tell which of its points are wanted only for what lies on the way, and so are worth no retry."""
        return np.zeros(len(points), bool)

    def planned(self, history: History) -> int:
        """Count the points that can be chosen now, with no loss from not waiting for results."""
        return max(self.budget - len(history), len(self.outstanding_required(history)))

    def round_size(self, history: History) -> int:
        """Count the points to ask for in a round, once the planned ones have been run."""
        return self.sampling.batch or self.budget

    def errors(self, history: History) -> dict[str, float]:
        """Estimate the RMS error of each output in its own units, if the sampler can."""
        return {}

    def is_met(self, errors: Mapping[str, float]) -> bool:
        """Tell whether the study has a tolerance, and the errors are all within it."""
        tolerance = self.sampling.tolerance
        return bool(tolerance) and all(errors.get(name, np.inf) <= limit for name, limit in tolerance.items())

    @abstractmethod
    def choose(self, history: History, count: int) -> Array:
        """Give about `count` allowed points, best first. `ask` drops any that are surplus or tried."""


def untried(points: Array, tried: Array) -> Array:
    """Keep the points that are not in `tried`, in their order and without repeats."""
    first_rows = len(points) - 1 - row_numbers(points, points[::-1])
    is_first = first_rows == np.arange(len(points))
    return points[is_first & (row_numbers(points, tried) < 0)]
