"""QBlade's polar files (.plr), which have a group of columns for each Reynolds number, side by side."""

import re

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import (
    PADDING,
    cells_of,
    cut_short_warnings,
    leading_numbers,
    numbered_lines,
    read_rows,
    rotor_table_warnings,
)
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.errors import InputError

_NAMES = {"CL": "cl", "CD": "cd", "CM": "cm"}
_REYNOLDS = re.compile(r'^[ \t"]*REYNOLDS[ \t,;"]+\d', re.MULTILINE)


def recognises(text: str) -> bool:
    head = text[:5000]
    return "QBlade Multi RE Polar File" in head or ("POLARNAME" in head and bool(_REYNOLDS.search(head)))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read each Reynolds number's group of columns as rows of its own."""
    lines = [(line_number, cells_of(line)) for line_number, line in numbered_lines(text)]
    keywords = [cells[0].upper() if cells else "" for _, cells in lines]
    if "AOA" not in keywords or "REYNOLDS" not in keywords[: keywords.index("AOA")]:
        raise InputError(
            "is not a whole QBlade polar file, which has a REYNOLDS line and then a header that starts "
            "with AOA. Export it again."
        )
    start = keywords.index("AOA")
    reynolds = leading_numbers(lines[keywords.index("REYNOLDS")][1][1:])
    header_line, header = lines[start]
    header = [cell for cell in header if cell.lower() not in ("[deg]", "[°]", "[-]")]
    group = _group(header_line, [name.upper() for name in header[1:]], reynolds)
    needed = [0, *(place for place, name in enumerate(header) if name.upper() in _NAMES)]
    warnings = cut_short_warnings(text)
    table, numbers = read_rows(lines[start + 1 :], len(header), needed, options, warnings)
    warnings += rotor_table_warnings(table)
    polars = np.hsplit(table[:, 1:], len(reynolds))
    values = np.vstack([np.column_stack([table[:, 0], polar]) for polar in polars])
    headers = ["alpha", *(_NAMES.get(name, name) for name in group)]
    sheet = Sheet("QBlade polar", headers, values, numbers * len(reynolds), warnings=warnings, is_lookup=True)
    sheet.reference, sheet.airfoil = QUARTER_CHORD, _airfoil(text)
    if any(reynolds):
        sheet.add_column("reynolds", np.repeat(reynolds, len(table)))
    else:
        sheet.notes.append("its Reynolds number is 0, which is taken as not stated")
    return sheet


def _group(line_number: int, names: list[str], reynolds: list[float]) -> list[str]:
    """Give the names of the columns that each Reynolds number has."""
    group = names[: len(names) // max(len(reynolds), 1)]
    if group[:2] != ["CL", "CD"] or len(set(group)) < len(group) or names != group * len(reynolds):
        raise InputError(
            f"line {line_number}: should have the columns CL, CD and CM once for each number on the "
            f"REYNOLDS line, which has {len(reynolds)}. Correct one of the two lines."
        )
    if len(set(reynolds)) < len(reynolds):
        raise InputError("REYNOLDS: has the same number for two polars. Correct it, or export each alone.")
    return group


def _airfoil(text: str) -> str:
    """Give the airfoil's name, for which the file may have the path of its outline."""
    before, found, _ = text.partition("FOILNAME")
    path = before.rpartition("\n")[2].strip(PADDING) if found else ""
    return re.split(r"[/\\]", path)[-1].removesuffix(".afl")
