"""Samplers: which cases to run next."""

from collections.abc import Sequence

from aerodb.sampling.adaptive.imse import ImseSampler
from aerodb.sampling.adaptive.variance import Curvature, CvVariance, Mse
from aerodb.sampling.adaptive.voronoi import CvVoronoi, KfcvVoronoi, LolaVoronoi
from aerodb.sampling.base import Sampler
from aerodb.sampling.designs import GridDesign, Lhs, MatrixOnly, Sobol, Tplhd
from aerodb.sampling.every_cell import leaves_effort_open
from aerodb.sampling.sweeps.sampler import SweepSampler, can_sweep
from aerodb.study.envelope import Envelope
from aerodb.study.study import Sampling
from aerodb.support.errors import InputError, choices

SAMPLERS: dict[str, type[Sampler]] = {
    "auto": ImseSampler,
    "grid": GridDesign,
    "lhs": Lhs,
    "sobol": Sobol,
    "tplhd": Tplhd,
    "mse": Mse,
    "curvature": Curvature,
    "cv-variance": CvVariance,
    "cv-voronoi": CvVoronoi,
    "kfcv-voronoi": KfcvVoronoi,
    "lola-voronoi": LolaVoronoi,
}


def check_method(sampling: Sampling) -> None:
    if sampling.method not in SAMPLERS:
        raise InputError(
            f"sampling.method: '{sampling.method}' is not a method. {choices(sampling.method, SAMPLERS)}"
        )


def make_sampler(
    envelope: Envelope,
    sampling: Sampling,
    outputs: Sequence[str],
    sweep_axis: str | None = None,
    costly_axis: str | None = None,
    sweep_origin: float | None = None,
) -> Sampler:
    """Make the sampler that a [sampling] section names. The last three arguments are the solver's own."""
    check_method(sampling)
    if sampling.matrix and sampling.budget is None:
        return MatrixOnly(envelope, sampling, outputs)
    if sampling.method == "auto" and sampling.share_sweeps and sweep_axis and sweep_origin is not None:
        if can_sweep(envelope, sweep_axis):
            return SweepSampler(envelope, sampling, outputs, sweep_axis, sweep_origin)
        if envelope.names == [sweep_axis] and leaves_effort_open(sampling) and not sampling.seconds:
            return GridDesign(envelope, sampling, outputs)  # One climb passes every cell of a lone polar.
    sampler = SAMPLERS[sampling.method](envelope, sampling, outputs)
    if sampling.share_sweeps:
        sampler.sweep_axis, sampler.costly_axis = sweep_axis, costly_axis
    return sampler
