"""Reads the conditions that a file's name states, as foil_Re100k.csv does."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import PurePath

from aerodb.importing.imported_table import ImportedTable
from aerodb.study.envelope import Case
from aerodb.support.advice import VALUE, option
from aerodb.support.notes import Note, Severity

_START, _END = r"(?<![a-z])", r"(?![a-z\d]|[.,]\d)"
_REYNOLDS = re.compile(rf"{_START}re[ _=-]?(\d+(?:[.p]\d+)?(?:e\+?\d\d?)?)([km]?){_END}")
_MACH = re.compile(rf"{_START}(?:mach[ _=-]?(\d[.p]\d+)|ma?[ _=]?(0[.p]\d+)){_END}")
_MULTIPLES = {"": 1, "k": 1e3, "m": 1e6}
REYNOLDS_RANGE = (5e3, 1e9)  # A number outside it is in some unit that the name does not give.


def with_named_conditions(
    tables: Mapping[str, ImportedTable], known: Collection[str]
) -> tuple[dict[str, ImportedTable], list[Note]]:
    """Give tables the conditions that only their names state.

    A condition counts if it is among the `known` inputs of the database, or for a new database if every table
    states it one way or the other.
    """
    named = {label: conditions_in_name(label) for label in tables}
    wanted = known or set.intersection(*({*table.inputs, *named[label]} for label, table in tables.items()))
    completed, notes = {}, []
    for label, table in tables.items():
        added = {
            name: value for name, value in named[label].items() if name in wanted and name not in table.frame
        }
        completed[label] = replace(table, frame=table.frame.assign(**added), inputs=[*table.inputs, *added])
        notes += [
            Note(
                "condition-in-name",
                f"{label}: {name} {value:g} is taken from the file's name.",
                Severity.INFO,
                subject=label,
                cure=f"If that is wrong, give {option('set', {name: VALUE})}.",
            )
            for name, value in added.items()
        ]
    return completed, notes


def conditions_in_name(path: str) -> Case:
    """Give the Reynolds and Mach numbers that a file's name states beyond doubt.

    >>> conditions_in_name("runs/foil_Re1.5M_M0.30.csv")
    {'reynolds': 1500000.0, 'mach': 0.3}
    >>> conditions_in_name("onera_M6_core2024_Re100.csv")
    {}
    """
    name, conditions = PurePath(path).name.lower(), {}
    reynolds, mach = _REYNOLDS.findall(name), _MACH.findall(name)
    if len(reynolds) == 1:
        digits, multiple = reynolds[0]
        value = float(digits.replace("p", ".")) * _MULTIPLES[multiple]
        if REYNOLDS_RANGE[0] <= value <= REYNOLDS_RANGE[1]:
            conditions["reynolds"] = value
    if len(mach) == 1:
        conditions["mach"] = float("".join(mach[0]).replace("p", "."))
    return conditions
