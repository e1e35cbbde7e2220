"""What an adaptive sampler knows before it chooses: the scaled data, the candidates and the models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from aerodb.sampling.adaptive.error_model import LocalErrorModel
from aerodb.sampling.base import History, untried
from aerodb.sampling.candidates import allowed_points, corners, onto_edge, sobol_points
from aerodb.sampling.mirror_images import in_unit_box
from aerodb.study.envelope import Envelope
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.methods.multifidelity import low_fidelity_scale
from aerodb.surrogates.mirror import Mirror
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.likelihood import KernelSpec, tune_hyperparameters, tuning_samples
from aerodb.surrogates.preprocessing import merge_repeats

PROBES = 4096
MAX_CORNERS = 256
MIN_PROBABILITY = 0.75  # A case that is less likely to converge is not worth a run.
MIN_SEPARATION = 0.15  # of the even spacing. Nearer than this, runs only chase a jump or the solver's noise.

TUNING_POINTS = 200


class SamplerState:
    """One history, made ready for choosing from. Every point is in the unit box, or the image of one that is.

    Attributes
    ----------
    converged, failed, pending : ndarray, shape (n, d)
        The cases, sorted so that the order in which they finished changes nothing.
    columns : dict of str to TrainingData
        Each output that varies and has enough values, over its scale and less its low-fidelity part.
    scales : dict of str to float
        The standard deviation of each of those outputs.
    spacing : float
        The distance between the cases, were they spread evenly.
    """

    def __init__(
        self,
        envelope: Envelope,
        history: History,
        outputs: Sequence[str],
        seed: int,
        low_fidelity: LowFidelityModel | None,
        mirror: Mirror | None = None,
    ):
        self._mirror = mirror and in_unit_box(mirror, envelope)
        self.envelope, self._low_fidelity = envelope, low_fidelity
        self._seed = [seed, 2, len(history)]
        self.random = np.random.default_rng(self._seed)
        self._tried, self.fingerprint = history.tried, history.fingerprint
        self.spacing = max(len(history), 1) ** (-1 / len(envelope.varying))
        self.min_gap = MIN_SEPARATION * self.spacing

        noise = np.zeros(history.outputs.shape) if history.noise is None else history.noise
        data = TrainingData(envelope.to_unit(history.converged), history.outputs, noise, self._mirror)
        data = data.rows(np.lexsort(data.x.T))
        self.converged = data.x
        self.failed = _sorted(envelope.to_unit(history.failed))
        self.pending = _sorted(envelope.to_unit(history.pending))

        self.columns: dict[str, TrainingData] = {}
        self.scales: dict[str, float] = {}
        self._rho: dict[str, float] = {}
        for index, name in enumerate(outputs):
            column = data.columns([index]).rows(np.isfinite(data.y[:, index]))
            is_zero = mirror and mirror.odd[index] and not mirror.axes.any()  # Only its rounding would vary.
            if len(column) > data.x.shape[1] + 2 and np.ptp(column.y) and not is_zero:
                self._add_output(name, column)

    def _add_output(self, name: str, column: TrainingData) -> None:
        self.scales[name] = scale = float(column.y.std())
        column, _ = merge_repeats(replace(column, y=column.y / scale, noise=column.noise / scale))
        if self._low_fidelity and name in self._low_fidelity.outputs:
            values = self._low_fidelity.values(self.envelope.from_unit(column.x), name)
            self._rho[name] = low_fidelity_scale(column, values / scale)
            column = replace(column, y=column.y - self.low_fidelity_part(name, column.x))
        self.columns[name] = column

    @property
    def no_points(self) -> Array:
        """An empty array of points."""
        return np.empty((0, len(self.envelope.varying)))

    @property
    def valueless(self) -> Array:
        """The cases that were asked for and have no value: pending ones, then failed ones."""
        return np.vstack([self.pending, self.failed])

    @cached_property
    def feasibility(self) -> FeasibilityModel:
        return FeasibilityModel(self.converged, self.failed)

    @cached_property
    def error_models(self) -> dict[str, LocalErrorModel]:
        return {
            name: LocalErrorModel(data, self.valueless, self.probes) for name, data in self.columns.items()
        }

    @cached_property
    def probes(self) -> Array:
        """Points for integrating over the part of the envelope in which the solver should converge."""
        unit = self.envelope.to_unit(sobol_points(self.envelope, PROBES, self._seed))
        return _filter_if_any(unit, self.feasibility.probability(unit) > 0.5)

    @cached_property
    def candidates(self) -> Array:
        """The untried points to choose from, with extra ones on the faces, where a model is weakest."""
        inside = self.envelope.to_unit(sobol_points(self.envelope, PROBES, [*self._seed, 1]))
        clipped = np.clip(self.random.uniform(-0.15, 1.15, (PROBES // 4, inside.shape[1])), 0, 1)
        on_face = (np.abs(clipped - 0.5) == 0.5).any(axis=1)
        outer = np.vstack([clipped[on_face], corners(self.envelope)[:MAX_CORNERS]])
        forbidden = ~self.envelope.allows(self.envelope.from_unit(outer))
        if forbidden.any():
            outer[forbidden] = onto_edge(self.envelope, outer[forbidden], inside)
        allowed = allowed_points(self.envelope, np.vstack([inside, outer]))
        unit = self.envelope.to_unit(untried(allowed, self._tried))
        if not len(unit):
            return unit
        unit = _filter_if_any(unit, self.feasibility.probability(unit) > MIN_PROBABILITY)
        return _filter_if_any(unit, self.gaps(unit) > self.min_gap)

    def low_fidelity_part(self, name: str, unit: Array) -> Array:
        """Give the part of a scaled output that the low-fidelity model explains, which its column lacks."""
        if not (self._low_fidelity and self._rho.get(name)):
            return np.zeros((len(unit), 1))
        values = self._low_fidelity.values(self.envelope.from_unit(unit), name)
        return self._rho[name] * values / self.scales[name]

    def eligibility(self, points: Array) -> Array:
        """Give the factor on each point's acquisition value, which falls if it may fail."""
        return self.feasibility.probability(points) ** 4 + 1e-9

    def keep_clear(self, eligibility: Array, points: Array, pick: int) -> None:
        """Rule out a picked point, and make those beside it or its image a last resort, in `eligibility`."""
        eligibility[np.linalg.norm(points - points[pick], axis=1) < self.min_gap] *= 1e-9
        if self._mirror:
            gaps = np.linalg.norm(points - self._mirror.images(points[pick]), axis=1)
            eligibility[gaps < self.min_gap] *= 1e-9
        eligibility[pick] = 0

    def gaps(self, unit: Array) -> Array:
        """Measure the distance from each point to the nearest case that has been tried."""
        return KDTree(np.vstack([self.converged, self.failed, self.pending])).query(unit)[0]

    def boundary_point(self, taken: Array) -> Array | None:
        """Find the point where convergence is in doubt that is farthest from every case and from `taken`."""
        between = self.feasibility.boundary_candidates()
        if len(between):
            between = self.envelope.to_unit(allowed_points(self.envelope, between))
        if not len(between):
            return None
        gaps = self.gaps(between)
        if len(taken):
            gaps = np.minimum(gaps, KDTree(taken).query(between)[0])
        probability = self.feasibility.probability(between)
        gaps = np.where((probability > 0.3) & (probability < 0.9), gaps, 0)
        return between[np.argmax(gaps)] if gaps.max() > self.min_gap else None


def best_eligible(acquisition: Array, eligibility: Array) -> int:
    """Give the index of the point to run next. One whose eligibility is zero is never chosen."""
    return int(np.argmax(np.where(eligibility > 0, acquisition * eligibility, -1)))


def _sorted(points: Array) -> Array:
    return points[np.lexsort(points.T)]


def _filter_if_any(points: Array, keep: Mask) -> Array:
    """Keep the marked points, or all of them if none is marked."""
    return points[keep] if keep.any() else points


class FeasibilityModel:
    """A Gaussian process fitted to 1 at converged runs and 0 at failed ones, in the unit box.

    Its fitted nugget tells stray failures, which it smooths over, from a region of them.
    """

    def __init__(self, converged: Array, failed: Array):
        self._converged, self._failed = converged, failed
        self._fit: KernelFit | None = None
        if len(converged) and len(failed):
            labels = np.vstack([np.ones((len(converged), 1)), np.zeros((len(failed), 1))])
            data, _ = merge_repeats(TrainingData(np.vstack([converged, failed]), labels, 0 * labels))
            samples = tuning_samples(data, TUNING_POINTS)[:2]
            tuned = tune_hyperparameters([KernelSpec("matern32", shear=True)], samples, steps=15)
            self._fit = tuned.fit(data)
            # Stray failures lower the fit everywhere, so it is measured against its usual converged value.
            self._usual = min(1.0, float(np.quantile(self._fit.predict(converged), 0.7)))

    def probability(self, unit: Array) -> Array:
        """Estimate the chance that the solver converges at each point."""
        if self._fit is None:
            return np.ones(len(unit))
        return np.clip(self._fit.predict(unit)[:, 0] / max(self._usual, 1e-9), 0, 1)

    def boundary_candidates(self) -> Array:
        """Give points between converged runs and the nearest regions of failure, nearer to the former."""
        failed, converged = self._failed, self._converged
        if len(failed):
            failed = failed[self.probability(failed) < 0.5]
        if not len(failed):
            return failed
        nearest_converged = converged[KDTree(converged).query(failed)[1]]
        nearest_failed = failed[KDTree(failed).query(converged)[1]]
        return 0.6 * np.vstack([nearest_converged, converged]) + 0.4 * np.vstack([failed, nearest_failed])
