"""The CSV file of OpenVSP's results manager, which has a line for each quantity of each result."""

import re

from aerodb.aero.quantities import Frame
from aerodb.formats.programs.printout import sheet_of_cases
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.errors import InputError

# OpenVSP's x runs aft and its z up, so its rolling and yawing moments have the other sign.
_COLUMNS = {
    "alpha": ("Alpha", 1),
    "beta": ("Beta", 1),
    "mach": ("Mach", 1),
    "reynolds": ("FC_ReCref_", 1),
    "cl": ("CL CLtot", 1),
    "cd": ("CDtot", 1),
    "cy": ("CS CStot", 1),
    "croll": ("CMx CMxtot", -1),
    "cm": ("CMy CMytot", 1),
    "cyaw": ("CMz CMztot", -1),
}
_HISTORY = re.compile(r'^"?Results_Name\W+VSPAERO_History', re.MULTILINE)


def recognises(text: str) -> bool:
    return text.lstrip('"\n').startswith("Results_Name") and bool(_HISTORY.search(text))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read the last iteration of the wake in each case."""
    cases: list[dict[str, str]] = []
    lines, is_history = [], False
    for line_number, line in enumerate(text.split("\n"), 1):
        name, *cells = [
            cell for cell in re.split(r'[\t;"]' if re.search(r"[\t;]", line) else '[,"]', line) if cell
        ] or [""]
        if name == "Results_Name" and (is_history := cells[:1] == ["VSPAERO_History"]):
            cases.append({})
            lines.append(line_number)
        elif is_history and cells:
            cases[-1][name] = cells[-1].strip()
    if not cases:
        raise NoRows("has no result called VSPAERO_History.")
    sheet = sheet_of_cases("VSPAERO results", [*map(_row, cases, lines)], lines)
    sheet.frame, sheet.moment_frame = Frame.WIND, Frame.BODY
    return sheet


def _row(case: dict[str, str], line_number: int) -> dict[str, float | str]:
    row: dict[str, float | str] = {}
    for name, (keys, sign) in _COLUMNS.items():
        for key in (key for key in keys.split() if key in case):
            value = number(case[key], "," if "," in case[key] else ".")
            row[name] = case[key] if value is None else sign * value
    if not {"alpha", "cl", "cd"} <= row.keys():
        raise InputError(
            f"line {line_number}: this result lacks its Alpha, CL or CDtot. Write the file again."
        )
    return row
