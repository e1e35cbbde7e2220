"""Rejects or accepts runs, and brings the model, the table and the study's exports into line."""

import getpass
from pathlib import Path

import pandas as pd

from aerodb.campaign.case_list import Pick, picked
from aerodb.estimation.fitting import MIN_RUNS, refit
from aerodb.estimation.view import View, open_view
from aerodb.exporting.delivery import StudyUnfinished
from aerodb.exporting.exporter import export
from aerodb.report.page import write_report
from aerodb.storage.lock import locked_database
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import note_fitted
from aerodb.storage.run_log import converged_runs
from aerodb.storage.run_writer import RunWriter
from aerodb.storage.selection import Selection
from aerodb.storage.verdicts import Verdict, verdict_rows
from aerodb.study.result import WITH_RESULT, Role
from aerodb.study.study import Export
from aerodb.support.advice import Interface, advising, option
from aerodb.support.errors import AerodbError, InputError

MAX_CHARACTERS = 1000  # of a reason, a note or a name


def overrule(folder: Path, pick: Pick, verdict: Verdict, why: str, by: str | None) -> list[int]:
    """Give a verdict on those of the picked runs that it would change, and return their ids."""
    require_pick(pick)
    why, by = statement(why, "why"), author(by)
    if verdict is Verdict.REJECTED and not why:
        raise InputError(f"{option('why')}: is needed. Say what is wrong with these cases.")
    with locked_database(folder):
        view = open_view(folder)
        ids = _open_to(verdict, picked(view, pick))[ROW_ID].tolist()
        left = converged_runs(view.runs[~view.runs[ROW_ID].isin(ids)], Role.TRAIN)
        if verdict is Verdict.REJECTED and len(left) < MIN_RUNS:
            raise InputError(f"That would leave {len(left)} runs, too few to fit. Nothing was changed.")
        writer = RunWriter(folder)
        writer.append(verdict_rows(ids, verdict, why, by))
        if view.inputs:
            refit(folder, view.manifest, Selection.of(view.manifest).runs(writer.log()))
            note_fitted(folder)
        view = open_view(folder)
        write_report(view)
        _renew_exports(view)
    return ids


def _renew_exports(view: View) -> None:
    """Write the study's exports again. One that stays as it was is an error, lest it be passed on."""
    stale = []
    for entry in view.manifest.provenance.get("exports", []):
        request = Export.model_validate(entry)
        path = view.folder / request.to
        try:
            with advising(Interface.STUDY_FILE):
                export(view, request, path, is_of_study=True)
        except InputError as error:
            why = "Finish the study, or remove the file." if isinstance(error, StudyUnfinished) else error
            if path.exists():
                stale.append(f"The verdict is stored, but {path} could not be renewed, and lacks it. {why}")
    if stale:
        raise AerodbError("\n".join(stale))


def require_pick(pick: Pick) -> None:
    if not pick:
        raise InputError(
            f"Pick the cases: by their ids, by conditions such as mach=2, or with {option('status')}."
        )


def statement(text: object, name: str) -> str:
    """Put a user's words for the record on one line."""
    if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
        raise InputError(f"{option(name)}: must be text of at most {MAX_CHARACTERS} characters.")
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def author(by: str | None) -> str:
    """Give the name under which something is recorded, which by default is the user's login."""
    try:
        return statement(by or getpass.getuser(), "by")
    except (KeyError, OSError):
        raise InputError(f"This account has no name. Say who you are with {option('by')}.") from None


def _open_to(verdict: Verdict, cases: pd.DataFrame) -> pd.DataFrame:
    """Select the runs that a verdict would change, and refuse if there are none."""
    has_result = cases["status"].isin(WITH_RESULT)
    if not has_result.any():
        raise InputError("Those cases have failed, so there is no result to judge. Rerun or extend them.")
    cases = cases[has_result & (cases["verdict"] != ("" if verdict is Verdict.UNDONE else verdict))]
    if cases.empty:
        state = "have no verdict to undo" if verdict is Verdict.UNDONE else f"are {verdict} already"
        raise InputError(f"Those cases {state}. Nothing was changed.")
    return cases
