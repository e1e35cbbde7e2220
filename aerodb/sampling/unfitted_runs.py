"""Runs that are never fitted: check cases, and the factorial table that is the baseline."""

from collections.abc import Callable

import numpy as np

from aerodb.sampling.base import untried
from aerodb.sampling.candidates import sobol_points
from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.numerics.multilinear import MultilinearTable

CHECKS_PER_SWEEP, MIN_CHECKED_SWEEPS = 4, 6
SPARE_SWEEPS = 64
POLAR_PROBES = 6  # angles at which a table of sweeps is compared with the model


def check_points(
    envelope: Envelope, count: int, seed: int, checked: Array, trained: Array, sweep_axis: str | None = None
) -> Array:
    """Give the check cases still to run, to have `count` in all. None of them is a training point.

    With a `sweep_axis`, they lie on sweeps that no training run shares, if the envelope has any left.
    """
    wanted = count - len(checked)
    if wanted <= 0:
        return checked[:0]
    spare = len(trained) if all(axis.discrete for axis in envelope.varying) else 8
    is_swept = sweep_axis in envelope.names and len(envelope.names) > 1
    # A sequence of its own, or it would repeat a Sobol design.
    points = sobol_points(envelope, SPARE_SWEEPS * count if is_swept else count + spare, [seed, 1])
    if is_swept:
        points = _on_new_sweeps(envelope, points, count, trained, np.array(envelope.names) != sweep_axis)
    return untried(points, np.vstack([checked, trained]))[:wanted]


def _on_new_sweeps(envelope: Envelope, points: Array, count: int, trained: Array, across: Mask) -> Array:
    """Move points onto a few sweeps without training runs. One climb then pays for several checks."""
    places = untried(points[:, across], trained[:, across])
    places = places[: max(MIN_CHECKED_SWEEPS, count // CHECKS_PER_SWEEP)]
    if not len(places):
        return (
            points  # Every level of the discrete axes is known, so only the sweep's own axis can be in error.
        )
    moved = points.copy()
    # Runs of the sequence are spread evenly, so each sweep is checked from end to end.
    share = -(-count // len(places))
    moved[:, across] = places[np.arange(len(points)) // share % len(places)]
    return moved[envelope.allows(moved)]


def table_levels(envelope: Envelope, runs: int, model: Callable[[Array], Array]) -> list[list[float]]:
    """Give the breakpoints of the evenly spaced table of at most `runs` cells that best follows `model`."""
    probes = sobol_points(envelope, 1024, 0)
    truth = model(probes)
    scale = np.maximum(truth.std(axis=0), 1e-300)

    def error(shape: tuple[int, ...]) -> float:
        levels = [_levels(axis, size) for axis, size in zip(envelope.varying, shape)]
        table = MultilinearTable(levels, model(full_factorial(levels)).reshape(*map(len, levels), -1))
        return float(np.mean(((table(probes.T).T - truth) / scale) ** 2))

    def filled(sizes: list[int], last: int) -> tuple[int, ...]:
        """Make one axis as long as the runs allow."""
        others = int(np.prod(sizes)) // sizes[last]
        return tuple(max(2, runs // others) if axis == last else size for axis, size in enumerate(sizes))

    def resized(shape: tuple[int, ...], axis: int, step: int) -> list[int]:
        sizes = list(shape)
        sizes[axis] = max(2, shape[axis] + step * (1 + shape[axis] // 8))
        return sizes

    # The search starts from equal axes, and moves to the best neighbouring shape until none is better.
    axes = range(len(envelope.varying))
    side = max(2, int(runs ** (1 / len(axes))))
    start = filled([side] * len(axes), 0)
    errors = {start: error(start)}
    while True:
        best = min(errors, key=errors.__getitem__)
        trials = {
            filled(resized(best, moved, step), last)
            for moved in axes
            for last in axes
            for step in (-2, -1, 1, 2)
        }
        errors |= {shape: error(shape) for shape in sorted(trials - errors.keys()) if np.prod(shape) <= runs}
        if min(errors.values()) == errors[best]:
            return [_levels(axis, size) for axis, size in zip(envelope.varying, best)]


def swept_table_levels(
    envelope: Envelope, trained: Array, model: Callable[[Array], Array], along: int
) -> list[list[float]]:
    """Give the breakpoints of the table that costs as many whole sweeps as the `trained` points did."""
    swept, across = (
        envelope.varying[along],
        Envelope(envelope.varying[:along] + envelope.varying[along + 1 :]),
    )
    places = np.unique(np.delete(trained, along, axis=1), axis=0, return_inverse=True)[1].ravel()
    reach = sum(np.ptp(trained[places == place, along]) for place in range(places.max() + 1))
    angles = np.linspace(swept.low, swept.high, POLAR_PROBES)

    def polars(points: Array) -> Array:
        cells = np.insert(points.repeat(len(angles), axis=0), along, np.tile(angles, len(points)), axis=1)
        return model(cells).reshape(len(points), -1)

    levels = table_levels(
        across, max(round(reach / (swept.high - swept.low)), 2 ** len(across.varying)), polars
    )
    return [*levels[:along], list(swept.breakpoints), *levels[along:]]


def is_whole_table(envelope: Envelope, levels: list[list[float]], solved: Array) -> bool:
    """Tell whether some breakpoints span the envelope, and each of their allowed cells has been run."""
    ends = [(axis.low, axis.high) for axis in envelope.varying]
    if len(levels) != len(ends) or not np.allclose([(at[0], at[-1]) for at in levels], ends):
        return False
    cells = full_factorial(levels)
    return not len(untried(cells[envelope.allows(cells)], solved))


def _levels(axis: Axis, size: int) -> list[float]:
    return np.unique(axis.from_unit(np.linspace(0, 1, size))).tolist()
