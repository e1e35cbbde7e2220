"""Tunes a kernel's hyperparameters to one output, by maximum likelihood with mild priors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from aerodb.support.arrays import Array
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.labels import KERNEL_NAMES
from aerodb.surrogates.numerics import bending, kernel_jit
from aerodb.surrogates.numerics.kernel_system import KernelFit, cholesky
from aerodb.surrogates.numerics.kernels import KernelTerm
from aerodb.surrogates.numerics.point_sets import Neighbourhoods, cells, farthest_first, level_gaps
from aerodb.surrogates.numerics.trend import monomials, supported_powers
from aerodb.surrogates.numerics.warping import spline_adjoint

INTERVALS = 16
SWEEP_GAP = 0.2  # An axis whose values are further apart than this share of it counts as a few sweeps.
SWEEP_REACH = 0.6  # the widest a gap between sweeps may be, in kernel lengths
LOG_NUGGETS = (np.log(1e-13), np.log(10.0))

# Each hyperparameter is its prior mean plus a multiple of a standard normal number. Those numbers, theta,
# are what is tuned. The multiples, which are judgements, follow.
# All but the shear's and the bend's act on a logarithm.
SCALE_PRIOR = 1.5
SIZE_PRIOR = 2.0
SHEAR_PRIOR = 0.1
BEND_PRIOR = 0.4
WARP_PRIOR = 0.27
AMPLITUDE_PRIOR = 0.27
NUGGET_STEP = 6.0


def _smooth_curves(count: int) -> Array:
    """Give the matrix that maps standard normal numbers to a curve that bends over a fifth of an axis."""
    gaps = np.abs(np.subtract.outer(*[np.linspace(0, 1, count)] * 2)) / 0.12
    return np.linalg.cholesky((1 + gaps) * np.exp(-gaps)).T


_WARP_CURVES = WARP_PRIOR * _smooth_curves(INTERVALS + 1)
# Repeating the end coefficients holds the size level beyond the data.
_AMPLITUDE_CURVES = AMPLITUDE_PRIOR * _smooth_curves(INTERVALS)[:, [0, *range(INTERVALS), -1]]


@dataclass(frozen=True)
class KernelSpec:
    """Which parts of a KernelTerm are tuned, and the prior means of its scale and size."""

    family: str
    shear: bool = False
    warp: bool = False
    amplitude: bool = False
    scale: float = 2.0
    size: float = 1.0
    bend: bool = False

    @property
    def label(self) -> str:
        """The term as the user is told of it, such as "Matérn 5/2, rotated axes"."""
        options = {
            "rotated axes": self.shear and not self.bend,
            "curved axes": self.bend,
            "warped inputs": self.warp,
            "varying amplitude": self.amplitude,
        }
        used = [words for words, is_used in options.items() if is_used]
        return ", ".join([KERNEL_NAMES[self.family], *used])

    def shapes(self, axes: int) -> dict[str, tuple[int, ...]]:
        """Give the shape of each part of theta that this term uses."""
        shapes = {"scales": (axes,), "size": (1,), "shear": (axes, axes), "bend": (2, axes, axes)}
        shapes |= {"warp": (axes, INTERVALS + 1), "amplitude": (axes, INTERVALS)}
        return {part: shape for part, shape in shapes.items() if getattr(self, part, True)}

    def term(self, theta: dict[str, Array]) -> KernelTerm:
        """Build the term from its standardised hyperparameters."""
        axes = len(theta["scales"])
        parts = {}
        if self.shear:
            parts["shear"] = np.eye(axes) + SHEAR_PRIOR * theta["shear"] * (1 - np.eye(axes))
        if self.bend:
            parts["bend"] = BEND_PRIOR * theta["bend"] * (1 - np.eye(axes))
        if self.warp:
            steps = np.exp(theta["warp"] @ _WARP_CURVES) / INTERVALS
            parts["warp"] = np.hstack([np.zeros((axes, 1)), steps.cumsum(axis=1)])
        if self.amplitude:
            parts["amplitude"] = theta["amplitude"] @ _AMPLITUDE_CURVES
        # The process variance is solved for, so the first term keeps a size of one.
        size = 1.0 if self.size == 1 else self.size * np.exp(SIZE_PRIOR * theta["size"][0])
        return KernelTerm(
            self.family, self.scale * np.exp(SCALE_PRIOR * theta["scales"]), float(size), **parts
        )

    def pull_back(
        self, term: KernelTerm, x: Array, places: Array, by_place: Array, by_size: Array
    ) -> list[Array]:
        """Turn derivatives by each point's place and log size into derivatives by theta."""
        z = term.sheared(x)
        parts = [SCALE_PRIOR * (by_place * places).sum(axis=0), SIZE_PRIOR * by_size.sum() * (self.size != 1)]
        if self.shear or self.bend:
            by_sheared, across = term.to_sheared(z, by_place, by_size), 1 - np.eye(x.shape[1])
            if self.shear:
                parts.append(SHEAR_PRIOR * ((x - 0.5).T @ by_sheared) * across)
            if self.bend:
                parts.append(BEND_PRIOR * bending.by_bend(x, by_sheared) * across)
        if term.warp is not None:
            by_coefficient = spline_adjoint(z, by_place * term.scales, INTERVALS)
            by_step = by_coefficient[:, :0:-1].cumsum(axis=1)[:, ::-1]
            parts.append((by_step * np.diff(term.warp)) @ _WARP_CURVES.T)
        if self.amplitude:
            pulls = np.repeat(by_size[:, None], x.shape[1], axis=1)
            parts.append(spline_adjoint(z, pulls, INTERVALS) @ _AMPLITUDE_CURVES.T)
        return parts


@dataclass(frozen=True)
class Hyperparameters:
    """The result of tuning: for each term, its specification and its standardised values theta."""

    specs: Sequence[KernelSpec]
    theta: list[dict[str, Array]]
    nugget: float
    variance: float  # of the process, in the output's units
    score: float  # log posterior, comparable between kernels on the same samples

    @property
    def kernel(self) -> list[KernelTerm]:
        return [spec.term(theta) for spec, theta in zip(self.specs, self.theta)]

    @property
    def count(self) -> int:
        """How many numbers there are in theta."""
        return sum(part.size for theta in self.theta for part in theta.values())

    def fit(self, data: TrainingData, degree: int = 0) -> KernelFit:
        return KernelFit.solve(self.kernel, data, self.nugget, degree, np.array([self.variance]))


def tuning_samples(data: TrainingData, size: int) -> list[TrainingData]:
    """Give the sets to tune on: all the data if it is small, else a wide sample and some close-ups."""
    if len(data) <= size:
        return [data]
    scales = np.ones(data.x.shape[1])
    near, boxes = Neighbourhoods(data.x, scales), cells(data.x, scales)
    picks, _ = farthest_first(np.array([cell.low + cell.high for cell in boxes]), 4)
    random = np.random.default_rng(0).choice(len(data), size // 4, replace=False)
    wide = np.union1d(near.farthest_rows[: size // 2], random)
    return [data.rows(wide), *(data.rows(near.around(boxes[pick])[: size // 2]) for pick in picks)]


def tune_hyperparameters(
    specs: Sequence[KernelSpec],
    samples: Sequence[TrainingData],
    *,
    start: Hyperparameters | None = None,
    nugget: float | None = None,
    degree: int = 0,
    steps: int = 40,
) -> Hyperparameters:
    """Find the most probable hyperparameters by L-BFGS-B, in about `steps` evaluations.

    The samples count as independent. A given nugget is kept, and `start` gives the first guess.
    """
    from scipy.optimize import minimize  # A query does not need it.

    problem = NegativeLogPosterior(specs, samples, degree)
    theta = problem.pack(start, nugget)
    low, high = np.full(len(theta), -5.0), np.full(len(theta), 5.0)
    if nugget is None:
        low[-1], high[-1] = np.divide(LOG_NUGGETS, NUGGET_STEP)
    else:
        low[-1] = high[-1] = theta[-1]
    # Nothing in the data says what lies between a few sweeps, so the kernel is made to reach across them.
    gaps, at = level_gaps(samples[0].x), 0
    swept = (gaps > SWEEP_GAP) & (len(samples[0]) * gaps > 4)
    for spec in specs:
        high[at : at + len(gaps)][swept] = np.log(SWEEP_REACH / gaps[swept] / spec.scale) / SCALE_PRIOR
        at += sum(math.prod(shape) for shape in spec.shapes(len(gaps)).values())
    theta = np.minimum(theta, high)
    if start is not None:
        problem.noise_scale = start.variance
    # Known noise is relative to the process variance, which is only known after a first pass.
    passes = 2 if any(sample.noise.any() for sample in samples) else 1
    for _ in range(passes):
        options = {"maxfun": steps, "maxiter": steps, "ftol": 1e-5, "maxcor": 20, "maxls": 8}
        found = minimize(
            problem, theta, jac=True, method="L-BFGS-B", bounds=np.c_[low, high], options=options
        )
        theta = found.x
        best = problem.best()
        problem.noise_scale = best.variance
    return best if nugget is None else replace(best, nugget=nugget)


class NegativeLogPosterior:
    """The cost that tuning minimises, as a function of theta and the log nugget in one flat array.

    With the process variance s2 and the trend solved for, it is n/2 log(s2) + 1/2 log det(K) + |theta|**2 /
    2.
    """

    def __init__(self, specs: Sequence[KernelSpec], samples: Sequence[TrainingData], degree: int):
        self._specs, self._samples = specs, samples
        self._shapes = [spec.shapes(samples[0].x.shape[1]) for spec in specs]
        self._trends = [monomials(sample.x, supported_powers(sample.x, degree)) for sample in samples]
        self._count = sum(map(len, samples))
        self._unit = float(samples[0].scale[0]) if np.ptp(samples[0].y) else 1.0
        self._seen: list[Hyperparameters] = []
        self.noise_scale = self._unit**2

    def best(self) -> Hyperparameters:
        """Give the best hyperparameters evaluated since the last call."""
        seen, self._seen = self._seen, []
        return max(seen, key=lambda tuned: tuned.score)

    def pack(self, start: Hyperparameters | None, nugget: float | None) -> Array:
        """Flatten a first guess. Any part that it lacks starts at its prior mean."""
        parts = []
        for index, shapes in enumerate(self._shapes):
            known = start.theta[index] if start and index < len(start.theta) else {}
            parts += [known.get(part, np.zeros(shape)).ravel() for part, shape in shapes.items()]
        if nugget is None:
            nugget = max(start.nugget, 1e-9) if start else 1e-5
        return np.concatenate([*parts, [np.log(max(nugget, 1e-300)) / NUGGET_STEP]])

    def _unpack(self, flat: Array) -> list[dict[str, Array]]:
        theta, at = [], 0
        for shapes in self._shapes:
            parts = {}
            for part, shape in shapes.items():
                size = math.prod(shape)
                parts[part], at = flat[at : at + size].reshape(shape).copy(), at + size
            theta.append(parts)
        return theta

    def __call__(self, flat: Array) -> tuple[float, Array]:
        """Evaluate the cost and its analytic gradient, both divided by the count of points."""
        theta, nugget = self._unpack(flat), float(np.exp(NUGGET_STEP * flat[-1]))
        kernel = [spec.term(parts) for spec, parts in zip(self._specs, theta)]
        solved = [self._solve(kernel, nugget, *pair) for pair in zip(self._samples, self._trends)]
        variance = max(sum(norm for *_, norm in solved) / self._count, 1e-30)
        cost = self._count / 2 * np.log(variance) + flat[:-1] @ flat[:-1] / 2
        gradient = np.append(flat[:-1], 0.0)
        for sample, (placed, factor, weights, _) in zip(self._samples, solved):
            cost += np.log(factor.diagonal()).sum()
            # The cost changes by sum(by_matrix * change in the kernel matrix) / 2.
            by_matrix = _cost_by_matrix(
                lapack.dpotri(factor, lower=True, overwrite_c=True)[0].T, weights, variance
            )
            parts = []
            for spec, term, (places, centres, sizes) in zip(self._specs, kernel, placed):
                sums, slopes = kernel_jit.kernel_slopes(term.code, places, centres, by_matrix * sizes)
                parts += spec.pull_back(term, sample.x, places, slopes * sizes[:, None], sums * sizes)
            gradient += np.concatenate(
                [*map(np.ravel, parts), [NUGGET_STEP * nugget * by_matrix.trace() / 2]]
            )
        score = -cost - self._count * np.log(self._unit)
        self._seen.append(Hyperparameters(self._specs, theta, nugget, variance * self._unit**2, float(score)))
        return float(cost) / self._count, gradient / self._count

    def _solve(
        self, kernel: list[KernelTerm], nugget: float, sample: TrainingData, trend: Array
    ) -> tuple[list[tuple[Array, Array, Array]], Array, Array, float]:
        """Solve one sample, for each term's placed points, the factor, the weights and the squared norm."""
        placed, matrix = [], np.zeros((len(sample), len(sample)))
        for term in kernel:
            places, sizes = term.place(sample.x)
            placed.append((places, np.ascontiguousarray(places.T), sizes))
            _add_sized(matrix, kernel_jit.kernel_matrix(term.code, places, placed[-1][1]), sizes)
        factor, _ = cholesky(matrix, nugget + sample.noise[:, 0] ** 2 / self.noise_scale)
        y = (sample.y - sample.y.mean()) / self._unit
        white, _ = lapack.dtrtrs(factor, np.hstack([y, trend]), lower=True)
        rest = white[:, 0] - white[:, 1:] @ np.linalg.lstsq(white[:, 1:], white[:, 0])[0]
        return placed, factor, lapack.dtrtrs(factor, rest, lower=True, trans=True)[0], float(rest @ rest)


@kernel_jit.compiled
def _add_sized(total: Array, matrix: Array, sizes: Array) -> None:
    for i in range(len(sizes)):
        for j in range(len(sizes)):
            total[i, j] += matrix[i, j] * sizes[i] * sizes[j]


@kernel_jit.compiled
def _cost_by_matrix(upper_inverse: Array, weights: Array, variance: float) -> Array:
    """Overwrite the upper triangle of K^-1 with K^-1 - w w' / variance, and mirror it."""
    for i in range(len(weights)):
        for j in range(i):
            upper_inverse[i, j] = upper_inverse[j, i]
        for j in range(i, len(weights)):
            upper_inverse[i, j] -= weights[i] * weights[j] / variance
    return upper_inverse
