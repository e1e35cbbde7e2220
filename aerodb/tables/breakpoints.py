"""Uneven breakpoints: the fewest cells whose multilinear lookup stays within a tolerance of the model."""

import math
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from aerodb.study.envelope import Axis, full_factorial, round_significant
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.numerics.multilinear import MultilinearTable

FINE_CELLS = 150_000
MAX_FINE_POINTS = 1025
FINE_ERROR = 0.003  # in tolerances. A fine grid this close to the model is not refined further.
PROBES = 1 << 15

Model = Callable[[Array], Array]


def probes(axes: Sequence[Axis], count: int = PROBES) -> Array:
    """Spread `count` points evenly over the axes, to measure a table's error at."""
    from scipy.stats import qmc

    unit = qmc.Sobol(len(axes), rng=np.random.default_rng(0)).random(count)
    return np.column_stack([axis.from_unit(column) for axis, column in zip(axes, unit.T)])


def fewest_breakpoints(
    axes: Sequence[Axis], model: Model, log_axes: Collection[str] = (), has_corners: bool = False
) -> list[Array]:
    """Choose each axis's breakpoints. `model` gives outputs over their tolerance, so the limit is one.

    The table will be interpolated in the logarithm of the axes named in `log_axes`. With `has_corners`,
    the model may bend sharply at the axes' own breakpoints, so each of those is a candidate.
    """
    scaled = [_in_logarithm(axis) if axis.name in log_axes else axis for axis in axes]

    def unscaled(columns: Iterable[Array]) -> list[Array]:
        return [
            _from_logarithm(axis, column) if axis.name in log_axes else column
            for axis, column in zip(axes, columns)
        ]

    return unscaled(_search(scaled, lambda points: model(np.column_stack(unscaled(points.T))), has_corners))


def _in_logarithm(axis: Axis) -> Axis:
    logarithms = round_significant(np.log(axis.breakpoints))
    return replace(axis, breakpoints=tuple(logarithms.tolist()), log=False)


def _from_logarithm(axis: Axis, logarithms: Array) -> Array:
    """Undo `_in_logarithm`, giving exactly the axis's own value at each of its breakpoints."""
    own = np.array(_in_logarithm(axis).breakpoints)
    index = np.minimum(np.searchsorted(own, logarithms), len(own) - 1)
    between = np.clip(round_significant(np.exp(logarithms)), axis.low, axis.high)
    return np.where(own[index] == logarithms, np.array(axis.breakpoints)[index], between)


def _search(axes: Sequence[Axis], model: Model, has_corners: bool) -> list[Array]:
    """Thin a fine grid for as long as its linear lookup stays within one of the model."""
    has_room = math.prod(len(axis.breakpoints) for axis in axes) <= FINE_CELLS
    fine = _fine_levels(axes, model, has_corners and has_room)
    exact = model(full_factorial(fine)).reshape(*map(len, fine), -1)
    points = probes(axes)
    wanted, limit = model(points), 0.98
    # The search sees only the fine grid, so its answer is checked between those points too.
    while limit > 0.5:
        trials = [_thinned(fine, exact, limit, share) for share in (0.35, 0.5, 0.65, 0.8)]
        picks = min(trials, key=lambda trial: math.prod(map(len, trial)))
        levels = [line[at] for line, at in zip(fine, picks)]
        error = np.abs(MultilinearTable(levels, exact[np.ix_(*picks)])(points.T).T - wanted).max()
        if error <= 1:
            return levels
        limit *= min(0.97, max(0.8, 1 / error))
    raise InputError(
        f"tolerance: no table of up to {FINE_CELLS:,} cells meets it. "
        f"Loosen it, or fix an axis with {option('set')}."
    )


def _fine_levels(axes: Sequence[Axis], model: Model, has_corners: bool) -> list[Array]:
    """Make the grid of candidates, by halving the steps of whichever axis interpolates worst."""
    points, sizes = probes(axes, 2048), [3] * len(axes)
    wanted = model(points)

    def levels(index: int) -> Array:
        even = axes[index].from_unit(np.linspace(0, 1, sizes[index]))
        return np.union1d(even, axes[index].breakpoints if has_corners else [])

    def cells() -> int:
        return math.prod(len(levels(index)) for index in range(len(axes)))

    def error(index: int) -> float:
        line, ends = levels(index), [points.copy(), points.copy()]
        cell = np.clip(np.searchsorted(line, points[:, index]) - 1, 0, len(line) - 2)
        ends[0][:, index], ends[1][:, index] = line[cell], line[cell + 1]
        share = ((points[:, index] - line[cell]) / np.diff(line)[cell])[:, None]
        return float(np.abs((1 - share) * model(ends[0]) + share * model(ends[1]) - wanted).max())

    errors = [error(index) for index in range(len(axes))]
    while 2 * cells() <= FINE_CELLS and max(errors) > FINE_ERROR:
        worst = int(np.argmax(errors))
        sizes[worst] = 2 * sizes[worst] - 1
        errors[worst] = error(worst) if sizes[worst] < MAX_FINE_POINTS else 0.0
    return [levels(index) for index in range(len(axes))]


def _thinned(fine: list[Array], exact: Array, limit: float, share: float) -> list[Array]:
    """Thin each axis in turn, and give the indices kept. Early axes may use only a `share` of the limit."""
    picks = [np.arange(len(line)) for line in fine]
    order = np.argsort([len(line) for line in fine])
    allowed = [
        limit * share ** ((len(order) - 1 - rank) / max(len(order) - 1, 1)) for rank in range(len(order))
    ]
    for axis, allowance in [*zip(order, allowed), *((axis, limit) for axis in order)]:
        table = exact
        for other in order[order != axis]:
            table = _looked_up(table, fine[other], picks[other], other)
        table, wanted = (np.moveaxis(array, axis, 0).reshape(len(fine[axis]), -1) for array in (table, exact))
        found = _longest_steps(fine[axis], table, wanted, allowance)
        if found is not None and len(found) < len(picks[axis]):
            picks[axis] = found
    return picks


def _looked_up(values: Array, line: Array, picks: Array, axis: int) -> Array:
    """Interpolate `values` back onto the whole line of one axis from the picked points alone."""
    cell = np.clip(np.searchsorted(picks, np.arange(len(line))) - 1, 0, len(picks) - 2)
    left, right = picks[cell], picks[cell + 1]
    share = ((line - line[left]) / (line[right] - line[left])).reshape(-1, *[1] * (values.ndim - axis - 1))
    return (1 - share) * values.take(left, axis) + share * values.take(right, axis)


def _longest_steps(line: Array, table: Array, exact: Array, limit: float) -> Array | None:
    """Pick points greedily, each as far on as a straight line can reach within the limit, or give None."""
    picks = [0]
    while (start := picks[-1]) < len(line) - 1:
        low, high = np.full(table.shape[1], -np.inf), np.full(table.shape[1], np.inf)
        farthest = None
        for end in range(start + 1, len(line)):
            run, rise = line[end] - line[start], exact[end] - table[start]
            low, high = np.maximum(low, (rise - limit) / run), np.minimum(high, (rise + limit) / run)
            if (low > high).any():
                break
            slope = (table[end] - table[start]) / run
            farthest = end if ((slope >= low) & (slope <= high)).all() else farthest
        if farthest is None:
            return None
        picks.append(farthest)
    return np.array(picks)
