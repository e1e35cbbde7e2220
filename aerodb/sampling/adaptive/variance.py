"""Samplers that go where a weighted variance is largest. Outputs are scaled, then summed."""

from abc import abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from aerodb.sampling.adaptive.base import Adaptive
from aerodb.sampling.adaptive.posterior import Posterior, kriging_believer
from aerodb.sampling.adaptive.state import SamplerState, best_eligible
from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.methods.kriging import Kriging
from aerodb.surrogates.methods.rbf import Rbf
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import KernelTerm

AcquisitionFunction = Callable[[Array, int], Array]  # of the points' variances, and the run's number


class WeightedVariance(Adaptive):
    """Picks by a function of the Kriging variance. A subclass writes `acquisition_function`."""

    def fit_output(self, data: TrainingData) -> KernelFit:
        """Fit the model of one output whose variance is used."""
        return Kriging().tuned(data).fit(data)

    @abstractmethod
    def acquisition_function(self, fit: KernelFit, data: TrainingData, points: Array) -> AcquisitionFunction:
        """Give the function that scores the points for one output, from their variances."""

    def acquire(self, state: SamplerState, count: int, done: int) -> Array:
        points, expected = state.candidates, state.valueless
        models = [(self.fit_output(data), data) for data in state.columns.values()]
        posteriors = [Posterior(kriging_believer(*model, expected), points) for model in models]
        criteria = [self.acquisition_function(*model, points) for model in models]
        eligibility, picks = state.eligibility(points), []
        for turn in range(done, done + count):
            parts = [
                criterion(posterior.variance, turn) for criterion, posterior in zip(criteria, posteriors)
            ]
            total = sum((part / (part.max() + 1e-300) for part in parts), np.zeros(len(points)))
            pick = best_eligible(total, eligibility)
            picks.append(pick)
            state.keep_clear(eligibility, points, pick)
            for posterior in posteriors:
                posterior.observe(pick)
        return points[picks]


class Mse(WeightedVariance):
    """Runs the case of greatest Kriging variance s**2 (Mackman et al., 2013, section III.C).

    The last tenth of the budget maximises the expected improvement s (z Phi(z) + phi(z)) of the maximum and
    the minimum in turn, where z is the predicted improvement over s.
    """

    def acquisition_function(self, fit: KernelFit, data: TrainingData, points: Array) -> AcquisitionFunction:
        predicted = fit.predict(points)[:, 0]

        def criterion(variance: Array, turn: int) -> Array:
            if turn < 0.9 * self.budget:
                return variance
            sign, std = (-1) ** turn, np.sqrt(variance * fit.variance) + 1e-150
            z = np.clip((sign * predicted - (sign * data.y).max()) / std, -30, 1e150)
            return std * np.maximum(z * ndtr(z) + np.exp(-np.minimum(z * z, 900) / 2) / np.sqrt(2 * np.pi), 0)

        return criterion


class Curvature(WeightedVariance):
    """Maximises (|Laplacian| + offset) * P**2 of an RBF fit (Mackman et al., 2013, section III.D).

    P is the power function, and the offset is a tenth of the mean |Laplacian|. The paper's native norm only
    weighs one output against another, which the scaling does here.
    """

    def fit_output(self, data: TrainingData) -> KernelFit:
        return Rbf(kernel="wendland_c4").fit(data)

    def acquisition_function(self, fit: KernelFit, data: TrainingData, points: Array) -> AcquisitionFunction:
        curvature = np.abs(fit.laplacian(points)[:, 0])
        return lambda variance, _: (curvature + 0.1 * curvature.mean() + 1e-12) * variance


class CvVariance(WeightedVariance):
    """Maximises variance * |interpolated leave-one-out error|**3 (van Rensburg and Bogaers, 2018)."""

    def acquisition_function(self, fit: KernelFit, data: TrainingData, points: Array) -> AcquisitionFunction:
        errors = np.abs(fit.leave_one_out()[0])
        error_map = KernelFit.solve(
            [KernelTerm("matern12", np.ones(points.shape[1]))], TrainingData(data.x, errors, 0 * errors), 1e-9
        )
        weights = np.abs(error_map.predict(points)[:, 0] / (errors.max() + 1e-300)) ** 3
        return lambda variance, _: variance * weights
