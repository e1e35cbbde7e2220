"""Reads the numbers that a user's own program prints or writes: JSON, lines of name = value, or a table."""

import functools
import json
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from aerodb.aero.column_names import Claim, claims_of
from aerodb.aero.quantities import QUANTITIES
from aerodb.support.arrays import Array

Columns = dict[str, list[Any]]  # every value under each name, in the order given

_PAIR = re.compile(r"(\w+)[ \t]*[=:]\s*([^\s;]+?),?(?=[\s;]|$)")
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE)
_COUNTER = re.compile(r"i|n|t|it|(inner_|outer_|time_?)?(iter(ation)?|step|cycle)s?|time", re.IGNORECASE)
_RESIDUAL = re.compile(r"(.*[_\W])?(res|resid|residuals?|rms)([_\W\d].*)?|r_\d", re.IGNORECASE)


def read_json(text: str) -> Columns:
    return {name: value if isinstance(value, list) else [value] for name, value in json.loads(text).items()}


def read_pairs(text: str) -> Columns:
    """Gather the values of each `name = value`. A name that is printed again has a history."""
    found = defaultdict(list)
    for name, value in _PAIR.findall(text):
        found[name].append(value)
    # A line such as "cl: see above" is no value, unless it is all that there is.
    return {name: [*filter(_NUMBER.fullmatch, values)] or values[-1:] for name, values in found.items()}


def read_tables(text: str, outputs: Sequence[str]) -> list[Columns]:
    """Read each table, which is rows of numbers under a line of as many names. Other lines are passed over.

    Rows under a header that is printed again, as it is after a restart, carry on the same table.
    """

    @functools.cache
    def known_names(names: tuple[str, ...]) -> int:
        return len(claims_of(names)) + sum(name.lower() in map(str.lower, outputs) for name in names)

    tables: dict[tuple[str, ...], list[list[str]]] = {}
    lines_of_names: list[tuple[str, ...]] = []  # since the last row
    header: tuple[str, ...] = ()
    for line in text.splitlines():
        cells = [cell.strip("\"'") for cell in re.split(r"[\s,;|]+", line.strip(" \t#%|,;"))]
        if not any(map(_NUMBER.fullmatch, cells)):
            lines_of_names += [tuple(cells)] if all(re.search(r"[^\W\d]", cell) for cell in cells) else []
        elif not (line.lstrip().startswith(("#", "%")) or _PAIR.search(line)):
            # A line of units, or a remark among the rows, may have as many words as the header has.
            fitting = [names for names in lines_of_names if len(names) == len(cells)]
            if len(header) == len(cells) and header in tables:
                fitting.append(header)
            header = max(fitting, key=known_names, default=header)
            if len(cells) == len(header) and _is_like(cells, tables.get(header)):
                tables.setdefault(header, []).append(cells)
                lines_of_names.clear()
    return [_as_columns(names, rows) for names, rows in tables.items()]


def is_history(columns: Columns) -> bool:
    """Tell whether the rows of a table are steps of a run, and not stations along a wing, say."""
    return any(map(_COUNTER.fullmatch, columns))


def residuals_of(columns: Columns) -> dict[str, Array]:
    """Pick the columns that are named as residuals are."""
    return {
        name: as_numbers(values)
        for name, values in columns.items()
        if _RESIDUAL.fullmatch(name) and values and all(_NUMBER.fullmatch(str(value)) for value in values)
    }


def as_numbers(values: list[Any]) -> Array:
    return np.array([str(value).lower().replace("d", "e") for value in values], float)


def values_of(output: str, found: Columns) -> list[Any]:
    """Give the values of an output, or none. Names are read together: `Cl` beside `CL` is not lift."""
    alike = [label for label in found if label.lower() == output.lower()]
    labels = alike
    if output in QUANTITIES:
        claims = claims_of(found)
        labels = [label for label, claim in claims.items() if claim == (output, Claim.PLAIN)]
        labels = [label for label in labels if label in alike] or labels
        if alike and not labels:
            meaning, spelling = claims[alike[0]][0], QUANTITIES[output].spellings.split()[0]
            raise ValueError(
                f"gave no {output}, since beside its other names {alike[0]} means {meaning}. "
                f"Ask for {meaning} in outputs, or print it as {spelling} if it is {output}"
            )
    if output in labels:
        return found[output]
    if any(found[label] != found[labels[0]] for label in labels):
        raise ValueError(f"{' and '.join(labels)} could each be {output}. Print the right one as {output}")
    return found[labels[0]] if labels else []


def _is_like(cells: list[str], rows: list[list[str]] | None) -> bool:
    """Tell whether a line has its numbers where a table's rows do, as "done in 3 s" has not."""
    return not rows or all(
        _NUMBER.fullmatch(cell) or not _NUMBER.fullmatch(above) or set(cell) == {"*"}  # Fortran's overflow
        for cell, above in zip(cells, rows[0])
    )


def _as_columns(names: tuple[str, ...], rows: list[list[str]]) -> Columns:
    found: Columns = {}
    for name, *column in zip(names, *rows):
        if found.setdefault(name, column) != column:
            raise ValueError(f"its table has two columns named {name}. Rename one")
    return found
