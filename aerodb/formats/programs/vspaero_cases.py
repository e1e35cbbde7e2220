"""Parses VSPAERO's .history and .stab files, in which each case has a heading and then its tables."""

import re
from dataclasses import dataclass, field

from aerodb.formats.programs.printout import Cells, printed_lines, printed_number
from aerodb.support.errors import InputError

SIZES = ("Sref", "Cref", "Bref", "Xcg", "Ycg", "Zcg")
FLOW = ("Mach", "AoA", "Beta")
RATES = ("Roll__Rate", "Pitch_Rate", "Yaw___Rate")

_STEP = re.compile(r"[-+]?[\d.]")


@dataclass
class SolverCase:
    """One flight condition, with VSPAERO's own names. Its table is either a history or a set of steps."""

    line: int
    heading: Cells = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    history: list[Cells] = field(default_factory=list)
    base: Cells = field(default_factory=dict)  # the unperturbed case of a stability run
    steps: dict[str, float | str] = field(default_factory=dict)  # each perturbation's size, in order
    derivatives: dict[str, Cells] = field(default_factory=dict)  # by coefficient, and then by variable
    is_cut: bool = False  # The file stops within its table.


def solver_cases(text: str) -> list[SolverCase]:
    """Sort the lines into cases."""
    lines = printed_lines(text)
    last = max((number for number, line in enumerate(lines, 1) if line), default=0)
    cases: list[SolverCase] = []
    heading: Cells = {}
    variables: list[str] = []
    table = ""  # the first word of the header above this line, while that table lasts
    for number, line in enumerate(lines, 1):
        words = line.replace(" Residual", "_Residual").split()
        if not words or words[0].startswith("#"):
            continue
        if (name := words[0].rstrip("_:")) in (*SIZES, *FLOW, *RATES) and len(words) in (2, 3):
            heading[name], table = printed_number(words[1]), ""
        elif (words[0] in ("Iter", "Time") and "AoA" in words) or words[:2] == ["Case", "Delta"]:
            cases.append(SolverCase(number, heading, words))
            heading, table = {}, words[0]
        elif words[:2] == ["Coef", "Total"] and cases:
            variables, table = words[2:], "Coef"
        elif table == "Coef" and len(words) == len(variables) + 2 and number < len(lines):
            cases[-1].derivatives[words[0]] = dict(zip(variables, map(printed_number, words[2:])))
        elif table == "Case":
            _add_step(cases[-1], words, number, number == len(lines))
        elif table in ("Iter", "Time") and _STEP.match(words[0]):
            _add_iteration(cases[-1], words, number, number == last)
        elif table in ("Iter", "Time") and len(words) < len(cases[-1].columns) - 1:
            table = ""
        elif table in ("Iter", "Time"):
            raise InputError(f"line {number}: is within a table, and is not one of its rows. Correct it.")
    return cases


def _add_iteration(case: SolverCase, words: list[str], number: int, is_last: bool) -> None:
    case.is_cut = is_last and len(words) < len(case.columns)
    if case.is_cut:
        return
    if len(words) != len(case.columns):
        raise InputError(
            f"line {number}: has {len(words)} values under {len(case.columns)} names. Correct it."
        )
    case.history.append(dict(zip(case.columns, map(printed_number, words))))


def _add_step(case: SolverCase, words: list[str], number: int, has_no_end: bool) -> None:
    """Read a row of a name, a step, its unit and the coefficients. The name may hold spaces."""
    names = case.columns[3:]
    label, cells = words[: -len(names)], words[-len(names) :]
    if has_no_end:
        case.is_cut = True
    elif len(label) >= 3 and isinstance(printed_number(label[-1]), str) and _STEP.match(label[-2]):
        if case.base:
            case.steps["_".join(label[:-2])] = printed_number(label[-2])
        elif label[0].startswith("Base"):
            case.base = dict(zip(names, map(printed_number, cells)))
    elif words[0].strip("*"):
        raise InputError(f"line {number}: must give a case, its step, a unit and {len(names)} coefficients.")
