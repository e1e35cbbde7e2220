"""A polynomial plus a rough part, for a response that is smooth in some of the envelope and not in the rest.

An aircraft's loads are smooth in attached flow, and broken where a surface stalls. One stationary model
spreads the stall's errors over cruise. This one learns where the response is rough, and confines them there.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist
from scipy.special import expit

from aerodb.support.arrays import Array, Mask, Rows
from aerodb.surrogates.base import Fit, TrainingData, blocks
from aerodb.surrogates.methods import polynomial
from aerodb.surrogates.numerics.kernel_jit import MATERN32, kernel_sums
from aerodb.surrogates.numerics.kernel_system import cholesky
from aerodb.surrogates.numerics.legendre import LegendreSum, term_values, up_to_degree
from aerodb.surrogates.serialization import Stored

# These bound the cost.
STEPS = 50  # of the optimiser, in each round
ROUNDS = 2

# These are judgements: the spreads of the priors, and where tuning starts.
GATE_SPREAD = 3.0
SCALE_SPREAD = 0.5
FIRST_SIZE, FIRST_GATE, FIRST_NUGGET = -1.0, -1.0, -2.5


@dataclass(frozen=True, eq=False)
class Roughness(Stored, tag="Roughness"):
    """A Matérn 3/2 process, whose size rises from nothing to `size` as a quadratic `gate` opens."""

    size: float
    gate: Array  # the factor on each of `_gate_terms`
    scales: Array  # one over the length of each axis
    turned: Mask  # the axes that a mirror turns
    image_sign: float  # of the process in the mirror, or zero if there is none

    def opening(self, x: Array) -> Array:
        return np.asarray(expit(_gate_terms(x, self.turned) @ self.gate))

    def copies(self, centres: Array) -> list[tuple[float, Array]]:
        """Give the centres and any mirror images, each with its sign."""
        images = [(self.image_sign, np.where(self.turned, 1 - centres, centres))] if self.image_sign else []
        return [(1.0, centres), *images]

    def distances(self, x: Array, centres: Array) -> Array:
        return np.asarray(cdist(x * self.scales, centres * self.scales))

    def covariance(self, x: Array, centres: Array) -> Array:
        shape = sum(sign * _matern(self.distances(x, copy)) for sign, copy in self.copies(centres))
        return self.size**2 * np.outer(self.opening(x), self.opening(centres)) * shape

    def variance(self, x: Array) -> Array:
        to_image = np.linalg.norm((2 * x - 1) * self.turned * self.scales, axis=1)
        return (self.size * self.opening(x)) ** 2 * (1 + self.image_sign * _matern(to_image))

    def gradient(self, x: Array, centres: Array, weights: Array) -> Array:
        """Differentiate `covariance(x, centres) @ weights`, with shape (points, axes)."""
        opening, z = self.opening(x)[:, None], 2 * x - 1
        linear, squares = np.split(self.gate[1:], 2)
        by_gate = (1 - opening) * 2 * (linear * ~self.turned + 2 * (squares + squares.mean()) * z)
        slopes = by_gate * (self.covariance(x, centres) @ weights)[:, None]
        for sign, copy in self.copies(centres):
            pulls = sign * np.exp(-self.distances(x, copy)) * weights * self.opening(centres)
            slopes += self.size**2 * opening * self.scales**2 * (pulls @ copy - x * pulls.sum(1)[:, None])
        return np.asarray(slopes)


@dataclass(frozen=True, eq=False)
class RoughPrior(Stored, tag="RoughPrior"):
    """The result of tuning: the terms and variances of a `PolynomialPrior`, and the rough part.

    Notes
    -----
    The response is p(x) + s(x) g(x), where p is the Bayesian polynomial, g is a Matérn process, and s is a
    logistic function of a quadratic with no cross terms. All of them maximise one posterior.
    """

    degrees: Rows
    variances: Array
    nugget: float
    roughness: Roughness
    count: int  # of the tuned numbers

    @classmethod
    def tune(cls, data: TrainingData) -> RoughPrior:
        data = polynomial.tuning_data(data)
        axes, unit = data.x.shape[1], float(data.scale[0])
        turned = data.mirror.axes if data.mirror else np.zeros(axes, bool)
        sign = float(data.mirror.signs[0]) if data.mirror else 0.0
        scaled = replace(data, y=(data.y - polynomial.level_of(data)) / unit, noise=data.noise / unit)
        degrees = up_to_degree(axes, 3)
        degrees = degrees[degrees @ turned % 2 == (sign < 0)]
        theta = np.append(np.zeros(polynomial.term_traits(degrees).shape[1]), FIRST_NUGGET)
        rough = np.r_[FIRST_SIZE, FIRST_GATE, np.zeros(3 * axes)]
        for later in range(ROUNDS):
            if later:
                degrees = polynomial.grown_terms(degrees, theta, turned)
            theta, rough = _most_probable(theta, rough, degrees, scaled, turned, sign)
        roughness = _roughness(rough, turned, sign)
        return cls(
            degrees,
            unit**2 * polynomial.term_variances(degrees, theta),
            unit**2 * float(np.exp(polynomial.NUGGET_STEP * theta[-1])),
            replace(roughness, size=unit * roughness.size),
            len(theta) + len(rough),
        )

    def fit(self, data: TrainingData) -> RoughFit:
        return RoughFit(data, self, polynomial.level_of(data))


@dataclass(frozen=True, eq=False)
class RoughFit(Fit, tag="Rough"):
    """A level, plus the Gaussian process whose covariance is the polynomial's and the rough part's."""

    data: TrainingData
    prior: RoughPrior
    level: float

    def predict(self, x: Array) -> Array:
        roughness = self.prior.roughness
        rough = kernel_sums(MATERN32, np.ascontiguousarray(x * roughness.scales), *self._rough_expansion)
        return self.level + self._smooth(x) + roughness.opening(x)[:, None] * rough

    def gradient(self, x: Array) -> Array:
        parts = []
        for block in self._blocks(x):
            smooth = [term_values(block, self.prior.degrees, axis) for axis in range(x.shape[1])]
            rough = self.prior.roughness.gradient(block, self._runs.x, self._weights)
            parts.append(np.column_stack([terms @ self._coefficients for terms in smooth]) + rough)
        return np.concatenate(parts)[:, None]

    def raw_std(self, x: Array) -> Array:
        prior, parts = self.prior, []
        for block in self._blocks(x):
            terms = term_values(block, prior.degrees)
            cross = terms @ self._scaled_terms.T + prior.roughness.covariance(block, self._runs.x)
            own = terms**2 @ prior.variances + prior.roughness.variance(block)
            parts.append(own - ((cross @ self._inverse_root.T) ** 2).sum(axis=1))
        return np.sqrt(np.maximum(np.concatenate(parts), 0) + prior.nugget)[:, None]

    def leave_one_out(self) -> tuple[Array, Array]:
        precisions = (self._inverse_root**2).sum(axis=0)
        return polynomial.for_images_too(self.data, -self._weights / precisions, precisions**-0.5)

    def extended(self, data: TrainingData) -> RoughFit:
        return RoughFit(data, self.prior, self.level)

    def describe(self, output: int) -> str:
        share = np.mean(self.prior.roughness.opening(self._runs.x) > 0.1)
        return (
            f"polynomial of {len(self.prior.degrees)} terms, plus a rough part at {share:.0%} of the points"
        )

    @cached_property
    def _smooth(self) -> LegendreSum:
        return LegendreSum(self.prior.degrees, self._coefficients)

    @cached_property
    def _rough_expansion(self) -> tuple[Array, Array]:
        """Lay out the rough part's centres, images included, and their weights for the compiled loop."""
        roughness, x = self.prior.roughness, self._runs.x
        signs, copies = zip(*roughness.copies(x))
        weights = np.outer(signs, roughness.size**2 * roughness.opening(x) * self._weights)
        return np.ascontiguousarray((np.vstack(copies) * roughness.scales).T), weights.reshape(1, -1)

    @cached_property
    def _runs(self) -> TrainingData:
        return self.data.without_images()

    @cached_property
    def _scaled_terms(self) -> Array:
        return term_values(self._runs.x, self.prior.degrees) * self.prior.variances

    @cached_property
    def _inverse_root(self) -> Array:
        x, prior = self._runs.x, self.prior
        matrix = self._scaled_terms @ term_values(x, prior.degrees).T + prior.roughness.covariance(x, x)
        factor, _ = cholesky(matrix, prior.nugget + self._runs.noise[:, 0] ** 2)
        return np.asarray(lapack.dtrtri(factor, lower=True)[0])

    @cached_property
    def _weights(self) -> Array:
        return self._inverse_root.T @ (self._inverse_root @ (self._runs.y[:, 0] - self.level))

    @cached_property
    def _coefficients(self) -> Array:
        return self._weights @ self._scaled_terms

    def _blocks(self, x: Array) -> list[Array]:
        return blocks(x, 8 * (len(self.prior.degrees) + len(self._runs)))


def _matern(distances: Array) -> Array:
    return (1 + distances) * np.exp(-distances)


def _gate_terms(x: Array, turned: Mask) -> Array:
    """Give one, each axis that keeps its sign, and each square. The squares share a part, as in a radius."""
    z = 2 * x - 1
    squares = z**2 - 1 / 3
    return np.column_stack([np.ones(len(z)), z * ~turned, squares + squares.mean(axis=1, keepdims=True)])


def _roughness(rough: Array, turned: Mask, sign: float) -> Roughness:
    """Unpack the tuned numbers: the size, the gate and then the scales."""
    gate, scales = np.split(rough[1:], [1 + 2 * len(turned)])
    return Roughness(
        float(np.exp(rough[0])), GATE_SPREAD * gate, 2 * np.exp(SCALE_SPREAD * scales), turned, sign
    )


def _most_probable(
    theta: Array, rough: Array, degrees: Rows, data: TrainingData, turned: Mask, sign: float
) -> list[Array]:
    """Improve the polynomial's numbers, theta, together with those of the rough part."""
    from scipy.optimize import minimize  # A query does not need it.

    x, y = data.x, data.y[:, 0]
    traits, terms, gate_terms = (
        polynomial.term_traits(degrees),
        term_values(x, degrees),
        _gate_terms(x, turned),
    )
    has_prior = np.arange(len(theta) + len(rough)) != len(theta) - 1  # all but the nugget

    def cost(numbers: Array) -> tuple[float, Array]:
        effects, part = numbers[: len(theta)], _roughness(numbers[len(theta) :], turned, sign)
        scaled = terms * np.sqrt(polynomial.term_variances(degrees, effects, traits))
        nugget, opening = np.exp(polynomial.NUGGET_STEP * effects[-1]), part.opening(x)
        sizes, matrix, decays = part.size**2 * np.outer(opening, opening), np.zeros((len(x), len(x))), []
        for copy_sign, copy in part.copies(x):
            distances = part.distances(x, copy)
            decays.append(copy_sign * sizes * np.exp(-distances))
            matrix += decays[-1] * (1 + distances)
        factor, _ = cholesky(scaled @ scaled.T + matrix, nugget + data.noise[:, 0] ** 2)
        root, _ = lapack.dtrtri(factor, lower=True)
        weights = root.T @ (root @ y)
        pull = root.T @ root - np.outer(weights, weights)  # twice the cost's slope by the covariance
        by_size, by_scale = (pull * matrix).sum(axis=1), np.zeros(x.shape[1])
        for decay, (_, copy) in zip(decays, part.copies(x)):
            each = pull * decay
            by_scale -= each.sum(axis=1) @ (x**2 + copy**2) - 2 * (x * (each @ copy)).sum(axis=0)
        slopes = np.r_[
            traits.T @ np.einsum("ij,ij->j", scaled, pull @ scaled) / 2,
            polynomial.NUGGET_STEP * nugget * pull.trace() / 2,
            by_size.sum(),
            GATE_SPREAD * gate_terms.T @ (by_size * (1 - opening)),
            SCALE_SPREAD * part.scales**2 * by_scale / 2,
        ]
        value = y @ weights / 2 + np.log(factor.diagonal()).sum() + numbers**2 @ has_prior / 2
        return value, slopes + numbers * has_prior

    bounds = [(-12.0, 12.0) if free else (np.log(1e-10) / polynomial.NUGGET_STEP, 0.2) for free in has_prior]
    options = {"maxfun": STEPS, "maxiter": STEPS, "ftol": 1e-5}
    found = minimize(cost, np.r_[theta, rough], jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.split(found.x, [len(theta)])
