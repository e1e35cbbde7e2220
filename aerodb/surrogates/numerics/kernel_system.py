"""The linear algebra that Kriging and RBF interpolation share: kernel matrix, trend, Cholesky factor."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, solve_triangular

from aerodb.support.arrays import Array, Rows
from aerodb.surrogates.base import Fit, TrainingData, blocks
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.numerics.kernels import MIN_DEGREE, Expansion, KernelTerm, covariance, prior_variance
from aerodb.surrogates.numerics.trend import monomial_gradients, monomials, supported_powers

JITTERS = (0.0, *(10.0**power for power in range(-14, 17)))


def cholesky(matrix: Array, ridge: Array | float = 0.0) -> tuple[Array, float]:
    """Give the lower factor of matrix + diag(ridge), and the jitter that had to be added to get one."""
    scale = float(np.abs(matrix.diagonal()).max()) or 1.0
    for jitter in (scale * share for share in JITTERS):
        shifted = matrix.copy()
        shifted.flat[:: len(matrix) + 1] += ridge + jitter
        factor, failed = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True)
        if not failed:
            return factor, float(jitter)
    raise np.linalg.LinAlgError("the kernel matrix is not finite")


def forward_solve(factor: Array, right: Array) -> Array:
    return solve_triangular(factor, right, lower=True, check_finite=False)


def extend_cholesky(factor: Array, cross: Array, corner: Array, ridge: Array | float = 0.0) -> Array:
    """Give the factor of [[A, cross], [cross.T, corner + ridge]], from the factor of A."""
    if not len(corner):
        return factor
    side = forward_solve(factor, cross)
    return np.block([[factor, np.zeros(side.shape)], [side.T, cholesky(corner - side.T @ side, ridge)[0]]])


class KernelSystem:
    """The factored equations of a kernel and a trend at some points. One system serves every output."""

    def __init__(self, kernel: Sequence[KernelTerm], x: Array, ridge: Array, powers: Array):
        self._kernel, self._x, self._powers = kernel, x, powers
        self._trend = monomials(x, powers)
        matrix = covariance(kernel, x, x)
        # Adding a multiple of trend @ trend.T changes no fit, but makes a conditional kernel definite.
        conditional = any(term.family in MIN_DEGREE for term in kernel)
        self._lift = 100 * float(np.abs(matrix).max()) if conditional else 0.0
        if conditional:
            matrix += self._lift * self._trend @ self._trend.T
        self._use(*cholesky(matrix, ridge))

    def _use(self, factor: Array, jitter: float) -> None:
        self.factor, self.jitter = factor, jitter
        self._q, self._r = np.linalg.qr(forward_solve(factor, self._trend))

    def grown(self, x: Array, ridge: Array) -> KernelSystem:
        """Give the system with more points, by a block update of the factor."""
        trend = monomials(x, self._powers)
        corner = covariance(self._kernel, x, x) + self._lift * trend @ trend.T
        grown = copy.copy(self)
        grown._x, grown._trend = np.vstack([self._x, x]), np.vstack([self._trend, trend])
        grown._use(extend_cholesky(self.factor, self._cross(x), corner, ridge + self.jitter), self.jitter)
        return grown

    def solve(self, y: Array) -> tuple[Array, Array, Array]:
        """Solve for the kernel weights, the trend coefficients and each output's squared native norm."""
        white = forward_solve(self.factor, y)
        along = self._q.T @ white
        rest = white - self._q @ along
        weights = solve_triangular(self.factor, rest, lower=True, trans="T", check_finite=False)
        return weights, np.linalg.solve(self._r, along), (rest**2).sum(axis=0)

    def precisions(self) -> Array:
        """Give the diagonal of the system's inverse, for leave-one-out in closed form (Rippa, 1999)."""
        root = self._inverse_root()
        return np.maximum(np.einsum("ij,ij->j", root, root), 1e-300)

    def precision_matrix(self) -> Array:
        """Give the whole inverse, from which the effect of leaving out any set of points follows."""
        root = self._inverse_root()
        return np.asarray(root.T @ root)

    def pair_precisions(self, twins: Rows) -> tuple[Array, Array]:
        """Give the diagonal of the system's inverse, and its entry between each point and that one's twin."""
        root = self._inverse_root()
        return np.einsum("ij,ij->j", root, root), np.einsum("ij,ij->j", root, root[:, twins])

    def _inverse_root(self) -> Array:
        root, _ = lapack.dtrtri(self.factor, lower=True)
        return root - self._q @ (self._q.T @ root)

    def features(self, x: Array) -> tuple[Array, Array]:
        """Give F and G such that the posterior covariance at x is kernel - F.T @ F + G.T @ G."""
        explained = forward_solve(self.factor, self._cross(x))
        return explained, np.linalg.solve(self._r.T, monomials(x, self._powers).T) - self._q.T @ explained

    def power_squared(self, x: Array) -> Array:
        """Give the Kriging variance at x (the power function squared), for a process of unit variance."""
        parts = []
        for block in blocks(x, len(self._x)):
            explained, trend_error = self.features(block)
            own = prior_variance(self._kernel, block)
            own += self._lift * (monomials(block, self._powers) ** 2).sum(axis=1)
            parts.append(own - (explained**2).sum(axis=0) + (trend_error**2).sum(axis=0))
        return np.maximum(np.concatenate(parts), 0)

    def _cross(self, x: Array) -> Array:
        cross = covariance(self._kernel, x, self._x).T
        return cross + self._lift * self._trend @ monomials(x, self._powers).T if self._lift else cross


@dataclass(frozen=True, eq=False)
class KernelFit(Fit, tag="KernelFit"):
    """A kernel expansion plus a polynomial trend, which is both an RBF and a Kriging model."""

    kernel: Sequence[KernelTerm]
    centres: Array
    nugget: float  # the variance of noise, or Tikhonov smoothing, relative to the kernel
    ridge: Array  # the nugget, with each point's own noise
    powers: Array
    weights: Array
    coefficients: Array
    variance: Array
    label: str = ""
    factored: KernelSystem | None = field(default=None, repr=False, metadata={"saved": False})
    mirror: Mirror | None = None  # that of the data

    @classmethod
    def solve(
        cls,
        kernel: Sequence[KernelTerm],
        data: TrainingData,
        nugget: float,
        degree: int = 0,
        variance: Array | None = None,
    ) -> KernelFit:
        """Fit the data. `variance` is that of the process, if known, and puts the noise in scale."""
        powers = supported_powers(data.x, max(degree, MIN_DEGREE.get(kernel[0].family, 0)))
        ridge = _ridge(data, nugget, data.scale**2 if variance is None else variance)
        system = KernelSystem(kernel, data.x, ridge, powers)
        weights, coefficients, norms = system.solve(data.y)
        estimate = norms / max(len(data) - len(powers), 1)
        solution = weights, coefficients, estimate
        return cls(kernel, data.x, nugget, ridge, powers, *solution, factored=system, mirror=data.mirror)

    @cached_property
    def system(self) -> KernelSystem:
        """The factored equations. They grow with the square of the points, so they are not saved."""
        return self.factored or KernelSystem(self.kernel, self.centres, self.ridge, self.powers)

    @cached_property
    def _expansions(self) -> list[Expansion]:
        return [Expansion(term, self.centres, self.weights) for term in self.kernel]

    def labelled(self, label: str) -> KernelFit:
        return replace(self, label=label)

    def predict(self, x: Array) -> Array:
        total = monomials(x, self.powers) @ self.coefficients
        for expansion in self._expansions:
            total += expansion.predict(x)
        return total

    def gradient(self, x: Array) -> Array:
        total = np.einsum("mta,tk->mka", monomial_gradients(x, self.powers), self.coefficients)
        for expansion in self._expansions:
            total += expansion.gradient(x)
        return total

    def laplacian(self, x: Array, step: float = 1e-4) -> Array:
        """Take central differences of the gradient, which stay finite at a rough kernel's centres."""
        shifts = step * np.eye(x.shape[1])
        changes = [(self.gradient(x + shift) - self.gradient(x - shift)) @ shift for shift in shifts]
        return np.sum(changes, axis=0) / (2 * step**2)

    def raw_std(self, x: Array) -> Array:
        return np.sqrt(np.outer(self.system.power_squared(x) + self.nugget, self.variance))

    def leave_one_out(self) -> tuple[Array, Array]:
        if self.mirror:
            return self._leave_pair_out(self.mirror.twins(self.centres))
        precisions = self.system.precisions()[:, None]
        return -self.weights / precisions, np.sqrt(self.variance / precisions)

    def _leave_pair_out(self, twins: Rows) -> tuple[Array, Array]:
        """Leave out each point with its twin, by inverting their 2 x 2 block of the system's inverse."""
        own, shared = (part[:, None] for part in self.system.pair_precisions(twins))
        own = np.maximum(own, 1e-300)
        shares = np.where((twins == np.arange(len(twins)))[:, None], 0, shared / own[twins])
        precisions = np.maximum(own - shares * shared, 1e-14 * own)
        return (shares * self.weights[twins] - self.weights) / precisions, np.sqrt(self.variance / precisions)

    def log_likelihood(self) -> Array:
        """Give each output's log likelihood, at the process variance that maximises it."""
        count = len(self.centres)
        variance = np.maximum(self.variance * max(count - len(self.powers), 1) / count, 1e-300)
        return -count / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(self.system.factor.diagonal()).sum()

    def extended(self, data: TrainingData) -> KernelFit:
        added = data.rows(slice(len(self.centres), None))
        ridge = _ridge(added, self.nugget, self.variance)
        system = self.system.grown(added.x, ridge) if len(added) else self.system
        weights, coefficients, norms = system.solve(data.y)
        return replace(
            self,
            factored=system,
            centres=data.x,
            ridge=np.concatenate([self.ridge, ridge]),
            weights=weights,
            coefficients=coefficients,
            variance=norms / max(len(data) - len(self.powers), 1),
        )

    def describe(self, output: int) -> str:
        return self.label


def _ridge(data: TrainingData, nugget: float, variance: Array) -> Array:
    """Give what each point adds to the kernel's diagonal: the nugget, and its own relative noise."""
    return nugget + (data.noise**2 / np.maximum(variance, 1e-300)).mean(axis=1)
