"""Samplers that split the worst run's Voronoi cell at its farthest point (Kaminsky et al., 2019)."""

from abc import abstractmethod

import numpy as np
from scipy.spatial import KDTree

from aerodb.sampling.adaptive.base import Adaptive
from aerodb.sampling.adaptive.state import SamplerState
from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData, folds
from aerodb.surrogates.methods.kriging import Kriging

FOLDS, FOLDS_KEPT = 10, 3


class Voronoi(Adaptive):
    """Runs the farthest point of the cell that scores highest. A subclass writes `cell_scores`."""

    @abstractmethod
    def cell_scores(self, data: TrainingData, state: SamplerState) -> Array:
        """Score how much each run's cell needs another point, for one output."""

    def acquire(self, state: SamplerState, count: int, done: int) -> Array:
        points, sites = state.candidates, np.vstack([state.converged, state.failed, state.pending])
        tree, scores = KDTree(sites), np.zeros(len(sites))
        for data in state.columns.values():
            own = self.cell_scores(data, state)
            scores[tree.query(data.x)[1]] += own / (own.sum() + 1e-300)
        # A cell that a pending case has split has had its turn.
        scores[KDTree(state.converged).query(state.pending)[1]] *= 1e-3
        gaps, cells = tree.query(points)
        picks = []
        for _ in range(count):
            priority = scores[cells] + 1e-300
            in_worst_cell = priority == priority[gaps > 0].max()
            pick = int(np.argmax(gaps * in_worst_cell))
            picks.append(pick)
            scores[cells[pick]] *= 1e-3
            scores = np.append(scores, 0)  # The pick has a cell of its own, with no error known.
            new = np.linalg.norm(points - points[pick], axis=1)
            cells, gaps = np.where(new < gaps, len(scores) - 1, cells), np.minimum(new, gaps)
        return points[picks]


class CvVoronoi(Voronoi):
    """Scores a cell by the size of its run's leave-one-out error (Kaminsky et al., 2019)."""

    def cell_scores(self, data: TrainingData, state: SamplerState) -> Array:
        return np.abs(Kriging().tuned(data).fit(data).leave_one_out()[0][:, 0])


class KfcvVoronoi(Voronoi):
    """Scores as `CvVoronoi`, but only runs in the worst 3 of 10 folds compete (Kaminsky et al., 2019).

    The paper does this to save refits. With leave-one-out in closed form, there are none to save.
    """

    def cell_scores(self, data: TrainingData, state: SamplerState) -> Array:
        tuned, held_out = Kriging().tuned(data), folds(len(data), FOLDS, int(state.random.integers(2**31)))
        errors = [
            np.mean((tuned.fit(data.rows(~held)).predict(data.x[held]) - data.y[held]) ** 2)
            for held in held_out
        ]
        kept = np.any([held_out[fold] for fold in np.argsort(errors)[-FOLDS_KEPT:]], axis=0)
        return np.abs(tuned.fit(data).leave_one_out()[0][:, 0]) * np.where(kept, 1, 1e-6)


class LolaVoronoi(Voronoi):
    """Scores a cell by its share of the volume plus its share of the nonlinearity (Crombecq et al., 2011).

    The nonlinearity is the sum of the neighbours' distances from a local plane. Here the neighbours are the
    nearest 2d + 1 runs, where the paper optimises the choice.
    """

    def cell_scores(self, data: TrainingData, state: SamplerState) -> Array:
        tree = KDTree(data.x)
        near = tree.query(data.x, list(range(2, min(2 * data.x.shape[1] + 2, len(data)) + 1)))[1]
        steps, rises = data.x[near] - data.x[:, None], data.y[near] - data.y[:, None]
        nonlinearity = np.abs(steps @ np.linalg.pinv(steps) @ rises - rises).sum(axis=(1, 2))
        volumes = np.bincount(tree.query(state.probes)[1], minlength=len(data)) / len(state.probes)
        return volumes + nonlinearity / (nonlinearity.sum() + 1e-300)
