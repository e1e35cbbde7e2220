"""Reduces a solver's iteration history to one result for each case, judged as a run of aerodb's own is."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import INPUTS, LOADS, QUANTITIES, plain_spelling
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.columns import Column, Columns
from aerodb.solvers.case_directory.convergence import Assessment, assess_history
from aerodb.study.result import Status
from aerodb.support.arrays import Array

TOLERANCE = 0.005  # as a CFD study has it

_COUNTER = re.compile(r"(inner|outer|time)?(it|iter|iteration)|timestep|cycle")


@dataclass
class JudgedHistory:
    """The last row of each case, with a mean in place of any output that swings."""

    rows: pd.DataFrame
    failures: dict[int, str] = field(default_factory=dict)  # by row, why it is no result
    swings: dict[int, str] = field(default_factory=dict)


def iteration_counter(columns: Columns) -> Column | None:
    """Find the column that counts a solver's iterations, which rises from most rows to the next."""
    is_openfoam = "Cl(f)" in columns.sheet.headers  # Its counter is called Time.
    for column in columns.numeric:
        if _COUNTER.fullmatch(plain_spelling(column.label)) or (is_openfoam and column.label == "Time"):
            rises = np.diff(columns.cells(column)) > 0
            if rises.sum() > len(rises) / 2:
                return column
    return None


def with_given_conditions(columns: Columns, options: ReadOptions) -> Columns:
    """Give a history that has no column for an input the conditions that the user has set."""
    has_input = options.inputs or any(column.name in INPUTS for column in columns.numeric)
    if has_input or not options.fixed or not iteration_counter(columns):
        return columns
    for name, value in options.fixed.items():
        columns.sheet.add_column(name, np.full(len(columns.sheet.values), value))
    return Columns(replace(columns.sheet, axes=list(options.fixed)), options.units)


def judged_history(rows: pd.DataFrame, inputs: list[str], outputs: list[str]) -> JudgedHistory | None:
    """Judge each case by its iterations. Give None if the rows are no history, since each is a case."""
    starts_case = rows[inputs].ne(rows[inputs].shift()).any(axis=1)
    if starts_case.all():
        return None
    cases = rows.groupby(starts_case.cumsum())
    judged = JudgedHistory(cases.tail(1).copy())
    for _, history in cases:
        last = history.index[-1]
        forces = {name: values.to_numpy() for name in outputs if len(values := history[name].dropna())}
        assessment = _assess(forces)
        if assessment.status is not Status.CONVERGED:
            judged.failures[last] = f"{assessment.status.replace('_', ' ')}: {assessment.reason}"
        elif assessment.method == "oscillating":
            judged.rows.loc[last, list(forces)] = [assessment.outputs[name] for name in forces]
            widest = max(assessment.noise, key=lambda name: assessment.noise[name])
            judged.swings[last] = f"{widest} swings by {assessment.noise[widest]:.2g}"
    return judged


def _assess(forces: dict[str, Array]) -> Assessment:
    """Judge a history that may have been stopped as soon as it settled, by a test that it does not show."""
    assessment = assess_history(forces, TOLERANCE, may_thrust=True)
    if assessment.unfinished and all(_last_step_is_small(name, values) for name, values in forces.items()):
        stopped_early = assess_history(forces, TOLERANCE, residuals_met=True, may_thrust=True)
        if stopped_early.method == "steady":
            return stopped_early
    return assessment


def _last_step_is_small(name: str, values: Array) -> bool:
    size = max(QUANTITIES[name].scale if name in LOADS else 0.0, abs(values[-1]), 1e-6)
    return len(values) > 2 and abs(values[-1] - values[-2]) < 0.2 * TOLERANCE * size
