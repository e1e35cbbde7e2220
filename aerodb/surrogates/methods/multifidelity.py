"""Multi-fidelity modelling: the data is fitted as a correction to a low-fidelity model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from aerodb.support.arrays import Array
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.labels import LOW_FIDELITY_UNUSED
from aerodb.surrogates.low_fidelity import LowFidelityOutput
from aerodb.surrogates.methods.composite import Blend, LogFit, PositiveFit, Stack
from aerodb.surrogates.methods.source_inputs import SourceInputs, SourceInputsFit
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples
from aerodb.surrogates.serialization import parts

# Both bound the leave-one-out error with the low-fidelity model over that without it, and are judgements.
MAX_ERROR_RATIO = 0.95  # for a quick trial with one Matérn kernel
# The final fits are held to a looser bound, since tuning favours the one that has more to explain.
MAX_FINAL_ERROR_RATIO = 1.3

# These are judgements too. A blend's weights go as a power of one over the leave-one-out error.
WEIGHT_EXPONENT, MIN_WEIGHT = 2, 0.1
# On this many points, the best of many tuned kernels has half the leave-one-out error that it deserves.
FEW_POINTS = 15
MIN_CORRELATION = 0.7  # A source that follows the data less closely gets no benefit of the doubt.
# A ratio to a source that falls below this share of the least value, as inviscid drag does, would blow up.
MIN_SHARE_FOR_LOG = 0.1
PROBES = 256


@dataclass(frozen=True, eq=False)
class MultiFidelityFit(Fit, tag="Corrected"):
    """The model rho * low_fidelity(x) + correction(x), as in hierarchical Kriging (Han and Görtz, 2012)."""

    source: LowFidelityOutput = field(metadata={"saved_as": "guide"})
    rho: float = field(metadata={"saved_as": "share"})
    correction: Fit

    def predict(self, x: Array) -> Array:
        return self.rho * self.source.values(x) + self.correction.predict(x)

    def gradient(self, x: Array) -> Array:
        return self.rho * self.source.gradient(x) + self.correction.gradient(x)

    def raw_std(self, x: Array) -> Array | None:
        return self.correction.raw_std(x)

    def leave_one_out(self) -> tuple[Array, Array | None] | None:
        return self.correction.leave_one_out()

    def describe(self, output: int) -> str:
        return (
            f"{self.rho:.2f} x {self.source.low_fidelity.label}, corrected by {self.correction.describe(0)}"
        )


class FidelityBlend(Blend, tag="FidelityBlend"):
    """A weighted mean of fits that use a source in different ways, or not at all."""

    def describe(self, output: int) -> str:
        return " + ".join(f"{share:.0%} ({fit.describe(0)})" for share, fit in zip(self.shares, self.fits))


def low_fidelity_scale(data: TrainingData, low_fidelity: Array) -> float:
    """Estimate rho for one output, or give zero if leave-one-out shows no gain from the low fidelity."""
    both = tuning_samples(
        TrainingData(data.x, np.hstack([data.y, low_fidelity]), data.noise.repeat(2, axis=1)), 400
    )[0]
    data, low_fidelity = both.columns([0]), both.y[:, 1:]
    if len(data) < 5 or not np.ptp(low_fidelity):
        return 0.0
    rho = float(np.polyfit(low_fidelity[:, 0], data.y[:, 0], 1)[0])
    for _ in range(2):
        # Generalised least squares, with the kernel of what is left.
        tuned = tune_hyperparameters(
            [KernelSpec("matern32")], [replace(data, y=data.y - rho * low_fidelity)], steps=20
        )
        weights = KernelFit.solve(tuned.kernel, both, max(tuned.nugget, 1e-9)).weights
        rho = float(low_fidelity[:, 0] @ weights[:, 0] / (low_fidelity[:, 0] @ weights[:, 1]))
    rest = replace(data, y=data.y - rho * low_fidelity)
    plain = tune_hyperparameters([KernelSpec("matern32")], [data], steps=20).fit(data)
    corrected = tuned.fit(rest)
    # rho was chosen on these same points, which understates the error when they are few.
    error_ratio = (
        np.abs(corrected.leave_one_out()[0]).mean()
        / np.abs(plain.leave_one_out()[0]).mean()
        * (1 + 3 / len(data))
    )
    return rho if error_ratio < MAX_ERROR_RATIO and rho > 0 else 0.0


def fit_multifidelity(
    data: TrainingData,
    source: LowFidelityOutput,
    single_fidelity: Fit,
    fit: Callable[[TrainingData], Fit],
    positive: bool,
    blend: bool = False,
) -> Fit:
    """Fit one output as a correction to `source`, or give the single-fidelity fit if that is better.

    A positive output is corrected in logarithms, which makes the correction a ratio. A few points cannot
    tell which use of the source is best, so with `blend` several are weighted by their leave-one-out errors.
    """
    probes = np.vstack([data.x, np.random.default_rng(0).random((PROBES, data.x.shape[1]))])
    logs = np.array([positive and source.values(probes).min() > MIN_SHARE_FOR_LOG * data.y.min()])
    source, scaled = replace(source, log=bool(logs[0])), data.logged(logs)
    values = source.values(data.x)

    def corrected(rho: float, fit_rest: Callable[[TrainingData], Fit]) -> Fit:
        whole = MultiFidelityFit(source, rho, fit_rest(replace(scaled, y=scaled.y - rho * values)))
        if logs[0]:
            return LogFit(whole, logs, data.y)
        return PositiveFit.below(whole, data) if positive else whole

    rho = low_fidelity_scale(scaled, values)
    if not (blend and SourceInputsFit.suits(data) and np.ptp(values) and np.ptp(data.y)):
        best = corrected(rho, fit) if rho else single_fidelity
        is_worse = _error(best) > MAX_FINAL_ERROR_RATIO * _error(single_fidelity)
        return _without_low_fidelity(single_fidelity) if not rho or is_worse else best

    guided = corrected(rho or 1.0, partial(SourceInputsFit.solve, SourceInputs.of(source, probes)))
    penalty = 1 + FEW_POINTS / len(data)
    is_alike = np.corrcoef(values[:, 0], scaled.y[:, 0])[0, 1] > MIN_CORRELATION
    if not rho and _error(guided) > (penalty if is_alike else MAX_ERROR_RATIO) * _error(single_fidelity):
        return _without_low_fidelity(single_fidelity)
    # A few points at stall sway a fitted rho, so the source is also taken whole.
    others = [*(corrected(scale, fit) for scale in sorted({rho, 1.0} - {0})), single_fidelity]
    errors = np.array([_error(guided), *(penalty * _error(each) for each in others)])
    best = _blended([guided, *others], errors)
    return _without_low_fidelity(best) if best is single_fidelity else best


def sources_in_use(fit: Fit, outputs: int) -> list[LowFidelityOutput | None]:
    """Find the source that each output of a fit was given and kept, so that it can be fitted again."""
    if not isinstance(fit, Stack):
        return [None] * outputs
    found = ((part for part in parts(each) if isinstance(part, LowFidelityOutput)) for each in fit.fits)
    return [next((replace(source, log=False) for source in own), None) for own in found]


def _blended(fits: Sequence[Fit], errors: Array) -> Fit:
    """Weigh the fits by their errors, and leave out those that would count for little."""
    weights = (errors.min() / errors) ** WEIGHT_EXPONENT
    kept = [index for index in np.argsort(-weights) if weights[index] >= MIN_WEIGHT * weights.sum()]
    if len(kept) == 1:
        return fits[kept[0]]
    return FidelityBlend([fits[index] for index in kept], weights[kept] / weights[kept].sum())


def _error(fit: Fit) -> float:
    """Give the mean absolute leave-one-out residual, or NaN if it has no closed form."""
    left_out = fit.leave_one_out()
    return float(np.abs(left_out[0]).mean()) + 1e-300 if left_out else np.nan


def _without_low_fidelity(fit: Fit) -> Fit:
    return Stack([fit], [LOW_FIDELITY_UNUSED])
