"""Fits made of other fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, TrainingData

# A positive output bends away under the first share of its least value, and never reaches the second.
KNEE_SHARE, FLOOR_SHARE = 0.7, 0.5
UNSEEN_SHARE = 0.05  # In many axes no point is near the true least value, which may be this share of theirs.


def _none_missing(parts: Sequence[Any]) -> bool:
    return all(part is not None for part in parts)


def describe_blend(shares: Array, fits: Sequence[Fit]) -> str:
    """Name the members of a blend of one output, with their shares if there are several."""
    if len(fits) == 1:
        return fits[0].describe(0)
    return " + ".join(f"{share:.0%} {fit.describe(0)}" for share, fit in zip(shares, fits))


@dataclass(frozen=True, eq=False)
class Constant(Fit, tag="Constant"):
    """The fit of outputs that never vary."""

    values: Array

    def predict(self, x: Array) -> Array:
        return np.tile(self.values, (len(x), 1))

    def gradient(self, x: Array) -> Array:
        return np.zeros((len(x), len(self.values), x.shape[1]))

    def describe(self, output: int) -> str:
        return "constant, as the data is"


@dataclass(frozen=True, eq=False)
class Stack(Fit, tag="Stack"):
    """A separate fit for each output, with the reason for each choice as the end of a sentence."""

    fits: Sequence[Fit]
    reasons: Sequence[str] = ()

    def column(self, output: int) -> Stack:
        return Stack(self.fits[output : output + 1], self.reasons[output : output + 1])

    def predict(self, x: Array) -> Array:
        return np.hstack([fit.predict(x) for fit in self.fits])

    def gradient(self, x: Array) -> Array:
        return np.hstack([fit.gradient(x) for fit in self.fits])

    def raw_std(self, x: Array) -> Array | None:
        parts: list[Any] = [fit.raw_std(x) for fit in self.fits]
        return np.hstack(parts) if _none_missing(parts) else None

    def leave_one_out(self) -> tuple[Array, Array | None] | None:
        parts: list[Any] = [fit.leave_one_out() for fit in self.fits]
        if not _none_missing(parts):
            return None
        errors, raw_stds = zip(*parts)
        return np.hstack(errors), np.hstack(raw_stds) if _none_missing(raw_stds) else None

    def extended(self, data: TrainingData) -> Fit | None:
        fits: list[Any] = [fit.extended(data.columns([output])) for output, fit in enumerate(self.fits)]
        return replace(self, fits=fits) if _none_missing(fits) else None

    def describe(self, output: int) -> str:
        return self.fits[output].describe(0) + (self.reasons[output] if self.reasons else "")


@dataclass(frozen=True, eq=False)
class Blend(Fit, tag="Blend"):
    """A weighted mean of fits to one output. Each must have a raw std and closed-form leave-one-out."""

    fits: Sequence[Fit]
    shares: Array

    def predict(self, x: Array) -> Array:
        return np.tensordot(self.shares, [fit.predict(x) for fit in self.fits], 1)

    def gradient(self, x: Array) -> Array:
        return np.tensordot(self.shares, [fit.gradient(x) for fit in self.fits], 1)

    def raw_std(self, x: Array) -> Array:
        return self._mixed([fit.predict(x) for fit in self.fits], [fit.raw_std(x) for fit in self.fits])[1]

    def leave_one_out(self) -> tuple[Array, Array]:
        parts: list[Any] = [fit.leave_one_out() for fit in self.fits]
        return self._mixed(*zip(*parts))

    def extended(self, data: TrainingData) -> Fit | None:
        fits: list[Any] = [fit.extended(data) for fit in self.fits]
        return replace(self, fits=fits) if _none_missing(fits) else None

    def describe(self, output: int) -> str:
        return describe_blend(self.shares, self.fits)

    def _mixed(self, values: Any, raw_stds: Any) -> tuple[Array, Array]:
        """Give the weighted mean, and a standard deviation that also counts the members' disagreement."""
        mean = np.tensordot(self.shares, values, 1)
        return mean, np.sqrt(np.tensordot(self.shares, np.square(raw_stds) + (values - mean) ** 2, 1))


@dataclass(frozen=True, eq=False)
class LogFit(Fit, tag="Logged"):
    """A fit to the logarithm of some outputs, which keeps them positive."""

    fit: Fit
    columns: Mask
    y: Array

    def predict(self, x: Array) -> Array:
        return self._restored(self.fit.predict(x))

    def gradient(self, x: Array) -> Array:
        return self.fit.gradient(x) * np.where(self.columns, self.predict(x), 1)[:, :, None]

    def raw_std(self, x: Array) -> Array | None:
        raw_std = self.fit.raw_std(x)
        return None if raw_std is None else raw_std * np.where(self.columns, self.predict(x), 1)

    def leave_one_out(self) -> tuple[Array, Array | None] | None:
        inner = self.fit.leave_one_out()
        if inner is None:
            return None
        errors, raw_stds = inner
        predicted = np.where(self.columns, self.y * np.exp(np.clip(errors, -50, 50)), 1)
        errors = np.where(self.columns, predicted - self.y, errors)
        return errors, None if raw_stds is None else raw_stds * predicted

    def extended(self, data: TrainingData) -> Fit | None:
        fit = self.fit.extended(data.logged(self.columns)) if (data.y[:, self.columns] > 0).all() else None
        return None if fit is None else LogFit(fit, self.columns, data.y)

    def describe(self, output: int) -> str:
        return self.fit.describe(output) + (" (of the log)" if self.columns[output] else "")

    def _restored(self, values: Array) -> Array:
        return np.where(self.columns, np.exp(np.clip(values, -700, 700)), values)


@dataclass(frozen=True, eq=False)
class PositiveFit(Fit, tag="Floored"):
    """A fit that is kept above a floor of zero or more.

    With r = knee - floor, a value f under the knee becomes floor + r / (1 + (knee - f) / r).
    The value and slope are continuous at the knee, and nothing changes above it.
    """

    fit: Fit
    knee: float
    floor: float = 0.0

    @classmethod
    def below(cls, fit: Fit, data: TrainingData) -> PositiveFit:
        """Wrap a fit, with the knee far enough under the least value to leave the data's range alone."""
        least = data.y.min() * (UNSEEN_SHARE if data.has_many_axes else 1)
        return cls(fit, KNEE_SHARE * least, FLOOR_SHARE * least)

    def predict(self, x: Array) -> Array:
        values = self.fit.predict(x)
        return np.where(
            values >= self.knee, values, self.floor + (self.knee - self.floor) * self._shrink(values)
        )

    def gradient(self, x: Array) -> Array:
        return self.fit.gradient(x) * self._shrink(self.fit.predict(x))[:, :, None] ** 2

    def raw_std(self, x: Array) -> Array | None:
        return self.fit.raw_std(x)

    def leave_one_out(self) -> tuple[Array, Array | None] | None:
        return self.fit.leave_one_out()

    def extended(self, data: TrainingData) -> Fit | None:
        fit = self.fit.extended(data) if data.y.min() > self.knee else None
        return None if fit is None else replace(self, fit=fit)

    def describe(self, output: int) -> str:
        return self.fit.describe(output)

    def _shrink(self, values: Array) -> Array:
        return 1 / (2 - np.minimum((values - self.floor) / (self.knee - self.floor), 1))


@dataclass(frozen=True, eq=False)
class HeldFit(Fit, tag="Held"):
    """A fit that holds its edge values beyond the unit box, along the axes marked in `axes`."""

    fit: Fit
    axes: Mask

    def predict(self, x: Array) -> Array:
        return self.fit.predict(self._held(x))

    def gradient(self, x: Array) -> Array:
        held = self._held(x)
        return self.fit.gradient(held) * (held == x)[:, None]

    def describe(self, output: int) -> str:
        return self.fit.describe(output)

    def _held(self, x: Array) -> Array:
        return np.where(self.axes, np.clip(x, 0, 1), x)
