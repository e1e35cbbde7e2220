"""Polars saved by XFOIL and XFLR5."""

import re

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.errors import InputError

_VALUE = r"\s*=\s*(\d+(?:[.,]\d+)?)"


def recognises(text: str) -> bool:
    return "Calculated polar for" in text[:2000]


def read(text: str, options: ReadOptions) -> Sheet:
    """Read a polar's alpha, cl, cd and cm, with the conditions in its heading."""
    if text.count("Calculated polar for") > 1:
        raise InputError("holds more than one polar. Save each in a file of its own.")
    lines = text.split("\n")
    start = next(
        (
            at
            for at, line in enumerate(lines)
            if re.match(r"\W*alpha\W+(Re\W+)?CL\W+CD\W+CDp\W+CM\b", line, re.I)
        ),
        None,
    )
    if start is None:
        raise InputError("has no line of column names (alpha CL CD CDp CM). Save the polar again.")
    rows, numbers, warnings = [], [], []
    columns, has_reynolds = 0, bool(re.match(r"\W*alpha\W+Re\b", lines[start], re.I))  # as at fixed alpha
    wanted = 5 + has_reynolds
    for line_number, line in enumerate(lines[start + 1 :], start + 2):
        if line.strip(" -,;\t"):
            commas = "," in lines[start]
            cells = re.split(
                r"[\s;,]+" if commas else r"[\s;]+", re.sub(r"(?<=\d)-(?=\d)", " -", line).strip()
            )
            # Only the first five columns are the same in every version.
            row = [number(cell.replace(",", ".")) for cell in cells[:wanted]]
            columns = columns or len(cells)
            if len(cells) >= max(wanted, min(columns, wanted + 1)) and None not in row:
                rows.append(row)
                numbers.append(line_number)
            elif "*" in line or options.skip_bad_rows:
                warnings.append(
                    f"line {line_number} is unreadable or overflowed its columns, and is left out"
                )
            else:
                raise InputError(
                    f"line {line_number}: is not a whole polar row. "
                    f"Correct it, or give {option('skip_bad_rows', True)}."
                )
    head = "\n".join(lines[:start])
    kind = "XFLR5 polar" if "xflr5" in head.lower() else "XFOIL polar"
    table = np.array(rows, float).reshape(-1, wanted)
    values = table[:, [0, -4, -3, -1]]
    sheet = Sheet(
        kind, ["alpha", "cl", "cd", "cm"], values, numbers, warnings=warnings, reference=QUARTER_CHORD
    )
    sheet.airfoil = re.sub(r"\s+\d+ elements\s*$", "", head.partition("polar for:")[2].split("\n")[0]).strip(
        " ,;"
    )
    _add_conditions(sheet, head, has_reynolds)
    if has_reynolds:
        sheet.add_column("reynolds", table[:, 1])
    return sheet


def _add_conditions(sheet: Sheet, head: str, has_reynolds: bool) -> None:
    """Give a sheet the Reynolds number, Mach number, Ncrit and trips that its heading states."""

    def found(pattern: str) -> list[float]:
        match = re.search(pattern, head)
        return [float(group.replace(",", ".")) for group in match.groups() if group] if match else []

    reynolds = found(rf"\bRe{_VALUE}\s*e\s*(\d+)")
    stated = {
        "reynolds": [float(f"{reynolds[0]}e{reynolds[1]:.0f}")] if reynolds else [],
        "mach": found(f"Mach{_VALUE}"),
    }
    stated["ncrit"] = found(rf"Ncrit{_VALUE}[ \t]*(\d+[.,]\d+)?")
    sheet.constants = {name: values[0] for name, values in stated.items() if values}
    sheet.constants |= zip(("xtr_upper", "xtr_lower"), found(rf"xtrf{_VALUE}\s*\(top\)\s*(\d+[.,]\d+)"))
    if len(set(stated["ncrit"])) > 1:
        sheet.constants["ncrit_lower"] = stated["ncrit"][1]
    if has_reynolds:
        return
    if sheet.constants.get("reynolds") == 0:
        del sheet.constants["reynolds"]
        sheet.notes.append("it is inviscid, so it has no Reynolds number and no drag")
        sheet.values[:, 2] = np.nan
    # In types 2 and 3 the header gives the value at CL = 1.
    lift = np.where(sheet.values[:, 1] > 0, sheet.values[:, 1], np.nan)
    for name, polar_type in zip(("reynolds", "mach"), found(r"(?m)^\W*([1-4])\W+([1-4])\W+Reynolds")):
        if polar_type == 4:
            raise InputError("is a polar at fixed alpha (type 4). Save it as type 1.")
        if polar_type > 1 and sheet.constants.get(name):
            sheet.add_column(name, sheet.constants[name] / lift ** ((polar_type - 1) / 2))
            sheet.notes.append(f"it is of type {polar_type:g}, so each row's {name} follows from its CL")
