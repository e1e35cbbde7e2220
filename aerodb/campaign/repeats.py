"""Runs stored cases again, or on from their restart files, perhaps with a setting changed for them alone."""

from __future__ import annotations

import copy
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from aerodb.aero.quantities import canonical_name
from aerodb.campaign.case_list import UNFINISHED, Pick, picked
from aerodb.campaign.overruling import require_pick
from aerodb.campaign.plan import Plan, check_study
from aerodb.campaign.run_options import Repeat
from aerodb.estimation.view import View
from aerodb.solvers import make_solver
from aerodb.solvers.base import Solver
from aerodb.solvers.case_directory.edits import check_edits
from aerodb.solvers.case_directory.solver import CaseDirectorySolver
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import IMPORTED
from aerodb.storage.run_log import points_of
from aerodb.support.advice import option
from aerodb.support.errors import InputError, error_context

StudySource = Path | Mapping[str, Any]


def plan_repeat(
    view: View, pick: Pick, afresh: bool, settings: Mapping[str, Any], study: StudySource | None
) -> tuple[StudySource, Path, Repeat]:
    """Check a rerun or an extension, and give the study, the folder and the request for its run."""
    require_pick(pick)
    manifest, cases = view.manifest, picked(view, pick)
    if manifest.release:
        raise InputError(f"{view.path}: is a release, which never changes. Name its database.")
    cases = cases[~cases["status"].isin(UNFINISHED) & (cases["origin"] == "")]
    if cases.empty or manifest.setup == IMPORTED:
        raise InputError(
            "Those cases are imported, or have yet to end. Only a solver's own runs can be repeated."
        )
    stored = manifest.provenance.get("study")
    if study is None and not (stored and Path(stored).is_file()):
        raise InputError(
            f"{view.path}: its study's file is not where it was. Name the study with {option('study')}."
        )
    study = Path(stored or "") if study is None else study
    out, plans = view.folder, check_study(study, view.folder)
    if "" not in plans:  # The study lists airfoils, and this is one's database.
        out, plans = view.folder.parent, check_study(study, view.folder.parent)
    plan = next((plan for plan in plans.values() if plan.folder == view.folder), None)
    if plan is None or (plan.manifest.subject, plan.manifest.envelope) != (
        manifest.subject,
        manifest.envelope,
    ):
        raise InputError(
            f"{view.path}: its study or its solver has changed since its last run, and a rerun would mix the "
            "two. Undo that, or run the study first. "
            f"To change a setting for these cases alone, give {option('set')}."
        )
    repeat = Repeat(str(view.folder), cases[ROW_ID].tolist(), afresh, _as_text(settings))
    for text, runs in by_settings(cases, repeat).items():
        solver = solver_with(plan, text)
        for case in [] if afresh else manifest.envelope.cases(points_of(runs, manifest)):
            if not (isinstance(solver, CaseDirectorySolver) and solver.can_extend(case)):
                where = manifest.envelope.where([case[name] for name in view.inputs])
                raise InputError(f"The case at {where} has left no files to go on from. Rerun it instead.")
        solver.close()
    return study, out, repeat


def by_settings(runs: pd.DataFrame, repeat: Repeat) -> dict[str, pd.DataFrame]:
    """Group the runs by the settings that each is to have. An extension keeps those that it had."""
    earlier = runs.reindex(columns=["changed_settings"], fill_value="")["changed_settings"]
    texts = [_as_text(_parsed("" if repeat.afresh else text) | _parsed(repeat.settings)) for text in earlier]
    return {str(text): rows for text, rows in runs.groupby(pd.Series(texts, runs.index))}


def solver_with(plan: Plan, settings: str) -> Solver[Any]:
    """Give a study's solver with some options, or lines of its template, changed, but the same set-up."""
    own, study, options, edits = plan.solver, plan.study, {}, {}
    if not settings:
        return own
    with error_context(option("set")):
        for name, value in _parsed(settings).items():
            if {name, canonical_name(name)} & {*own.axes, *own.defaults}:
                raise InputError(f"{name}: is a condition of the case, which a rerun keeps.")
            if name not in type(own.options).model_fields:
                edits[name] = value
            elif re.fullmatch(r"true|false|-?\d+(\.\d+)?([eE][-+]?\d+)?", value):
                options[name] = json.loads(value)
            else:
                raise InputError(
                    f"{name}: only a number or a switch can differ from case to case. Edit the study."
                )
        check_edits(own.template if isinstance(own, CaseDirectorySolver) else None, edits)
        solver = copy.copy(own)
        if options:
            section = {**plan.setup.record["solver"], **options}
            solver = make_solver(section, study.envelope, study.outputs, study.folder, None, study.reference)
        if solver.reference != own.reference:
            raise InputError("that would change the reference of these cases alone. Edit the study.")
    solver.stored_setup, solver.workspace, solver.watch = own.setup, own.workspace, own.watch
    solver.joined_workspaces = own.joined_workspaces
    if isinstance(solver, CaseDirectorySolver):
        solver.edits = edits
    return solver


def _as_text(settings: Mapping[str, Any]) -> str:
    """Write settings as the log keeps them, such as "cfl=10 iterations=900"."""
    words = [
        f"{name}={str(value).lower() if isinstance(value, bool) else value}"
        for name, value in settings.items()
    ]
    for word in words:
        if not re.fullmatch(r"[\w.-]{1,60}=[\w.+-]{1,40}", word, re.ASCII):
            raise InputError(
                f"{option('set')}: write {word!r:.60} as a name and one number or word, as in cfl=10."
            )
    return " ".join(words)


def _parsed(settings: str) -> dict[str, str]:
    return dict(word.split("=") for word in settings.split())
