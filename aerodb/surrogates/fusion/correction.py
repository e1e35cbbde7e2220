"""A source plus a Gaussian process for its discrepancy, which is fitted to a few measurements."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import Fit, TrainingData, blocks
from aerodb.surrogates.fusion.prior import Discrepancy
from aerodb.surrogates.low_fidelity import LowFidelityOutput

TUNING_POINTS = 200
LENGTH_DOUBT, SCATTER_DOUBT = 0.4, 0.7  # standard deviations of the logarithms of those two
TAILS = 4  # degrees of freedom of their Student's t, so that plain evidence can overrule a prior
STATED_SHARE = 0.3  # of the prior's scatter is still expected of measurements that state their own
UNMEASURED_SHARE = 0.1  # how far an effect that no measurement shows may be from the source's
STEP = 1e-5  # of the unit box, for the discrepancy's gradient


@dataclass(frozen=True, eq=False)
class Correction(Fit, tag="Correction"):
    """One output: source(x) + discrepancy(x), in logarithms if the source is.

    The discrepancy has a mean of zero. So far from every measurement the answer returns to the source, and
    its standard deviation rises to the prior's. The source's own standard deviation is added to both the
    measurements' and the answer's.
    """

    is_calibrated: ClassVar[bool] = True

    source: LowFidelityOutput
    lift: LowFidelityOutput  # the output whose slope shows stall
    prior: Discrepancy
    x: Array
    y: Array  # (n,) the measurements, in the user's units
    stated: Array  # (n,) their standard deviations, or zero
    sweep: Rows  # (n,) Cross-validation leaves out the points that share a number together.
    held: Mask | None = None  # the axes along which the discrepancy is the same as where it was measured

    @classmethod
    def tuned(
        cls,
        source: LowFidelityOutput,
        lift: LowFidelityOutput,
        prior: Discrepancy,
        data: TrainingData,
        sweep: Rows,
        held: Mask | None = None,
    ) -> Correction:
        """Fit measurements, with four factors on the prior chosen to maximise their posterior."""
        from scipy.optimize import minimize

        if len(data) and data.noise.all():
            prior = replace(prior, scatter=STATED_SHARE * prior.scatter)
        whole = cls(source, lift, prior, data.x, data.y[:, 0], data.noise[:, 0], sweep, held)
        if not len(data):
            return whole
        rows = np.random.default_rng(0).permutation(len(data))[:TUNING_POINTS]
        x, amplitudes, residuals = data.x[rows], whole._amplitudes[:, rows], whole._residuals[rows]
        known, tilt = whole._known_variance[rows], prior.tilt(x)
        doubts = np.array([prior.doubt, prior.doubt, LENGTH_DOUBT, SCATTER_DOUBT])

        def cost(logs: Array) -> float:
            broad, local, length, scatter = np.exp(logs)
            trial = prior.scaled(broad, local, length, scatter)
            sized = amplitudes * np.array([[local if term.is_local else broad] for term in prior.terms])
            covariance = trial.covariance(x, sized, x, sized) + np.diag(known + (trial.scatter * tilt) ** 2)
            penalty = (TAILS + 1) / 2 * np.log1p((logs / doubts) ** 2 / TAILS).sum()
            return misfit(covariance, residuals) + float(penalty)

        best = minimize(
            cost, np.zeros(4), method="L-BFGS-B", bounds=[(-3, 6), (-4, 6), (-2, 2), (-4, 6)], tol=1e-4
        )
        return replace(whole, prior=prior.scaled(*np.exp(best.x)))

    def predict(self, x: Array) -> Array:
        values = self.source.values(x) + self._discrepancy(x)
        return np.exp(values) if self.source.log else values

    def gradient(self, x: Array) -> Array:
        steps = STEP * np.eye(x.shape[1])
        changes = np.stack(
            [self._discrepancy(x + step) - self._discrepancy(x - step) for step in steps], axis=2
        )
        slopes = self.source.gradient(x) + changes / (2 * STEP)
        return slopes * self.predict(x)[:, :, None] if self.source.log else slopes

    def raw_std(self, x: Array) -> Array:
        parts = []
        for block in blocks(self._as_measured(x), len(self.x) + 1):
            amplitudes = self._amplitudes_at(block)
            cross = self.prior.covariance(block, amplitudes, self.x, self._amplitudes)
            parts.append((amplitudes**2).sum(axis=0) - ((cross @ self._inverse) * cross).sum(axis=1))
        variance = np.maximum(np.concatenate(parts), 0) + self.scatter(x) ** 2
        if (as_measured := self._as_measured(x)) is not x:
            variance += (
                UNMEASURED_SHARE * (self.source.values(x) - self.source.values(as_measured))[:, 0]
            ) ** 2
        if self.prior.is_vague and not len(self.x):  # A band from a guess alone would only mislead.
            variance[:] = 0
        std = np.sqrt(variance + self._source_variance(x))[:, None]
        return std * self.predict(x) if self.source.log else std

    def leave_one_out(self) -> tuple[Array, None]:
        errors, weights = np.empty(len(self.x)), self._inverse @ self._residuals
        for sweep in np.unique(self.sweep):
            rows = np.flatnonzero(self.sweep == sweep)
            errors[rows] = -np.linalg.solve(self._inverse[np.ix_(rows, rows)], weights[rows])
        return (self.y * np.expm1(errors) if self.source.log else errors)[:, None], None

    def describe(self, output: int) -> str:
        label = self.source.low_fidelity.label
        if not len(self.x):
            return f"{label} alone, since nothing here was measured"
        return f"{label}, anchored to {len(self.x)} points" + (" (of the log)" if self.source.log else "")

    @property
    def surprise(self) -> float:
        """The typical distance of the measurements from the source, in the prior's standard deviations."""
        variances = (self._amplitudes**2).sum(axis=0) + self._known_variance + self.scatter(self.x) ** 2
        return float(np.median(np.abs(self._residuals) / np.sqrt(variances))) if len(self.x) else 0.0

    def scatter(self, x: Array) -> Array:
        """Give the standard deviation of a measurement about the smooth truth, beyond any that is stated."""
        return self.prior.scatter * self.prior.tilt(x)

    def posterior(self, a: Array, b: Array) -> Array:
        """Give the covariance of the discrepancy between two sets of points, given the measurements."""
        left, right = self._amplitudes_at(a), self._amplitudes_at(b)
        to_a, to_b = (
            self.prior.covariance(self.x, self._amplitudes, *each) for each in ((a, left), (b, right))
        )
        return self.prior.covariance(a, left, b, right) - to_a.T @ self._inverse @ to_b

    def _discrepancy(self, x: Array) -> Array:
        if not len(self.x):
            return np.zeros((len(x), 1))
        parts = [
            self.prior.covariance(block, self._amplitudes_at(block), self.x, self._amplitudes) @ self._weights
            for block in blocks(self._as_measured(x), len(self.x))
        ]
        return np.concatenate(parts)[:, None]

    def _as_measured(self, x: Array) -> Array:
        if self.held is None or not self.held.any() or not len(self.x):
            return x
        return np.where(self.held, self.x.mean(axis=0), x)

    def _amplitudes_at(self, x: Array) -> Array:
        return self.prior.amplitudes(
            x, lambda at: self.source.values(at)[:, 0], lambda at: self.lift.values(at)[:, 0]
        )

    def _source_variance(self, x: Array) -> Array:
        source = self.source
        model, points = source.low_fidelity.model, source.scaling.restored(x, source.template)
        std = model.std(points[:, source.low_fidelity.columns])[
            :, source.low_fidelity.outputs.index(source.output)
        ]
        return (std / np.exp(source.values(x)[:, 0]) if source.log else std) ** 2

    @cached_property
    def _amplitudes(self) -> Array:
        return self._amplitudes_at(self.x)

    @cached_property
    def _residuals(self) -> Array:
        return (np.log(self.y) if self.source.log else self.y) - self.source.values(self.x)[:, 0]

    @cached_property
    def _known_variance(self) -> Array:
        """What the measurements' own noise and the source's error add to each residual."""
        stated = self.stated / self.y if self.source.log else self.stated
        return stated**2 + np.nan_to_num(self._source_variance(self.x), posinf=0)

    @cached_property
    def _inverse(self) -> Array:
        covariance = self.prior.covariance(self.x, self._amplitudes, self.x, self._amplitudes)
        return np.linalg.inv(covariance + np.diag(self._known_variance + self.scatter(self.x) ** 2))

    @cached_property
    def _weights(self) -> Array:
        return self._inverse @ self._residuals


def misfit(covariance: Array, residuals: Array) -> float:
    """Give the negative log likelihood of residuals, less a constant."""
    from scipy.linalg import cho_factor, cho_solve

    factor = cho_factor(covariance + 1e-12 * np.diag(covariance.diagonal()), check_finite=False)
    return float(
        residuals @ cho_solve(factor, residuals, check_finite=False) / 2 + np.log(factor[0].diagonal()).sum()
    )
