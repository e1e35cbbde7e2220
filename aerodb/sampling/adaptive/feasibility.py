"""Where the solver converges, as learnt from the runs that did and did not."""

import numpy as np
from scipy.spatial import KDTree

from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples
from aerodb.surrogates.preprocessing import merge_repeats

TUNING_POINTS = 200


class FeasibilityModel:
    """A Gaussian process fitted to 1 at converged runs and 0 at failed ones, in the unit box.

    Its fitted nugget tells stray failures, which it smooths over, from a region of them.
    """

    def __init__(self, converged: Array, failed: Array):
        self._converged, self._failed = converged, failed
        self._fit: KernelFit | None = None
        if len(converged) and len(failed):
            labels = np.vstack([np.ones((len(converged), 1)), np.zeros((len(failed), 1))])
            data, _ = merge_repeats(TrainingData(np.vstack([converged, failed]), labels, 0 * labels))
            samples = tuning_samples(data, TUNING_POINTS)[:2]
            tuned = tune_hyperparameters([KernelSpec("matern32", shear=True)], samples, steps=15)
            self._fit = tuned.fit(data)
            # Stray failures lower the fit everywhere, so it is measured against its usual converged value.
            self._usual = min(1.0, float(np.quantile(self._fit.predict(converged), 0.7)))

    def probability(self, unit: Array) -> Array:
        """Estimate the chance that the solver converges at each point."""
        if self._fit is None:
            return np.ones(len(unit))
        return np.clip(self._fit.predict(unit)[:, 0] / max(self._usual, 1e-9), 0, 1)

    def boundary_candidates(self) -> Array:
        """Give points between converged runs and the nearest regions of failure, nearer to the former."""
        failed, converged = self._failed, self._converged
        if len(failed):
            failed = failed[self.probability(failed) < 0.5]
        if not len(failed):
            return failed
        nearest_converged = converged[KDTree(converged).query(failed)[1]]
        nearest_failed = failed[KDTree(failed).query(converged)[1]]
        return 0.6 * np.vstack([nearest_converged, converged]) + 0.4 * np.vstack([failed, nearest_failed])
