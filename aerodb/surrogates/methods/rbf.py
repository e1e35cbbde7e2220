"""Radial basis function interpolation (van Rensburg and Bogaers, 2018; Mackman et al., 2013)."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, PositiveFloat

from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.base import Method, TrainingData
from aerodb.surrogates.labels import KERNEL_NAMES
from aerodb.surrogates.numerics.kernel_system import KernelFit
from aerodb.surrogates.numerics.kernels import KernelFamily, KernelTerm
from aerodb.surrogates.numerics.likelihood import tuning_samples
from aerodb.surrogates.numerics.line_search import best_ratios, best_value
from aerodb.surrogates.numerics.point_sets import equalizing_scales

DEFAULT_KERNELS = ("multiquadric", "thin_plate", "wendland_c2")
TUNING_POINTS = 300
UNUSABLE = 1e100


class Rbf(Method):
    """Radial basis function interpolation, with one kernel for all outputs. What is not given is tuned.

    Parameters
    ----------
    kernel : str, default "auto"
        A `KernelFamily`. "auto" takes the one of `DEFAULT_KERNELS` with the least leave-one-out error.
    radius : float or list of float, optional
        The kernel's radius as a fraction of an axis's range: one for all, or one for each varying axis.
    per_axis : bool, default True
        Whether a tuned radius may differ between axes.
    degree : int, default 1
        The degree of the polynomial trend p, from 0 to 2.
    smoothing : float, optional
        The Tikhonov term. Zero makes the model pass through the points.
    tune : {"leave_one_out", "likelihood"}, default "leave_one_out"
        What the radius and smoothing optimise.

    Notes
    -----
    The model, and the equations for its weights w and trend coefficients b, are::

        y(x) = sum_i w_i phi(|(x - x_i) / radius|) + p(x)
        (Phi + smoothing I) w + P b = y,    P' w = 0

    See van Rensburg and Bogaers (2018, section 2), and Rippa (1999) for leave-one-out in closed form.
    """

    kernel: KernelFamily | Literal["auto"] = "auto"
    radius: PositiveFloat | list[PositiveFloat] | None = None
    per_axis: bool = True
    degree: int = Field(1, ge=0, le=2)
    smoothing: float | None = Field(None, ge=0)
    tune: Literal["leave_one_out", "likelihood"] = "leave_one_out"

    leaves_out_images: ClassVar[bool] = True

    def fit(self, data: TrainingData) -> KernelFit:
        parts = tuning_samples(data, TUNING_POINTS)
        tried = {
            name: self._tuned(name, parts)
            for name in (DEFAULT_KERNELS if self.kernel == "auto" else [self.kernel])
        }
        family = min(tried, key=lambda name: self._cost(name, tried[name], parts, "leave_one_out"))
        *radii, smoothing = tried[family]
        shown = ", ".join(f"{radius:.3g}" for radius in radii)
        label = f"{KERNEL_NAMES[family]} RBF, radius {shown}, smoothing {smoothing:.1g}"
        return self._solve(family, tried[family], data).labelled(label)

    def _tuned(self, family: str, parts: list[TrainingData]) -> Array:
        """Tune one kernel, and give its settings: the radius of each axis, then the smoothing."""
        axes = parts[0].x.shape[1]
        settings = np.append(per_axis(self.radius or 1.0, axes, "radius"), self.smoothing or 0.0)

        shape = 1 / equalizing_scales(parts[0].x) if self.per_axis else np.ones(axes)

        def cost(trial: Array) -> float:
            return self._cost(family, trial, parts, self.tune)

        if self.smoothing is None:
            settings[-1] = 1e-9
        if self.radius is None:
            settings[:-1] = shape * best_value(
                lambda radius: cost(np.append(radius * shape, settings[-1])), 0.01, 10
            )
        tune_each_radius = self.radius is None and self.per_axis and axes > 1
        powers = np.append(np.full(axes, float(tune_each_radius)), 0)
        settings = best_ratios(cost, settings, powers)
        if self.smoothing is None:
            settings[-1] = best_value(
                lambda smoothing: cost(np.append(settings[:-1], smoothing)), 1e-12, 1, 7
            )
            settings = best_ratios(cost, settings, powers)
        return settings

    def _solve(self, family: str, settings: Array, data: TrainingData) -> KernelFit:
        return KernelFit.solve(
            [KernelTerm(family, 1 / settings[:-1])], data, float(settings[-1]), self.degree
        )

    def _cost(self, family: str, settings: Array, parts: list[TrainingData], measure: str) -> float:
        """Score settings on the samples. Lower is better, and a nearly singular system is unusable."""
        total = 0.0
        for part in parts:
            fit = self._solve(family, settings, part)
            pivots = fit.system.factor.diagonal()
            # So near to singular, a small error is rounding luck.
            if fit.system.jitter or pivots.min() < 1e-7 * pivots.max():
                return UNUSABLE * float(settings[:-1].sum())
            if measure == "likelihood":
                total -= fit.log_likelihood().sum()
            else:
                total += (np.abs(fit.leave_one_out()[0]) / parts[0].scale).sum()
        return total


def per_axis(value: float | list[float], axes: int, option: str) -> Array:
    """Expand an option that is one number, or one for each axis, to an array."""
    if isinstance(value, list) and len(value) != axes:
        raise InputError(
            f"surrogate.{option}: has {len(value)} values for {axes} varying axes. Give one each."
        )
    return np.ones(axes) * value
