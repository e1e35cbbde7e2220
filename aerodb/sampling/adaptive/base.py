"""What the adaptive samplers share: the start, the rounds, and the estimate of the error."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np

from aerodb.sampling.adaptive.state import SamplerState
from aerodb.sampling.base import History, Sampler, untried
from aerodb.sampling.candidates import allowed_points, sobol_points, space_filling
from aerodb.sampling.designs import chebyshev, edge_design, hypercube_design
from aerodb.sampling.mirror_images import unknown, with_images
from aerodb.sampling.pairs import paired
from aerodb.support.arrays import Array
from aerodb.surrogates.numerics.point_sets import thinned
from aerodb.surrogates.numerics.threads import one_blas_thread

# Past this many runs a round's dense algebra would cost more than most solvers, so gaps are filled evenly.
MAX_ADAPTIVE_RUNS = 4000
BOUNDARY_INTERVAL = 6  # One run in this many looks for the edge of a region of failures.
MAX_FAILED_SHARE = 0.04  # Once this share of the adaptive runs has failed, the edge is left alone.
SWEEP_MERGE_DISTANCE = 0.35  # of the even spacing
# From this many axes up, one run changes little and a round is dear, so there are few rounds.
FEW_ROUNDS_AXES = 7
MAX_ROUND = 200
MAX_STATE_POINTS = 300  # Unasked results are thinned to this, so that a round stays quick.
MIN_SHARED_LEVELS = 9  # of the solver's costly axis. Cross-validation cannot see errors between too few.


class Adaptive(Sampler):
    """A sampler that starts with a Latin hypercube, then chooses in rounds. A subclass writes `acquire`."""

    _latest_state: SamplerState | None = None

    @property
    def initial_runs(self) -> int:
        """The size of the first design: a share of the budget, or less if the run may end early."""
        axes = len(self.envelope.varying)
        share = 2 * self.budget // 3 if self._has_few_rounds else self.budget // 3
        share = min(share, (8 if self._may_end_early else 100) * axes)
        return min(self.budget, max(share, 2 * axes + 3))

    @property
    def _may_end_early(self) -> bool:
        return bool(self.sampling.tolerance or (self.sampling.seconds and not self.sampling.budget))

    @property
    def _has_few_rounds(self) -> bool:
        return len(self.envelope.varying) >= FEW_ROUNDS_AXES

    def planned(self, history: History) -> int:
        return max(self.initial_runs - len(history), len(self.outstanding_required(history)))

    def round_size(self, history: History) -> int:
        """Let rounds grow with the data, so that all the refits together cost a few times the last."""
        if len(history) >= MAX_ADAPTIVE_RUNS:
            return self.budget
        if self._has_few_rounds and not self.sampling.batch:
            return len(history) // 4 if self._may_end_early else min(len(history) // 2 + 2, MAX_ROUND)
        return self.sampling.batch or max(2, len(history) // 12)

    def errors(self, history: History) -> dict[str, float]:
        if not len(history.converged) or not self.initial_runs <= len(history) < MAX_ADAPTIVE_RUNS:
            return {}
        with one_blas_thread():
            state = self._state(history)
            found = {name: model.rms_error * state.scales[name] for name, model in state.error_models.items()}
        constant = {
            name: 0.0 for name, y in zip(self.outputs, history.outputs.T) if len(y) > 5 and np.ptp(y) == 0
        }
        return constant | found

    @abstractmethod
    def acquire(self, state: SamplerState, count: int, done: int) -> Array:
        """Give up to `count` points in the unit box, when `done` cases have been tried."""

    @cached_property
    def _design(self) -> Array:
        design = edge_design if self._has_few_rounds else hypercube_design
        return self._sharing_levels(design(self.envelope, self.initial_runs, self.sampling.seed, self.mirror))

    def choose(self, history: History, count: int) -> Array:
        if len(history) < self.initial_runs:
            left = untried(self._design, history.tried)
            points = space_filling(
                self.envelope, left, history.tried, min(count, self.initial_runs - len(history))
            )
        elif len(history) < MAX_ADAPTIVE_RUNS and len(history.converged):
            with one_blas_thread():
                points = self._adaptive_round(history, count)
        else:
            points = history.pending[:0]
        points = self._sharing_sweeps(self._sharing_levels(points), max(len(history), self.initial_runs))
        points = unknown(points, history.tried, self.mirror)
        if len(points) < count:
            tried = np.vstack([history.tried, points])
            spare = unknown(
                sobol_points(self.envelope, 2 * len(tried) + 2 * count + 1000, self.sampling.seed),
                tried,
                self.mirror,
            )
            points = np.vstack([points, space_filling(self.envelope, spare, tried, count - len(points))])
        if self.low_fidelity and self.low_fidelity.runs is not None:
            return paired(self.envelope, points, self.low_fidelity.runs, history.tried)
        return points

    def _adaptive_round(self, history: History, count: int) -> Array:
        """Choose a round by the acquisition function, with a few cases on the edge of any failures."""
        state, done = self._state(history), len(history)
        if not state.columns or not len(state.candidates):
            return state.no_points
        boundary = state.no_points
        adaptive_failures = len(untried(history.failed, self._design))
        if adaptive_failures <= 1 + MAX_FAILED_SHARE * (done - self.initial_runs):
            for _ in range((done + count) // BOUNDARY_INTERVAL - done // BOUNDARY_INTERVAL):
                point = state.boundary_point(boundary)
                if point is not None:
                    boundary = np.vstack([boundary, point])
        picks = self.acquire(state, min(count - len(boundary), len(state.candidates)), done)
        return allowed_points(self.envelope, np.vstack([picks, boundary]))

    def _sharing_levels(self, points: Array) -> Array:
        """Move cases to a few values of the solver's costly axis, if the rounds are large enough to gain."""
        if self.costly_axis not in self.envelope.names or not self._has_few_rounds:
            return points
        column = self.envelope.names.index(self.costly_axis)
        axis, moved = self.envelope.varying[column], points.copy()
        count = max(MIN_SHARED_LEVELS, round(0.7 * self.budget**0.5))
        levels = axis.from_unit(chebyshev(np.linspace(0, 1, count)))
        if not axis.discrete:
            moved[:, column] = levels[np.abs(points[:, [column]] - levels).argmin(axis=1)]
        return np.where(self.envelope.allows(moved)[:, None], moved, points)

    def _sharing_sweeps(self, points: Array, runs: int) -> Array:
        """Move cases that lie nearly on one sweep onto it, since the second then costs almost nothing."""
        if self.sweep_axis not in self.envelope.names or len(points) < 2:
            return points
        across = np.array(self.envelope.names) != self.sweep_axis
        unit, moved = self.envelope.to_unit(points), points.copy()
        reach, leaders = SWEEP_MERGE_DISTANCE * runs ** (-1 / len(across)), list[int]()
        # Those on a face lead, so that none is drawn off it.
        faces = (np.abs(unit[:, across] - 0.5) == 0.5).sum(axis=1)
        for row in np.argsort(-faces, kind="stable").tolist():
            gaps = np.linalg.norm((unit[leaders] - unit[row])[:, across], axis=1)
            if leaders and gaps.min() < reach:
                moved[row, across] = points[leaders[np.argmin(gaps)], across]
            else:
                leaders.append(row)
        return np.where(self.envelope.allows(moved)[:, None], moved, points)

    def _state(self, history: History) -> SamplerState:
        """Give the state for a history. The error estimate and the next round share it, and its fits."""
        if history.unasked is not None:
            unit = self.envelope.to_unit(history.converged)
            history = history.keeping(thinned(unit, history.unasked, MAX_STATE_POINTS))
        history = with_images(history, self.mirror)
        if self._latest_state is None or self._latest_state.fingerprint != history.fingerprint:
            self._latest_state = SamplerState(
                self.envelope, history, self.outputs, self.sampling.seed, self.low_fidelity, self.mirror
            )
        return self._latest_state
