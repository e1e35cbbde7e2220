"""How long the solver takes at each place, as learnt from the run log."""

from collections.abc import Callable

import numpy as np

from aerodb.sampling.base import History
from aerodb.sampling.every_cell import FIT_SECONDS_PER_RUN
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples
from aerodb.surrogates.preprocessing import merge_repeats

TUNING_POINTS = 200
MIN_TIMED_RUNS = 8
# Times jitter with the machine's load. Costs are used only where they clearly follow the case, so that a
# study whose cases all cost the same repeats exactly from its seed.
MIN_LOG_SPREAD, MAX_UNEXPLAINED = 0.3, 0.8


def cost_model(envelope: Envelope, history: History) -> Callable[[Array], Array] | None:
    """Give the cost of unit points relative to the typical case, or None if it does not depend on the case.

    It is a Gaussian process in the logarithm of the seconds. Fitting a run takes time too, so that is added.
    """
    if history.seconds is None:
        return None
    is_timed = np.isfinite(history.seconds)
    if is_timed.sum() < MIN_TIMED_RUNS or history.seconds[is_timed].mean() < FIT_SECONDS_PER_RUN:
        return None
    unit = envelope.to_unit(np.vstack([history.converged, history.failed]))[is_timed]
    logs = np.log(history.seconds[is_timed, None] + FIT_SECONDS_PER_RUN)
    if logs.std() < MIN_LOG_SPREAD:
        return None
    logs -= logs.mean()
    data, _ = merge_repeats(TrainingData(unit, logs, 0 * logs))
    samples = tuning_samples(data, TUNING_POINTS)[:2]
    fit = tune_hyperparameters([KernelSpec("matern32")], samples, steps=15).fit(data)
    if np.abs(fit.leave_one_out()[0]).mean() > MAX_UNEXPLAINED * np.abs(logs).mean():
        return None
    return lambda points: np.exp(np.clip(fit.predict(points)[:, 0], logs.min(), logs.max()))
