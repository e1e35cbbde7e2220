"""RASAero II's table of coefficients, and the drag curve that rocket simulators keep from it."""

from dataclasses import replace

import numpy as np

from aerodb.formats import delimited
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.errors import InputError

MACH_STEP = 0.01  # RASAero starts here, and goes on by as much.
MIN_CURVE_ROWS = 30
DRAG_RANGE = (0.05, 3.0)


def recognises(text: str) -> bool:
    return _has_header(text) or _is_drag_curve(text)


def read(text: str, options: ReadOptions) -> Sheet:
    """Read the table. The names of its columns are understood as those of any other table are."""
    if _has_header(text):
        sheet = replace(delimited.read(text, options), kind="RASAero table")
        if "CP" in sheet.headers and not options.outputs:
            sheet.notes.append("it has no moment, only CP, the centre of pressure in inches from the nose")
        return sheet
    if options.inputs:
        return delimited.read(text, options)
    sheet = delimited.read(text, replace(options, inputs={"mach": "1"}))
    if len(sheet.headers) < 2 or sheet.headers[0] != "1" or np.isfinite(sheet.values[:, 2:]).any():
        raise InputError("is neither RASAero's table, with its header, nor two columns of Mach and CD.")
    sheet.kind, sheet.headers, sheet.values = "RASAero drag curve", ["mach", "cd"], sheet.values[:, :2]
    cure = f"{option('inputs', {'alpha': '1'})} and {option('outputs', {'cl': '2'})}"
    sheet.warnings.append(
        f"it has no header, and is taken to be RASAero's Mach and CD. If not, name its columns, as in {cure}"
    )
    return sheet


def _has_header(text: str) -> bool:
    header = text[:1000].partition("\n")[0]
    return "Mach" in header and "CD Power-Off" in header


def _is_drag_curve(text: str) -> bool:
    """Tell whether two bare columns run through RASAero's own Mach numbers, beside a rocket's drag."""
    lines = [bare for line in text[:3000].split("\n") if (bare := line.replace('"', "").strip(" \t,;"))]
    lines = lines[:MIN_CURVE_ROWS]
    # Where something else parts the cells, a comma is a decimal mark.
    rows = [
        line.replace(",", ".").replace(";", " ").split() if ";" in line or "\t" in line else line.split(",")
        for line in lines
    ]
    try:
        mach, drag = np.array(rows, float).T
    except ValueError:
        return False
    is_stepped = len(mach) == MIN_CURVE_ROWS and np.allclose(mach, MACH_STEP * np.arange(1, len(mach) + 1))
    return bool(is_stepped and DRAG_RANGE[0] < drag.min() and drag.max() < DRAG_RANGE[1])
