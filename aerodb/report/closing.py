"""The few lines that end a run: what was made, one table of errors, each note once, and the next command."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aerodb.report.plain_text import aligned
from aerodb.report.reality_text import typical_rows
from aerodb.support.notes import Note, distinct

MAX_LINES = 15
MAX_NOTE_LINES = 3
MAX_OUTPUTS = 6  # More columns would not fit a terminal.
UNFINISHED = "The study is not finished, and the next run carries on."


def closing_lines(
    folder: Path, summary: Mapping[str, Any], notes: Sequence[Note], command: str, width: int
) -> list[str]:
    """Close the run of one database. `notes` are its exports', and `command` is the one to try next."""
    written = [_within(folder, note.subject) for note in notes if note.code == "written"]
    head = [
        *_wrapped(counts_sentence(summary), width, 2),
        *_wrapped(f"Wrote {folder}: {', '.join(['report.html', *written])}.", width, 2),
    ]
    head += _error_table(summary, width)
    warnings = [*_failure_notes(summary), *(Note(**fields) for fields in summary["notes"]), *notes]
    return head + _notes_within(warnings, MAX_LINES - len(head) - 1, width) + [f"Next: {command}"]


def closing_lines_of_many(
    summaries: Sequence[Mapping[str, Any]], folder: Path, command: str, width: int
) -> list[str]:
    """Close the run of a list of airfoils, whose databases are in `folder`."""
    shown = summaries[: MAX_LINES // 2]
    lines = [
        f"Wrote {len(summaries)} databases in {folder}.",
        *(_wrapped(counts_sentence(each), width, 1)[0] for each in shown),
    ]
    lines += [f"There are {len(summaries) - len(shown)} more."] if summaries[len(shown) :] else []
    warnings = [Note(**fields) for summary in summaries for fields in summary["notes"]]
    return lines + _notes_within(warnings, MAX_LINES - len(lines) - 1, width) + [f"Next: {command}"]


def counts_sentence(summary: Mapping[str, Any]) -> str:
    counts = "{name}: {runs} runs, {converged} converged, {failed} failed.".format_map(summary)
    return f"{counts} {UNFINISHED}" if summary["ended_by"] == "allowance" else counts


def _failure_notes(summary: Mapping[str, Any]) -> list[Note]:
    return [
        Note("failed-runs", f"{failure['count']} {failure['status']}: {failure['reason']}")
        for failure in summary["failures"][:1]
    ]


def _error_table(summary: Mapping[str, Any], width: int) -> list[str]:
    """Give each output's RMS error: the fit's, the table's, and against reality where that is known."""
    if not summary["error"]:
        return []
    names = summary["outputs"][:MAX_OUTPUTS]
    errors = {"of the fit": summary["error"]["rmse"], "of the table": summary["table_error"]["rmse"]}
    if measured := summary["measurements"]:
        errors["to measurements"] = {name: each["fused_rmse"] for name, each in measured["errors"].items()}
    rows = [["RMS error", *names]]
    rows += [
        [kind, *(f"{sizes[name]:.2g}" if sizes.get(name) is not None else "-" for name in names)]
        for kind, sizes in errors.items()
    ]
    rows += [["to a tunnel", *_typical(summary["typical_error"], names)]] if summary["typical_error"] else []
    return aligned(rows, width).splitlines()[: len(rows) + 1]


def _typical(typical: Mapping[str, Any], names: Sequence[str]) -> list[str]:
    """Give the solver's typical error in attached flow, which is usually far the largest of them."""
    attached = {row[0]: row[1] for row in typical_rows(typical)}
    return [attached.get(name, "-") for name in names]


def _notes_within(notes: Sequence[Note], room: int, width: int) -> list[str]:
    """Write as many of the warnings as there is room for, and count the rest."""
    blocks = [
        _wrapped(f"Warning: {note}", width, MAX_NOTE_LINES) for note in distinct(notes) if note.is_warning
    ]
    if sum(map(len, blocks)) <= room:
        return [line for block in blocks for line in block]
    lines: list[str] = []
    while len(lines) + len(blocks[0]) < room:
        lines += blocks.pop(0)
    return [*lines, f"Warnings not shown: {len(blocks)}. `aerodb status` and the exports have them."]


def _wrapped(text: str, width: int, most: int) -> list[str]:
    return textwrap.wrap(text, width, subsequent_indent="  ", max_lines=most, break_on_hyphens=False)


def _within(folder: Path, path: str) -> str:
    return (
        str(Path(path).relative_to(folder.absolute()))
        if Path(path).is_relative_to(folder.absolute())
        else path
    )
