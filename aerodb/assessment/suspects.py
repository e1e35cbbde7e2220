"""Finds the converged runs that their neighbours do not bear out."""

from dataclasses import dataclass, replace

import numpy as np

from aerodb.aero.quantities import QUANTITIES
from aerodb.estimation.view import View
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.run_log import converged_runs, points_of
from aerodb.study.envelope import row_numbers
from aerodb.study.result import Role
from aerodb.surrogates.model import is_tabular, training_data
from aerodb.surrogates.preprocessing import Scaling, merge_repeats
from aerodb.surrogates.suspects import find_suspects

NEGLIGIBLE = 0.002  # in cl, and in proportion for the other coefficients


@dataclass(frozen=True)
class SuspectRun:
    """A run, with the output that is furthest out."""

    id: int
    where: str
    output: str
    value: float
    expected: float
    score: float  # its miss, over what is usual among its neighbours
    is_fitted: bool  # A wild value is left out of the fit unasked.

    def __str__(self) -> str:
        return f"{self.output} is {self.value:.4g}, where its neighbours suggest {self.expected:.4g}"


def suspect_runs(view: View) -> list[SuspectRun]:
    """List them worst first, without those that someone has accepted."""
    view, runs = view.solver, converged_runs(view.runs, Role.TRAIN)
    if not view.inputs or len(runs) < 2 or is_tabular(view.model):
        return []
    model, envelope, points = view.model, view.manifest.envelope, points_of(runs, view.manifest)
    data, found = training_data(model), []
    unit = replace(data, x=Scaling.of(data.x, np.array([axis.log for axis in envelope.varying]))(data.x))
    errors = np.nan_to_num(np.where(model.outliers, model(data.x) - data.y, model.cv_errors()))
    for column, name in enumerate(view.outputs):
        known = np.flatnonzero(np.isfinite(data.y[:, column]))
        distinct, merged = merge_repeats(unit.columns([column]).rows(known))
        rows = known[np.unique(merged, return_index=True)[1]]
        negligible = NEGLIGIBLE * QUANTITIES[name].scale if name in QUANTITIES else 0.0
        judged = {
            rows[each.row]: (each.expected, each.score)
            for each in find_suspects(distinct, errors[rows, column], negligible)
        }
        for row in np.flatnonzero(model.outliers[:, column]):
            judged[row] = data.y[row, column] + errors[row, column], np.inf
        for row, (expected, score) in judged.items():
            repeats = runs[row_numbers(points, data.x[[row]]) == 0]
            for at in (repeats[name] - expected).abs().nlargest(1).index:
                if not runs["verdict"][at]:
                    where, is_fitted = envelope.where(data.x[row]), not model.outliers[row, column]
                    found.append(
                        SuspectRun(
                            int(runs[ROW_ID][at]), where, name, runs[name][at], expected, score, is_fitted
                        )
                    )
    worst: dict[int, SuspectRun] = {}
    for suspect in sorted(found, key=lambda suspect: -suspect.score):
        worst.setdefault(suspect.id, suspect)
    return list(worst.values())
