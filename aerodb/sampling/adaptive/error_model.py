"""A quick model of one output, and of how wrong it is likely to be at each place."""

from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from aerodb.sampling.adaptive.posterior import kriging_believer
from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.methods import auto
from aerodb.surrogates.numerics.likelihood import tuning_samples

# It is fitted again in every round, so these are fewer and smaller than the default model's.
KERNELS = (auto.GAUSSIAN, auto.INVERSE_MULTIQUADRIC, auto.MATERN32, auto.NONSTATIONARY_MATERN32)
TUNING_POINTS = 160
RMS_PROBES = 1024


class LocalErrorModel:
    """A Gaussian process of one output, whose variance is rescaled by the leave-one-out residuals nearby.

    Parameters
    ----------
    data : TrainingData
        The converged runs, in the unit box.
    valueless : ndarray, shape (m, d)
        Pending and failed cases. They have no value, but there is no more to learn by asking for them.
    probes : ndarray, shape (p, d)
        Points spread evenly over the region in which the error counts.

    Notes
    -----
    A Kriging variance P(x)**2 (Sacks et al., 1989) depends on where the runs are, and not on where the
    response is hard. So the expected squared error is taken as sigma2(x) * P(x)**2, with::

        sigma2(x) = sum_i w_i (e_i / P_i) ** 2 / sum_i w_i
        w_i       = (1 - r_i / (1.01 R)) ** 2

    The sums are over the nearest 2d + 4 runs, at distances r_i up to R. e_i and P_i are the residual and
    P at run i when it is left out (Rippa, 1999). The kernel is the one of `KERNELS` with the least
    penalised leave-one-out error. The rescaling is aerodb's own, and its weights and count of neighbours
    are judgements.
    """

    def __init__(self, data: TrainingData, valueless: Array, probes: Array):
        self._probes = probes[:RMS_PROBES]
        tuned = auto.tune_candidates(data, KERNELS, tuning_samples(data, TUNING_POINTS)[:2], steps=20)
        fits = [kernel.fit(data) for kernel in tuned.values()]
        penalties = [auto.complexity_penalty(kernel, data) for kernel in tuned.values()]
        left_out = [fit.leave_one_out() for fit in fits]
        scores = [np.abs(errors).mean() * penalty for (errors, _), penalty in zip(left_out, penalties)]
        best = int(np.argmin(scores))
        self.fit, self._penalty = fits[best], penalties[best]
        self.believer = kriging_believer(self.fit, data, valueless)

        errors, raw_stds = (values[:, 0] for values in left_out[best])
        self._run_variances = (errors / np.maximum(raw_stds, 1e-150)) ** 2 * self.fit.variance
        scales = self.fit.kernel[0].scales
        self._metric = np.sqrt(scales / scales.max())  # halfway between plain distance and the kernel's
        self._tree = KDTree(data.x * self._metric)

    def process_variance(self, x: Array) -> Array:
        """Compute sigma2(x), which is large at stall and small in attached flow."""
        count = min(2 * x.shape[1] + 4, len(self._run_variances))
        gaps, near = self._tree.query(x * self._metric, list(range(1, count + 1)))
        weights = (1 - gaps / (1.01 * gaps[:, -1:] + 1e-150)) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        return (weights * self._run_variances[near]).sum(axis=1)

    @cached_property
    def rms_error(self) -> float:
        """The estimated RMS error over the envelope, with the kernel's complexity penalty.

        Plain leave-one-out is biased on adaptive runs, which crowd where the error is. A mean over the
        probes lets each residual count for the volume around it.
        """
        variance = self.fit.system.power_squared(self._probes) + self.fit.nugget
        return float(np.sqrt(np.mean(variance * self.process_variance(self._probes)))) * self._penalty
