"""A kernel fit's uncertainty at some points, as it falls with each one that is picked."""

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import covariance, prior_variance


def kriging_believer(fit: KernelFit, data: TrainingData, expected: Array) -> KernelFit:
    """Extend a fit as if the `expected` points had been run and had matched its predictions.

    The Kriging variance needs no true values, so it is then what it will be once they have been run.
    """
    if not len(expected):
        return fit
    y = np.vstack([data.y, fit.predict(expected)])
    noise = np.vstack([data.noise, np.zeros((len(expected), y.shape[1]))])
    return fit.extended(TrainingData(np.vstack([data.x, expected]), y, noise))


class Posterior:
    """The covariance of a Gaussian process of unit variance among fixed points, as some are observed."""

    def __init__(self, fit: KernelFit, points: Array):
        self._fit, self._points = fit, points
        self._subtracted, self._added = fit.system.features(points)
        prior = prior_variance(fit.kernel, points)
        self.variance = np.maximum(
            prior - (self._subtracted**2).sum(axis=0) + (self._added**2).sum(axis=0), 0
        )
        self._noise_variance = fit.nugget + 1e-13 * prior

    def covariance(self, rows: Array | slice, columns: Array | slice) -> Array:
        prior = covariance(self._fit.kernel, self._points[rows], self._points[columns])
        return (
            prior
            - self._subtracted[:, rows].T @ self._subtracted[:, columns]
            + self._added[:, rows].T @ self._added[:, columns]
        )

    @property
    def observed_variance(self) -> Array:
        """The variance of a run at each point, which includes the nugget."""
        return self.variance + self._noise_variance

    def observe(self, index: int) -> Array:
        """Condition on a run at one point, and give the vector whose outer product the covariance loses."""
        update = self.covariance(slice(None), slice(index, index + 1))[:, 0] / np.sqrt(
            self.observed_variance[index]
        )
        self._subtracted = np.vstack([self._subtracted, update])
        self.variance = np.maximum(self.variance - update**2, 0)
        return update
