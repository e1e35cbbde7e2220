"""Puts a list of cases, one case in full, and a dry run into plain text."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aerodb.report.plain_text import aligned, conditions_text
from aerodb.support.text import duration

HISTORY_ROWS, LOG_LINES, CASES_SHOWN = 8, 12, 5


def cases_text(cases: pd.DataFrame) -> str:
    """Lay cases out in columns, a line for each, without the columns that are empty."""
    columns = []
    for name, column in cases.items():
        cells = [_cell(value) for value in column.tolist()]
        if any(cells):
            width = max(len(str(name)), *map(len, cells))
            columns.append([cell.ljust(width) for cell in (str(name), *cells)])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns))


def _cell(value: object) -> str:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, float):
        return f"{value:.6g}" if value == value else ""
    return str(value) if isinstance(value, int) else ""


def case_text(case: Mapping[str, Any]) -> str:
    """Write one case as `aerodb cases show` prints it."""
    name = f"Case {case['id']}" if case["id"] else "A case"
    lines = [f"{name}, at {conditions_text(case['conditions'])}: {case['status']}."]
    facts = {key.replace("_", " "): value for key, value in case.items() if isinstance(value, str) and value}
    facts = {"results": conditions_text(case["outputs"]), **facts, "seconds": _cell(case["seconds"])}
    lines.append(
        aligned(
            [[key, text] for key, text in facts.items() if text and key not in ("status", "log tail")], 10_000
        )
    )
    if case["attempts"]:
        rows = [
            [str(each["id"]), each["finished"], each["status"], _summary(each)] for each in case["attempts"]
        ]
        lines += ["Earlier runs of it:", aligned(rows)]
    if case["verdicts"]:
        lines += [
            "Verdicts:",
            aligned([[each[key] for key in ("when", "verdict", "by", "why")] for each in case["verdicts"]]),
        ]
    if history := case["history"]:
        count = min(map(len, history.values()))
        steps = np.unique(np.linspace(0, count - 1, HISTORY_ROWS).round().astype(int))
        rows = [[str(step + 1), *(_cell(curve[step]) for curve in history.values())] for step in steps]
        lines += ["History:", aligned([["step", *history], *rows])]
    if case["log_tail"]:
        lines += ["Its log ends:", *(f"  {line}" for line in case["log_tail"].splitlines()[-LOG_LINES:])]
    return "\n".join(lines)


def _summary(attempt: Mapping[str, Any]) -> str:
    return "; ".join(
        filter(None, [conditions_text(attempt["outputs"]), attempt["reason"], attempt["changed_settings"]])
    )


def dry_run_text(plan: Mapping[str, Any]) -> str:
    """Write what a run would do."""
    lines = [f"{plan['database']}: {plan['kept']} stored runs count."]
    if plan["set_aside"]:
        lines.append(
            f"{plan['set_aside']} would be set aside, and stay in the log, since {plan['why']} changed."
        )
    parts = [f"{count} {kind}" for kind, count in plan["counts"].items() if count]
    if not parts:
        return "\n".join([*lines, "No case would be run."])
    lines.append(
        f"{'Up to ' if plan['is_ceiling'] else ''}{plan['cases']} cases would be run: {', '.join(parts)}."
    )
    lines += [f"  {conditions_text(case)}" for case in plan["first"][:CASES_SHOWN]]
    lines += [f"  and {plan['cases'] - CASES_SHOWN} more"] if plan["first"][CASES_SHOWN:] else []
    lines += [f"{plan['left']} more would be left for a later run."] if plan["left"] else []
    if plan["solver_seconds"] is None:
        return "\n".join(
            [*lines, "No case has been timed yet. To learn the cost, run a few first with --cases."]
        )
    whole, each = duration(plan["solver_seconds"]), duration(plan["seconds_per_case"])
    cost = f"The likely cost is {whole} of the solver, at {each} a case"
    workers = (
        f", or {duration(plan['wall_seconds'])} on {plan['workers']} workers" if plan["workers"] > 1 else ""
    )
    return "\n".join([*lines, f"{cost}{workers}."])
