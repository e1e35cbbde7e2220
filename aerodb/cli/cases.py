"""The commands that list, judge and repeat a database's cases."""

import json
import signal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Argument, Option

from aerodb.cli import arguments
from aerodb.cli.arguments import Folder, Json, Release, Workers
from aerodb.support.errors import AerodbError, InputError

if TYPE_CHECKING:
    from aerodb.campaign.case_list import Pick

MAX_SHOWN = 20

Words = Annotated[
    list[str] | None,
    Argument(metavar="[PICK]...", help="Ids, and conditions such as mach=2, alpha=0:8 or alpha=0,4."),
]
Status = Annotated[
    str | None,
    Option(metavar="WORD", help="Such as failed, diverged, doubtful, suspect, rejected, running or queued."),
]
Why = Annotated[str, Option(metavar="TEXT", help="The reason, which is kept in the log.", show_default=False)]
By = Annotated[str | None, Option(metavar="NAME", help="Who says so.  [default: your login]")]
Settings = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="An option, or a line of the template, for these cases alone."
    ),
]
Study = Annotated[Path | None, Option(metavar="FILE", help="The database's study, if it has moved.")]

app = typer.Typer(
    help="List, judge and repeat a database's cases.", no_args_is_help=True, rich_markup_mode=None
)


@app.command("list")
def list_(
    database: Folder,
    words: Words = None,
    status: Status = None,
    release: Release = None,
    as_json: Json = False,
) -> None:
    """Print a row for each case, running and queued ones too."""
    from aerodb.campaign.case_list import listed_cases
    from aerodb.estimation.view import open_view
    from aerodb.report.case_text import cases_text

    view = open_view(arguments.located(database, release))
    cases = listed_cases(view, _pick(words, status))
    if as_json:
        typer.echo(cases.to_json(orient="records", double_precision=15))
    elif cases.empty:
        typer.echo(f"No case is {status}." if status else "There is no case yet.", err=True)
    else:
        typer.echo(cases_text(cases))


@app.command()
def show(
    database: Folder,
    words: Words = None,
    status: Status = None,
    release: Release = None,
    as_json: Json = False,
) -> None:
    """Print a case in full: its runs, its verdicts, its history, its log and its folder."""
    from aerodb.campaign.case_list import case_details, picked
    from aerodb.estimation.view import open_view
    from aerodb.report.case_text import case_text

    view = open_view(arguments.located(database, release))
    cases = picked(view, _pick(words, status))
    if len(cases) > (1 if as_json else MAX_SHOWN):
        raise InputError(
            f"That picks {len(cases)} cases. Name one by its id, which `aerodb cases list` gives."
        )
    details = case_details(view, cases)
    typer.echo(json.dumps(details[0], indent=1) if as_json else "\n\n".join(map(case_text, details)))


@app.command()
def reject(
    database: Folder, words: Words = None, status: Status = None, why: Why = "", by: By = None
) -> None:
    """Take converged cases out of the fit and the table. It needs --why."""
    _overrule(database, _pick(words, status), "rejected", why, by)


@app.command()
def accept(
    database: Folder, words: Words = None, status: Status = None, why: Why = "", by: By = None
) -> None:
    """Overrule a rejection, a doubt or a suspicion."""
    _overrule(database, _pick(words, status), "accepted", why, by)


@app.command()
def undo(database: Folder, words: Words = None, status: Status = None, why: Why = "", by: By = None) -> None:
    """Take back the last verdict on some cases."""
    _overrule(database, _pick(words, status), "undone", why, by)


@app.command()
def rerun(
    database: Folder,
    words: Words = None,
    status: Status = None,
    settings: Settings = None,
    study: Study = None,
    workers: Workers = None,
) -> None:
    """Run cases afresh, perhaps with a setting changed for them alone."""
    _repeat(database, _pick(words, status), True, settings, study, workers)


@app.command()
def extend(
    database: Folder,
    words: Words = None,
    status: Status = None,
    settings: Settings = None,
    study: Study = None,
    workers: Workers = None,
) -> None:
    """Run cases on from their restart files."""
    _repeat(database, _pick(words, status), False, settings, study, workers)


def _pick(words: list[str] | None, status: str | None) -> "Pick":
    from aerodb.campaign.case_list import Pick

    ids = [part for word in words or () if "=" not in word for part in word.split(",")]
    for word in ids:
        if not (word.isascii() and word.isdecimal() and len(word) < 19):
            raise InputError(
                f"{word!r:.40} is neither a case's id nor a condition. Write one as 12, or as mach=2."
            )
    conditions = arguments.pairs([word for word in words or () if "=" in word], "pick")
    return Pick([*map(int, ids)], conditions, status and status.lower())


def _overrule(database: str, pick: "Pick", verdict: str, why: str, by: str | None) -> None:
    from aerodb.campaign.overruling import overrule
    from aerodb.cli.ending import held_notes
    from aerodb.storage.verdicts import Verdict
    from aerodb.support.text import listed

    with held_notes():
        ids = overrule(arguments.located(database), pick, Verdict(verdict), why, by)
    deed = "Undid the last verdict on" if verdict == Verdict.UNDONE else verdict.capitalize()
    cases = f"case {ids[0]}" if len(ids) == 1 else f"{len(ids)} cases: {listed(ids)}"
    typer.echo(f"{deed} {cases}. The model, the table and the report are made again.", err=True)


def _repeat(
    database: str,
    pick: "Pick",
    afresh: bool,
    settings: list[str] | None,
    study: Path | None,
    workers: int | None,
) -> None:
    from aerodb.campaign.run_options import RunOptions
    from aerodb.cli.ending import held_notes
    from aerodb.cli.progress import progress_bar
    from aerodb.flows.launch import repeat_cases
    from aerodb.report.case_text import cases_text

    folder, changed = arguments.located(database), arguments.pairs(settings, "--set")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with progress_bar() as watch, held_notes():
            cases = repeat_cases(folder, pick, afresh, changed, study, RunOptions(workers, watch=watch))
    except KeyboardInterrupt:
        raise AerodbError(
            "Stopped. What had finished is stored, and the other cases are as they were."
        ) from None
    typer.echo(cases_text(cases))
