"""The drag (.DRG) and lift (.LFT) files of the UIUC Low-Speed Airfoil Tests.

A file has a block for each Reynolds number: that number, the count of its angles, a header, and the rows.
"""

import re
from dataclasses import dataclass, field

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import PADDING
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

MIN_PLACEHOLDER_ROWS = 3  # A true moment is never the same, to four places, at this many angles.

_REYNOLDS = re.compile(r"average\s+reynolds\s*#[^:]*:(.*)", re.I)
_COUNT = re.compile(r"number\s+of\s+angles[^:]*:(.*)", re.I)
_SWEEPS = re.compile(r"number\s+of\s+reynolds[^:]*:\W*(\d+)", re.I)
_HEADER = re.compile(r"alpha[\s/,;]+cl[\s/,;]+(cd|cm)\b", re.I)
_END = re.compile(r"tabulated from|file .* created", re.I)


@dataclass
class _Sweep:
    """One block of the file, as far as it has been read."""

    line: int
    stated: list[str] = field(default_factory=list)  # the Reynolds number, and then the count of angles
    third: str = ""  # the name of the column after alpha and cl
    rows: dict[int, str] = field(default_factory=dict)  # by line number


def recognises(text: str) -> bool:
    return bool(_REYNOLDS.search(text[:3000]) and _COUNT.search(text[:3000]))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read alpha, cl and either cd or cm, with each sweep's Reynolds number."""
    sweeps = _sweeps(text)
    if not sweeps:
        raise InputError("has no line 'Average Reynolds #:', with which each sweep of a UIUC file starts.")
    if len({sweep.third for sweep in sweeps} - {""}) > 1:
        raise InputError("holds both drag and lift sweeps. Keep the .DRG and the .LFT file apart.")
    blocks: list[Array] = []
    lines: list[int] = []
    warnings: list[str] = []
    for sweep in sweeps:
        reynolds, count = _heading(sweep)
        rows = _rows(sweep, options, warnings)
        if len(sweep.rows) != count:
            problem = f"the sweep at line {sweep.line} has {len(sweep.rows)} rows, and says it has {count}"
            if not options.skip_bad_rows:
                raise InputError(f"{problem}. Correct it, or give {option('skip_bad_rows', True)}.")
            warnings.append(problem)
        blocks.append(np.array([[reynolds, *row] for row in rows.values()], float).reshape(-1, 4))
        lines += rows
    if (stated := _SWEEPS.search(text)) and int(stated[1]) != len(sweeps):
        warnings.append(f"it says it has {stated[1]} Reynolds numbers, and has {len(sweeps)}")
    headers = ["reynolds", "alpha", "cl", sweeps[0].third]
    if sweeps[0].third == "cm" and (blanked := _blank_placeholders(blocks)):
        where = "every sweep" if len(blanked) == len(blocks) else f"the sweeps at Re {', '.join(blanked)}"
        warnings.append(f"Cm is one constant through {where}. That is no measurement, so it is left out")
    values = np.vstack(blocks)
    if len(values) and np.isnan(values[:, 3]).all():
        headers, values = headers[:3], values[:, :3]
    sheet = Sheet("UIUC tunnel file", headers, values, lines, warnings=warnings, is_measured=True)
    sheet.reference = QUARTER_CHORD
    if name := re.search(r"airfoil:(.*)", text, re.I):
        sheet.airfoil = name[1].strip(PADDING)
    if "spanwise" in text.lower():
        sheet.notes.append("the drag at each station of the span is not used, since Cd is their mean")
    comment = re.search(r"comment:(.*)", text, re.I)
    if comment and (remark := comment[1].strip(PADDING)).lower() not in ("", "clean"):
        sheet.warnings.append(f"its comment is {remark!r:.80}, so the model may not be the clean airfoil")
    return sheet


def _sweeps(text: str) -> list[_Sweep]:
    """Sort the lines into blocks."""
    sweeps: list[_Sweep] = []
    is_open = False
    for line_number, whole in enumerate(text.split("\n"), 1):
        line = whole.strip(PADDING)
        if found := _REYNOLDS.search(line):
            sweeps.append(_Sweep(line_number))
            is_open = True
        if not is_open or not line:
            continue
        sweep = sweeps[-1]
        if found := found or _COUNT.search(line):
            sweep.stated += filter(None, [found[1].strip(PADDING)])
        elif found := _HEADER.search(line):
            sweep.third = found[1].lower()
        elif _END.search(line):
            is_open = False
        elif sweep.third:
            sweep.rows[line_number] = line
        else:
            sweep.stated.append(line)
    return sweeps


def _heading(sweep: _Sweep) -> tuple[float, int]:
    """Give a block's Reynolds number and the count of its angles."""
    stated = [number(word) for word in sweep.stated]
    if not sweep.third or len(stated) != 2 or not all(value is not None and value >= 0 for value in stated):
        raise InputError(
            f"line {sweep.line}: a sweep must give its Reynolds number, its count of angles, and the header "
            "'alpha / Cl / Cd' or 'alpha / Cl / Cm'. Correct it."
        )
    return stated[0] or 0.0, int(stated[1] or 0)


def _rows(sweep: _Sweep, options: ReadOptions, warnings: list[str]) -> dict[int, list[float | None]]:
    """Read the first three numbers of each row, by line number."""
    cells = {}
    for line_number, line in sweep.rows.items():
        spaced = re.sub(r"(?<=\d)-(?=\d)", " -", line)
        cells[line_number] = re.split(r'[\s;,"]+' if "." in line else r'[\s;"]+', spaced)
    # With a cell missing, the next column would be taken for this one.
    width = max(3, int(np.median([len(row) for row in cells.values()] or [0])))
    rows = {}
    for line_number, words in cells.items():
        row = [number(word.replace(",", ".")) for word in words[:3]]
        if len(words) >= width and None not in row:
            rows[line_number] = row
        elif options.skip_bad_rows:
            warnings.append(f"line {line_number} is not a whole row, and is left out")
        else:
            raise InputError(
                f"line {line_number}: is not a whole row of alpha, Cl and {sweep.third.title()}. "
                f"Correct it, or give {option('skip_bad_rows', True)}."
            )
    return rows


def _blank_placeholders(blocks: list[Array]) -> list[str]:
    """Blank the moment of each sweep that has only one value of it, and give their Reynolds numbers."""
    blanked = []
    for block in blocks:
        if len(block) >= MIN_PLACEHOLDER_ROWS and np.ptp(block[:, 3]) == 0:
            block[:, 3] = np.nan
            blanked.append(f"{block[0, 0]:g}")
    return blanked
