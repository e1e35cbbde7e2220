"""Multi-fidelity modelling: the data is fitted as a correction to a low-fidelity model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from aerodb.arrays import Array
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.labels import LOW_FIDELITY_UNUSED
from aerodb.surrogates.methods.composite import LogFit, PositiveFit, Stack
from aerodb.surrogates.methods.tabulated import TabulatedSource
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored

if TYPE_CHECKING:
    from aerodb.surrogates.fusion.remembering import Remembering
    from aerodb.surrogates.model import Model

# Both bound the leave-one-out error with the low-fidelity model over that without it, and are judgements.
MAX_ERROR_RATIO = 0.95  # for a quick trial with one Matérn kernel
# The final fits are held to a looser bound, since tuning favours the one that has more to explain.
MAX_FINAL_ERROR_RATIO = 1.3


@dataclass(frozen=True, eq=False)
class LowFidelityModel(Stored, tag="Cheap"):
    """A model of a cheaper source, and how its inputs and outputs match the high-fidelity ones."""

    model: Model | TabulatedSource | Remembering
    columns: Sequence[int]  # where each of its inputs is among the high-fidelity ones
    outputs: Sequence[str]  # the names of its outputs
    label: str = "the low-fidelity source"

    def values(self, x: Array, output: str) -> Array:
        """Predict one output, with shape (m, 1), at high-fidelity points in the user's units."""
        return self.model(x[:, self.columns])[:, [self.outputs.index(output)]]


@dataclass(frozen=True, eq=False)
class LowFidelityOutput(Stored, tag="CheapOutput"):
    """One output of a low-fidelity model, or its logarithm, on the high-fidelity unit box."""

    low_fidelity: LowFidelityModel = field(metadata={"saved_as": "cheap"})
    output: str
    scaling: Scaling
    template: Array
    log: bool = False

    def values(self, unit: Array) -> Array:
        values = self.low_fidelity.values(self.scaling.restored(unit, self.template), self.output)
        return np.log(np.maximum(values, 1e-12)) if self.log else values

    def gradient(self, unit: Array) -> Array:
        x, low_fidelity = self.scaling.restored(unit, self.template), self.low_fidelity
        slopes = np.zeros(x.shape)
        all_outputs = low_fidelity.model.gradient(x[:, low_fidelity.columns])
        slopes[:, low_fidelity.columns] = all_outputs[:, low_fidelity.outputs.index(self.output)]
        slopes = slopes[:, self.scaling.axes] / self.scaling.slopes(x)
        return (slopes / np.exp(self.values(unit)) if self.log else slopes)[:, None]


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
) -> Fit:
    """Fit one output as a correction to `source`, or give the single-fidelity fit if that is better.

    A positive output is corrected in logarithms, which makes the correction a ratio.
    """
    logs = np.array([positive and source.values(data.x).min() > 0])
    source, scaled = replace(source, log=bool(logs[0])), data.logged(logs)
    rho = low_fidelity_scale(scaled, source.values(data.x))
    if not rho:
        return _without_low_fidelity(single_fidelity)
    corrected: Fit = MultiFidelityFit(
        source, rho, fit(replace(scaled, y=scaled.y - rho * source.values(data.x)))
    )
    if positive:
        corrected = LogFit(corrected, logs, data.y) if logs[0] else PositiveFit.below(corrected, data)
    multi, single = corrected.leave_one_out(), single_fidelity.leave_one_out()
    if multi and single and np.abs(multi[0]).mean() > MAX_FINAL_ERROR_RATIO * np.abs(single[0]).mean():
        return _without_low_fidelity(single_fidelity)
    return corrected


def _without_low_fidelity(fit: Fit) -> Fit:
    return Stack([fit], [LOW_FIDELITY_UNUSED])
