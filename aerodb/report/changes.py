"""Shows what has changed between two databases or releases, as text and as a page."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from aerodb.assessment.changes import Movement
from aerodb.report.plain_text import aligned, conditions_text
from aerodb.study.envelope import Axis
from aerodb.support.errors import InputError
from aerodb.support.files import refuse_url, write_text

MAX_CASES_LISTED, MAX_CASES_ON_PAGE, MAX_LEVELS = 5, 500, 25
GENERATOR = '<meta name="generator" content="aerodb diff">'


def changes_text(changes: Mapping[str, Any]) -> str:
    """Write the changes as `aerodb diff` prints them."""
    lines = [
        f"From {changes['from']} to {changes['to']}.",
        *filter(None, [changes["note"]]),
        _counts(changes),
    ]
    for kind in ("rejected", "restored", "failed"):
        for case in changes["cases"][kind][:MAX_CASES_LISTED]:
            why = f": {case['reason']}" if case["reason"] else ""
            lines.append(f"  {kind} {case['id']}, at {conditions_text(case['where'])}{why}")
    lines += (
        ["Set-up:", *(f"  {each}" for each in changes["setup"])]
        if changes["setup"]
        else ["The set-up is the same."]
    )
    if changes["not_compared"]:
        return "\n".join([*lines, f"The tables are not compared. {changes['not_compared']}"])
    return "\n".join([*lines, _heading(changes), aligned(_rows(changes), 160)])


def write_changes(changes: Mapping[str, Any], movement: Movement | None, path: Path) -> None:
    """Write the page, which has no script and works offline. Only an earlier such page is replaced."""
    refuse_url(path, "to")
    if path.exists() and not (path.is_file() and GENERATOR.encode() in path.read_bytes()[:1000]):
        raise InputError(f"{path}: is there already, and is no page of changes. Choose another name.")
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")), autoescape=True, trim_blocks=True
    )
    page = pages.get_template("changes.html").render(
        changes=changes,
        generator=GENERATOR,
        counts=_counts(changes),
        heading=_heading(changes),
        rows=_rows(changes),
        maps=[_map(movement, name) for name in movement.outputs if changes["outputs"][name]["rms"]]
        if movement
        else [],
        conditions_text=conditions_text,
        most=MAX_CASES_ON_PAGE,
    )
    write_text(path, page)


def _counts(changes: Mapping[str, Any]) -> str:
    counts = [f"{len(cases)} {kind}" for kind, cases in changes["cases"].items() if cases]
    return f"Cases: {', '.join(counts)}." if counts else "The cases are the same."


def _heading(changes: Mapping[str, Any]) -> str:
    return (
        f"Change of the table at {changes['points']:,} points, against the error bars of {changes['from']}:"
    )


def _rows(changes: Mapping[str, Any]) -> list[list[str]]:
    rows = [["", "RMS", "largest", "at", "in stds", "outside the 95% band"]]
    for name, moved in changes["outputs"].items():
        if not moved["rms"]:
            rows.append([name, "0", "0", "", "", ""])
            continue
        std = "it had none" if moved["stds"] is None else f"{moved['stds']:.1f} x {moved['std']:.2g}"
        sizes = f"{moved['rms']:.2g}", f"{moved['largest']:+.3g}"
        rows.append([name, *sizes, conditions_text(moved["where"]), std, f"{moved['share_beyond']:.1%}"])
    return rows


def _map(movement: Movement, name: str) -> dict[str, Any]:
    """Lay an output's change out over the two finest axes. A cell has the largest change along the others."""
    axes, column = movement.envelope.varying, movement.outputs.index(name)
    shown = sorted(range(len(axes)), key=lambda at: -len(axes[at].breakpoints))[:2]
    (tops, across), (sides, down) = [
        *(_places(axes[at], movement.points[:, at]) for at in shown),
        ([""], np.zeros(len(movement.points), int)),
    ][:2]
    change, is_beyond = movement.change[:, column], movement.is_beyond[:, column]
    cells: list[list[dict[str, Any] | None]] = [[None] * len(tops) for _ in sides]
    largest = np.abs(change).max()
    for row in np.argsort(np.abs(change)):
        cells[down[row]][across[row]] = {
            "change": change[row],
            "share": change[row] / largest,
            "beyond": is_beyond[row],
        }
    return {
        "output": name,
        "across": axes[shown[0]].name,
        "down": axes[shown[1]].name if shown[1:] else "",
        "tops": tops,
        "rows": list(zip(sides, cells))[::-1],
    }


def _places(axis: Axis, values: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Name some of an axis's breakpoints, and give the nearest of them to each value."""
    levels = np.array(axis.breakpoints)
    levels = levels[np.unique(np.linspace(0, len(levels) - 1, MAX_LEVELS).round().astype(int))]
    names = list(axis.spelled(levels)) if axis.labels else [f"{level:.4g}" for level in levels]
    return names, np.searchsorted((levels[1:] + levels[:-1]) / 2, values)
