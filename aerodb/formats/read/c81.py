"""C81 rotor tables. Fields are sliced by column, since their values may touch."""

import math
import re
from collections.abc import Iterator

import pandas as pd

from aerodb.errors import InputError
from aerodb.formats.read.numbers import number
from aerodb.formats.read.sheet import Options, Sheet

WIDTH, FIELDS = 7, 9


def recognises(text: str) -> bool:
    return bool(re.match(r"\n*.{30}(?:[ \d]\d){6}.*\n {7}[ \d.]{2}", text))


def read(text: str, options: Options) -> Sheet:
    lines = ((at, line) for at, line in enumerate(text.split("\n"), 1) if line.strip())
    title = next(lines)[1]
    tables = {}
    for index, name in enumerate(("cl", "cd", "cm")):
        mach_count, alpha_count = (int(title[at : at + 2]) for at in (30 + 4 * index, 32 + 4 * index))
        machs = _record(lines, mach_count, labelled=False)
        rows = [_record(lines, mach_count, labelled=True) for _ in range(alpha_count)]
        cells = {(alpha, mach): value for alpha, *values in rows for mach, value in zip(machs, values)}
        if len(cells) < mach_count * alpha_count or not cells:
            raise InputError(f"its {name} table is empty, or repeats an angle or a Mach number. Correct it.")
        tables[name] = pd.Series(cells)
    # Each table has its own grid, so most points lack some coefficient.
    frame = pd.DataFrame(tables).sort_index().rename_axis(["alpha", "mach"]).reset_index()
    sheet = Sheet.of_frame("C81 table", frame)
    sheet.airfoil = title[:30].strip()
    if tables["cm"].equals(tables["cl"]) and tables["cl"].any():
        sheet.notes.append(
            "its CM table is a copy of its CL table, which must be wrong; --outputs cl,cd leaves it out"
        )
    return sheet


def _record(lines: Iterator[tuple[int, str]], count: int, labelled: bool) -> list[float]:
    values = []
    for start in range(0, count, FIELDS):
        line_number, line = next(lines, (0, ""))
        if not line:
            raise InputError("ends before its last table does. It may have been cut short.")
        first = 0 if labelled and not start else 1
        if first and line[:WIDTH].strip():
            raise InputError(
                f"line {line_number}: should start with {WIDTH} blanks. Check the counts in line 1."
            )
        for field in range(first, 1 + min(FIELDS, count - start)):
            value = number(line[WIDTH * field : WIDTH * (field + 1)].strip())
            if value is None or math.isnan(value):
                raise InputError(
                    f"line {line_number}: field {field + 1} is not a number of {WIDTH} characters."
                )
            values.append(value)
    return values
