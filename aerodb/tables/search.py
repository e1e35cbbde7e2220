"""Finds a build-up, by adding whichever term or breakpoints remove the most error for their size."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aerodb.study.axes import MAX_TERM_AXES
from aerodb.study.envelope import Envelope, full_factorial
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError
from aerodb.tables import probes
from aerodb.tables.cuts import Columns, Cuts, Grades, graded_breakpoints
from aerodb.tables.layout import TableLayout
from aerodb.tables.probes import Function, Probes, Steady
from aerodb.tables.table import LookupAccuracy, Table, TableSum, Term

DEFAULT_SHARE = 0.01  # of an output's range: the largest error, unless another is asked for
CHECK_POINTS = 4096
STEERING_POINTS = 2048  # spread evenly, and as many again that crowd towards the corners
STEADY_POINTS = 256
SLOPE_POINTS = 64  # for each axis
MARGIN = 0.8  # of the tolerance, since other points will be missed by more than those that steer
STEADY_SHARE = 0.05  # of the tolerance, which is the aim at the steady points
LEAST_GAIN = 5e-4  # of the squared error. A step that removes less is not worth its place.
LARGE_STEP = 0.1  # RMS, in allowed errors
TABLE_COST = 40  # cells that a step is charged besides those that it adds
MAX_TERM_CELLS = 12_000
# Tables never catch up with a rough function, so its search takes only large steps, and keeps them small.
ROUGH_LEAST_GAIN, ROUGH_TERM_CELLS = 0.01, 700
ROUNDING = 1e-10  # An output that varies by less than this share of its size, or of one, is constant.
NEGLIGIBLE = 1e-6  # of a coefficient

Choice = dict[Columns, Grades]  # the terms of one output
Steps = tuple[list[Grades], Array, Array, Array]


@dataclass(frozen=True)
class Aim:
    """Some probes, with the function's values there and the errors allowed, each of (probes, outputs)."""

    probes: Probes
    wanted: Array
    allowed: Array


def fit_build_up(
    function: Function,
    envelope: Envelope,
    outputs: Sequence[str],
    tolerance: Mapping[str, float] | None = None,
    steady: Steady = probes.NOWHERE,
    keep_breakpoints: Collection[str] = (),
    is_rough: bool = False,
) -> Table:
    """Make the build-up of a function, from points (m, varying axes) to values (m, outputs).

    `tolerance` limits the largest error of some outputs, and the others get 1% of their range. Values
    and slopes at the `steady` points are held far closer than that, and an output that is exactly zero while
    the lateral axes are stays so. The axes in `keep_breakpoints` have the envelope's in every table.
    A function that `is_rough` is itself unsure by more than the tolerance, so less is spent on following it.
    """
    function = _finite(function, outputs)
    rng = np.random.default_rng(0)
    checks = probes.random_points(envelope, CHECK_POINTS, rng)
    steering = np.vstack([probes.random_points(envelope, STEERING_POINTS, rng, shape) for shape in (1, 0.5)])
    values = function(checks)
    usual, least = _usual_limits(values), ROUNDING * np.maximum(np.abs(values).max(axis=0), 1)
    limits = np.array([(tolerance or {}).get(name, limit) for name, limit in zip(outputs, usual)])

    cuts = _cuts(function, envelope, steering, limits, steady, keep_breakpoints)
    at_anchor = function(cuts.anchor[None])[0]

    def change(points: Array) -> Array:
        return function(points) - at_anchor

    aims = []
    if steady.roaming:
        points = probes.steady_points(envelope, cuts.anchor, steady, steering[:STEADY_POINTS])
        aims = _steady_aims(
            change, envelope, points, limits, limits / np.maximum(np.ptp(values, axis=0), least)
        )
    aims.append(Aim(Probes(steering), change(steering), MARGIN * limits[None]))

    terms = {}
    for output, name in enumerate(outputs):
        choice: Choice = {}
        for aim in aims:
            _improve(choice, cuts, aim, output, is_rough)
        terms[name] = _gathered(choice, cuts, output, at_anchor[output])

    return _measured(terms, function, envelope, checks, limits, rng)


def laid_out_build_up(
    function: Function, layout: TableLayout, outputs: Sequence[str], cells: Array | None = None
) -> Table:
    """Make the build-up of a function on a layout's grids, without those that add nothing to an output.

    `cells` has its values at the layout's cells, if they are known already.
    """
    function, envelope, rng = _finite(function, outputs), layout.envelope, np.random.default_rng(0)
    tables = layout.terms(function(layout.cells) if cells is None else cells)
    terms = {
        name: [
            Term([envelope.names[column] for column in grid.columns], grid.levels, values[..., output].copy())
            for grid, values in zip(layout.grids, tables)
            if values is tables[0] or np.abs(values[..., output]).max() > NEGLIGIBLE
        ]
        for output, name in enumerate(outputs)
    }
    checks = probes.random_points(envelope, CHECK_POINTS, rng)
    return _measured(terms, function, envelope, checks, _usual_limits(function(checks)), rng)


def _usual_limits(values: Array) -> Array:
    return np.maximum(
        DEFAULT_SHARE * np.ptp(values, axis=0), ROUNDING * np.maximum(np.abs(values).max(axis=0), 1)
    )


def _measured(
    terms: dict[str, list[Term]],
    function: Function,
    envelope: Envelope,
    checks: Array,
    limits: Array,
    rng: np.random.Generator,
) -> Table:
    """Give the table of some terms, with its errors at the `checks` and in the corners."""
    lookup, corners = TableSum(envelope.names, [*terms.values()]), probes.random_corners(envelope, 2048, rng)
    values = function(checks)
    misses, ranges = np.abs(lookup(checks) - values), np.ptp(values, axis=0)
    at_corners = np.abs(lookup(corners) - function(corners)).max(axis=0) if len(corners) else ranges * np.nan
    figures = np.column_stack(
        [np.sqrt((misses**2).mean(axis=0)), misses.max(axis=0), at_corners, ranges, limits]
    )
    return Table(
        envelope.names, terms, {name: LookupAccuracy(*row) for name, row in zip(terms, figures.tolist())}
    )


def _finite(function: Function, outputs: Sequence[str]) -> Function:
    """Wrap a function so that a value which is not a number stops the search, and reaches no table."""

    def checked(points: Array) -> Array:
        values = function(points)
        for name in np.array(outputs)[~np.isfinite(values).all(axis=0)]:
            raise AerodbError(f"{name}: is not a number in part of the envelope, so it cannot be tabulated.")
        return values

    return checked


def _cuts(
    function: Function,
    envelope: Envelope,
    samples: Array,
    limits: Array,
    steady: Steady,
    keep_breakpoints: Collection[str],
) -> Cuts:
    """Choose the anchor, and the breakpoints that terms may have."""
    anchor = probes.anchor_of(envelope, samples, steady)
    grades = graded_breakpoints(
        lambda points: function(points) / limits, envelope, anchor, samples, steady.lateral
    )
    for column, axis in enumerate(envelope.varying):
        if axis.name in keep_breakpoints:
            own = np.array(axis.breakpoints)
            grades[column], anchor[column] = [own], own[np.argmin(np.abs(own - anchor[column]))]
    return Cuts(function, envelope, anchor, grades)


def _steady_aims(
    change: Function, envelope: Envelope, points: Array, limits: Array, shares: Array
) -> list[Aim]:
    """Ask for close values at the steady points, and for the slopes about them.

    Those can be too small a part of the range for the tolerance to guard them.
    So each slope is held to the same share of its own size as the tolerance is of the range.
    """
    if not len(points):
        return []
    aims = [Aim(Probes(points), change(points), STEADY_SHARE * limits[None])]
    columns = [column for column, axis in enumerate(envelope.varying) if not axis.discrete]
    steps = [probes.slopes_along(envelope, points[:SLOPE_POINTS], column) for column in columns]
    if steps:
        rises = np.array([step.of(change) for step in steps])
        sizes = np.sqrt((rises**2).mean(axis=1, keepdims=True))
        allowed = np.maximum(shares * sizes, 2 * probes.SLOPE_STEP * STEADY_SHARE * limits)
        joined = Probes(*(np.vstack(ends) for ends in zip(*((step.points, step.behind) for step in steps))))
        aims.append(
            Aim(joined, np.vstack(list(rises)), np.vstack(list(np.broadcast_to(allowed, rises.shape))))
        )
    return aims


def _improve(choice: Choice, cuts: Cuts, aim: Aim, output: int, is_rough: bool) -> None:
    """Add terms and breakpoints to `choice`, until the aim is met or no step brings it nearer."""
    least_gain, most_cells = (
        (ROUGH_LEAST_GAIN, ROUGH_TERM_CELLS) if is_rough else (LEAST_GAIN, MAX_TERM_CELLS)
    )

    def effect(columns: Columns, grades: Grades) -> Array:
        table = TableSum(cuts.names, [[cuts.term(columns, grades, output)]])
        return aim.probes.of(table)[:, 0] / aim.allowed[:, output]

    def cells(columns: Columns, grades: Grades | None) -> int:
        return math.prod(map(len, cuts.breakpoints(columns, grades))) if grades else 0

    def steps(columns: Columns) -> Steps:
        """Give the next grades of a term, with the change that each makes, its square and its cost."""
        now = choice.get(columns)
        finer = [
            grades for grades in _finer(cuts, columns, now) if not now or cells(columns, grades) <= most_cells
        ]
        changes = np.array([effect(columns, grades) for grades in finer]).reshape(len(finer), len(error))
        changes -= effect(columns, now) if now else 0
        costs = np.array([TABLE_COST + cells(columns, grades) - cells(columns, now) for grades in finer])
        return finer, changes, (changes**2).sum(axis=1), costs

    error = aim.wanted[:, output] / aim.allowed[:, output] - sum(effect(*term) for term in choice.items())
    if np.abs(error).max() <= 1:
        return
    # A term is zero at any probe that has one of its axes at the anchor.
    is_away = aim.probes.points != cuts.anchor
    if aim.probes.behind is not None:
        is_away |= aim.probes.behind != cuts.anchor
    options = {
        columns: steps(columns)
        for count in range(1, MAX_TERM_AXES + 1)
        for columns in itertools.combinations(range(len(cuts.names)), count)
        if is_away[:, columns].all(axis=1).any()
    }
    while np.abs(error).max() > 1:
        best, best_worth, least = None, 0.0, least_gain * error @ error
        for columns, (finer, changes, squares, costs) in options.items():
            for grades, change, gain, cost in zip(finer, changes, 2 * (changes @ error) - squares, costs):
                if gain > least and gain / cost > best_worth:
                    best, best_worth = (columns, grades, change), gain / cost
        # Errors of opposite sign can hide each other, so that no one step gains. Every step is a true part
        # of the function, though, so a large one is taken regardless.
        if best is None and not is_rough:
            best = _largest_step(options)
        if best is None:
            return
        columns, choice[columns], change = best[0], best[1], best[2]
        error -= change
        options[columns] = steps(columns)


def _largest_step(options: Mapping[Columns, Steps]) -> tuple[Columns, Grades, Array] | None:
    """Give the step that changes the probes most, unless even that one is small."""
    best, most = None, LARGE_STEP**2
    for columns, (finer, changes, squares, _) in options.items():
        for grades, change, square in zip(finer, changes, squares):
            if square / len(change) > most:
                best, most = (columns, grades, change), square / len(change)
    return best


def _finer(cuts: Cuts, columns: Columns, now: Grades | None) -> Iterator[Grades]:
    """List the grades that a term may take next: finer along one axis, or along all of them."""
    finest = np.array([len(cuts.grades[column]) - 1 for column in columns])
    # A long stride sees what a short one steps over, such as a bump between two breakpoints.
    along = np.eye(len(columns), dtype=int)
    strides = [0, 1] if now is None else [*along, 1]
    if len(columns) < MAX_TERM_AXES:
        strides += [3] if now is None else [*(3 * along)]
    found = (tuple(np.minimum(np.add(now or 0, stride), finest).tolist()) for stride in strides)
    return (grades for grades in dict.fromkeys(found) if grades != now)


def _gathered(choice: Choice, cuts: Cuts, output: int, constant: float) -> list[Term]:
    """Give an output's tables, with the constant in the first. A term that fits another's grid joins it."""
    hosts: dict[Columns, Term] = {}
    for columns in sorted(choice, key=len, reverse=True):
        term, own = cuts.term(columns, choice[columns], output), dict(zip(columns, choice[columns]))
        for wider, host in hosts.items():
            theirs = dict(zip(wider, choice[wider]))
            if all(theirs.get(column, -1) >= grade for column, grade in own.items()):
                added = TableSum(host.axes, [[term]])(full_factorial(host.breakpoints))
                hosts[wider] = replace(host, values=host.values + added.reshape(host.values.shape))
                break
        else:
            hosts[columns] = term
    terms = [hosts[columns] for columns in sorted(hosts, key=lambda columns: (len(columns), columns))]
    if not terms:
        ends = cuts.grades[0][0]
        terms = [Term(cuts.names[:1], [ends], np.zeros(len(ends)))]
    return [replace(terms[0], values=terms[0].values + constant), *terms[1:]]
