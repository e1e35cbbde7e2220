"""The verdict says how a database compares with a multilinear table, and what its exported table is worth."""

from collections.abc import Mapping

import numpy as np

from aerodb.assessment.baseline import Baseline, Cost, training_runs
from aerodb.assessment.measured_error import has_measurements
from aerodb.assessment.validation import MIN_CHECKS
from aerodb.estimation.view import View
from aerodb.storage.manifest import IMPORTED
from aerodb.study.envelope import MAX_SPARE_CORNERS
from aerodb.support.arrays import Array
from aerodb.surrogates.model import is_tabular
from aerodb.tables.cell_sources import CellSource, least_trusted

Errors = Mapping[str, float]  # the RMS error of each output

TIE = 1.1  # Errors closer than this ratio are called level.
EQUAL_COST = 1.33  # Costs closer than this ratio are called equal.
QUICK_RESULT = 0.005  # seconds. The time of a quicker result depends mostly on how many shared its call.
COARSE_TABLE = 2.0  # A table with this many times the surrogate's error needs more breakpoints.
SUGGESTED_CHECKS = 4 * MIN_CHECKS


def against_baseline(
    view: View, baseline: Baseline, errors: Errors, rivals: Mapping[str, Errors], values: Array
) -> str:
    """Say what the baseline cost, and how each of `rivals`, by name, does against its `errors`."""
    sentences = [_costs(view, baseline)]
    for rival, own in rivals.items():
        sentences.append(
            ranking(rival, {name: (own[name], errors[name]) for name in own if name in errors}, values)
        )
    return " ".join(filter(None, sentences))


def ranking(rival: str, pairs: Mapping[str, tuple[float, float]], values: Array) -> str:
    """Say how a rival does, from each output's RMSE by it and by the baseline.

    `values` are the true values, which set the size below which all errors count as equal.
    """
    wins, losses, ties = [], [], []
    rounding = _rounding(values)
    for name, (rival_rmse, baseline_rmse) in pairs.items():
        ratio = (baseline_rmse + rounding) / (rival_rmse + rounding)
        if ratio > TIE:
            wins.append(f"{name} ({_times(ratio)})")
        elif ratio < 1 / TIE:
            losses.append(f"{name} ({_times(1 / ratio)})")
        else:
            ties.append(name)
    findings = [("more accurate", wins), ("less accurate", losses), ("level", ties)]
    clauses = [f"{finding} in {', '.join(outputs)}" for finding, outputs in findings if outputs]
    return f"Against the baseline, the {rival} is {', and '.join(clauses)}." if clauses else ""


def without_baseline(view: View, has_grid: bool) -> str:
    """Say that there is no comparison, and how to get one. `has_grid` means that only checks are lacking."""
    lead = "There is no multilinear table of equal cost to compare with"
    if is_tabular(view.solver.model):
        return "Every cell of the tables was solved, so no surrogate stands between the solver and a lookup."
    if view.manifest.setup == IMPORTED and has_grid:
        return "The imported rows are a multilinear table already. `compare` scores the surrogate against it."
    if view.manifest.setup == IMPORTED:
        return f"{lead}, since the imported rows fill no grid."
    if has_grid:
        return (
            "There are too few check runs to compare with a multilinear table. "
            f"For that, set check = {SUGGESTED_CHECKS} in the study's [compare], and run it again."
        )
    if view.manifest.progress.get("table"):
        return f"{lead}: too many cells of the study's table have failed, are excluded or are still to run."
    corners = 2 ** len(view.inputs)
    if corners > max(len(training_runs(view)), MAX_SPARE_CORNERS):
        return f"{lead}: the smallest one of {len(view.inputs)} axes needs {corners:,} runs."
    return (
        f"{lead}. For one, set table = true and check = {SUGGESTED_CHECKS} in the study's [compare], "
        "and run it again."
    )


def about_exported_table(
    view: View, table: Errors, surrogate: Errors, is_measured: bool, values: Array
) -> str:
    """Give the error of the table that a simulator gets, and say if its breakpoints are what limits it."""
    if not table:
        return ""
    sizes = ", ".join(f"{name} {rmse:.2g}" for name, rmse in table.items())
    kind = "an RMS" if is_measured else "an estimated RMS"
    words = f"The exported table, which is what a simulator gets, has {kind} error of {sizes}."
    if has_measurements(view):
        words = (
            f"Without the measurements, the exported table has {kind} error of {sizes} against the solver."
        )
    elif view.has_cube and (least_trusted(view.cube, view.outputs) == CellSource.SOLVED).all():
        words += " Every cell is a run, so it is a plain table, and all that error lies between breakpoints."
    rounding = _rounding(values)
    ratios = {
        name: (table[name] + rounding) / (surrogate[name] + rounding) for name in table if name in surrogate
    }
    worst = max(ratios, key=ratios.__getitem__, default=None)
    if worst and ratios[worst] > COARSE_TABLE:
        cure = "add breakpoints, or export" if view.has_cube else "export"
        words += (
            f" Its straight lines make the error in {worst} {_times(ratios[worst])} the surrogate's. "
            f"For less, {cure} with a tolerance."
        )
    return words


def _costs(view: View, baseline: Baseline) -> str:
    """Set the baseline's cost beside the surrogate's. Seconds decide where both are known and matter."""
    theirs, ours = baseline.cost, Cost.of(training_runs(view))
    lead = f"The baseline is a {baseline.description},"
    source = " and a low-fidelity source" if view.manifest.low_fidelity else ""
    if baseline.has_same_runs:
        extra = " Only the surrogate also has a low-fidelity source." if source else ""
        return f"{lead} of the same runs: {_cost_words(ours)}.{extra}"
    both = f"{_cost_words(theirs)}, against the surrogate's {_cost_words(ours)}{source}"
    ratio = theirs.results / ours.results
    if theirs.seconds and ours.seconds:
        is_quick = min(theirs.seconds / theirs.results, ours.seconds / ours.results) < QUICK_RESULT
        if is_quick and 1 / EQUAL_COST <= ratio <= EQUAL_COST:
            return f"{lead} of about as many runs: {both}."
        ratio = theirs.seconds / ours.seconds
    if 1 / EQUAL_COST <= ratio <= EQUAL_COST:
        return f"{lead} at about equal cost: {both}."
    unequal = f"{_times(ratio)} as much" if ratio > 1 else f"only {ratio:.0%} as much"
    return f"{lead} and is not of equal cost. It took {unequal}: {both}."


def _cost_words(cost: Cost) -> str:
    if not cost.seconds:
        return f"{cost.results:,} results"
    seconds = f"{cost.seconds:,.0f}" if cost.seconds >= 10 else f"{cost.seconds:.2g}"
    return f"{cost.results:,} results in {seconds} s"


def _times(ratio: float) -> str:
    return f"{ratio:.1f} x" if ratio < 100 else "over 100 x"


def _rounding(values: Array) -> float:
    return 1e-12 * float(np.nanmax(np.abs(values), initial=1e-200))
