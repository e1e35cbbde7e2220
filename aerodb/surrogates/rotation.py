"""A response over a sphere that repeats as it is turned about its pole, and a fit that keeps that exactly.

The turning angle enters the fit as a cosine and a sine, so the fit is periodic. Outputs that are the two
parts of a vector are fitted in axes that turn with the angle, where they repeat as the other outputs do.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import cosdg, sindg

from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import Fit, TrainingData
from aerodb.surrogates.estimate import Estimate
from aerodb.surrogates.group import OutputGroup
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.preprocessing import Scaling
from aerodb.surrogates.serialization import Stored

AT_POLE = 2e-4  # the sine of the angle from the pole, within which a vector has no direction to speak of
STEP = 1e-6  # of the central differences, in the unit box


@dataclass(frozen=True, eq=False)
class Rotation(Stored, tag="Rotation"):
    """The symmetry. Angles are in degrees."""

    polar: int  # the input that is the angle from the pole
    angle: int  # the input that turns about it
    order: int  # how many times the response repeats in a full turn
    quarter_turn: Array  # (k, k): it turns the vectors among the outputs, and gives zero for the others
    odd: Mask | None  # the outputs that change sign with the angle, if there is a mirror at zero

    @property
    def is_vector(self) -> Mask:
        return np.asarray(self.quarter_turn.any(axis=0))

    @property
    def period(self) -> float:
        return 360 / self.order

    def turned(self, y: Array, by: Array) -> Array:
        """Turn the outputs at each point by its angle. A missing value spoils only its own vector."""
        partners, factors = np.abs(self.quarter_turn).argmax(axis=1), self.quarter_turn.sum(axis=1)
        across = np.where(sindg(by)[:, None] == 0, 0, sindg(by)[:, None] * factors * y[:, partners])
        return np.where(self.is_vector, cosdg(by)[:, None] * y + across, y)

    def turned_std(self, std: Array, by: Array) -> Array:
        """Turn the standard deviations of outputs whose errors are independent."""
        variance = cosdg(by)[:, None] ** 2 * std**2 + sindg(by)[:, None] ** 2 * (
            std**2 @ self.quarter_turn.T**2
        )
        return np.where(self.is_vector, np.sqrt(variance), std)

    def features(self, x: Array) -> Array:
        """Put the cosine in place of the angle, and the sine last. A symmetry makes both 0 at the pole."""
        size = sindg(x[:, self.polar]) if self.order > 1 else 1.0
        features = np.column_stack([x, size * sindg(self.order * x[:, self.angle]) + 0.0])
        features[:, self.angle] = size * cosdg(self.order * x[:, self.angle])
        return features

    def sizes(self, x: Array) -> Array:
        """Give what each output is fitted over. A vector must vanish at the pole, so it is that sine."""
        return np.where(self.is_vector, sindg(x[:, [self.polar]]), 1.0)

    def mirror(self, inputs: int) -> Mirror | None:
        """Give the mirror of the features, which turns the sine."""
        return None if self.odd is None else Mirror(np.arange(inputs + 1) == inputs, self.odd)

    def to_fit(self, data: TrainingData) -> TrainingData:
        """Give data as it is fitted."""
        sizes, back = self.sizes(data.x), -data.x[:, self.angle]
        sizes = np.where(sizes < AT_POLE, np.nan, sizes)
        noise = np.nan_to_num(self.turned_std(data.noise, back) / sizes)
        return TrainingData(self.features(data.x), self.turned(data.y, back) / sizes, noise)

    def equivalents(self, angles: Array) -> list[tuple[Array, int]]:
        """List the angles at which the response is the same, but for a turn and, with -1, the mirror."""
        signs = (1,) if self.odd is None else (1, -1)
        return [(sign * angles + turns * self.period, sign) for sign in signs for turns in range(self.order)]


@dataclass(frozen=True, eq=False)
class RotatedSource(Stored, tag="RotatedSource"):
    """A low-fidelity source, in the features and the outputs that are fitted."""

    source: Estimate
    columns: Sequence[int]  # of its inputs, among the points'
    outputs: Sequence[int]  # of the fit's outputs, among its own
    rotation: Rotation

    def __call__(self, features: Array) -> Array:
        rotation, x = self.rotation, features[:, :-1].copy()
        x[:, rotation.angle] = np.degrees(np.arctan2(features[:, -1], x[:, rotation.angle])) / rotation.order
        # A symmetric source need have been run only on one side of the mirror.
        signs = np.where(x[:, [rotation.angle]] < 0, -1, 1) if rotation.odd is not None else np.ones((1, 1))
        x[:, rotation.angle] = (signs[:, 0] * x[:, rotation.angle]) % 360
        x[:, rotation.polar] = np.clip(x[:, rotation.polar], 0.1, 179.9)
        values = self.source(x[:, self.columns])[:, self.outputs]
        fitted = rotation.to_fit(TrainingData(x, values, np.zeros(values.shape))).y
        return fitted if rotation.odd is None else np.where(rotation.odd, signs * fitted, fitted)


@dataclass(frozen=True, eq=False)
class RotatedFit(Fit, tag="RotatedFit"):
    """The fit of the features, as a function of the unit box of the inputs themselves."""

    is_calibrated = True

    rotation: Rotation
    groups: Sequence[OutputGroup]  # each with its error bars
    scaling: Scaling
    x: Array  # the data's points, in the user's units

    def predict(self, x: Array) -> Array:
        points = self.scaling.restored(x, self.x[0])
        own = self._gathered(points, lambda group, unit: group.predict(unit))
        return self.rotation.turned(own, points[:, self.rotation.angle])

    def gradient(self, x: Array) -> Array:
        return np.stack([self.predict(x + h) - self.predict(x - h) for h in STEP * np.eye(x.shape[1])], 2) / (
            2 * STEP
        )

    def raw_std(self, x: Array) -> Array:
        points = self.scaling.restored(x, self.x[0])
        return self.rotation.turned_std(self.turning_std(points), points[:, self.rotation.angle])

    def turning_std(self, points: Array) -> Array:
        """Give the standard deviations in the axes that turn, at points in the user's units."""
        return np.abs(self._gathered(points, lambda group, unit: group.std(unit, group.error_bars)))

    def leave_one_out(self) -> tuple[Array, None]:
        errors = np.zeros((len(self.x), len(self.rotation.quarter_turn)))
        for group in self.groups:
            assert group.error_bars
            errors[np.ix_(group.rows, group.outputs)] = group.error_bars.errors[group.merged_rows]
        return self.rotation.turned(
            errors * self.rotation.sizes(self.x), self.x[:, self.rotation.angle]
        ), None

    def describe(self, output: int) -> str:
        [group] = (group for group in self.groups if output in group.outputs)
        return f"{group.describe(list(group.outputs).index(output))}; repeats every {self.rotation.period:g}°"

    def _gathered(self, points: Array, evaluate: Callable[..., Array]) -> Array:
        features, out = self.rotation.features(points), self.rotation.sizes(points)
        for group in self.groups:
            out[:, group.outputs] *= evaluate(group, group.scaling(features))
        return out
