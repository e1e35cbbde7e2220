"""AeroDyn 15 airfoil files."""

import re

import numpy as np
import pandas as pd

from aerodb.errors import InputError
from aerodb.formats.read.numbers import number
from aerodb.formats.read.sheet import Options, Sheet


def recognises(text: str) -> bool:
    return bool(re.search(r"^\s*\d+\s+Num(Tabs|Alf)\b", text, re.IGNORECASE | re.MULTILINE))


def read(text: str, options: Options) -> Sheet:
    rows, lines, parts = [], [], []
    setting: dict[str, float] = {}
    left, tables, promised, legend = 0, 0, 1.0, ""
    for line_number, line in enumerate(text.split("\n"), 1):
        words = line.partition("!")[0].replace(",", " ").split()
        if not words:
            legend = line if re.search(r"\bc_?l\b.*\bc_?d\b", line, re.IGNORECASE) else legend
        elif left:
            values = [number(word) for word in words]
            if None in values or len(values) < 3:
                raise InputError(f"line {line_number}: should hold alpha, Cl and Cd. Correct it, or NumAlf.")
            rows.append({**setting, **dict(zip(_columns(legend), values))})
            lines.append(line_number)
            parts.append(f"table {tables}")
            left -= 1
        elif len(words) > 1 and (value := number(words[0])) is not None and np.isfinite(value):
            match words[1].lower():
                case "numtabs":
                    promised = value
                case "re":
                    setting["reynolds"] = value * 1e6
                case "userprop" | "ctrl":
                    setting["user_property"] = value
                case "numalf":
                    left, tables = max(int(value), 0), tables + 1
                case word if tables and number(word) is not None:
                    raise InputError(
                        f"line {line_number}: is a row beyond the count in NumAlf. Correct the count."
                    )
    if left or tables < promised:
        raise InputError("ends before its last table does. It may have been cut short.")
    frame = pd.DataFrame(rows, dtype=float)
    if "user_property" in frame and frame["user_property"].nunique() == 1:
        del frame["user_property"]
    notes = []
    if "cm" in frame and not legend:
        # The main AeroDyn file says what column 4 is. Cpmin is always negative, and mostly below -1.
        if frame["cm"].max() < 0 and frame["cm"].min() < -1:
            frame = frame.rename(columns={"cm": "cpmin"})
        notes.append(f"column 4 has no name, and is taken as {'cm' if 'cm' in frame else 'cpmin'}")
    values = frame.to_numpy(float, copy=True)
    return Sheet(
        "AeroDyn airfoil", list(frame), values, lines, notes=notes, parts=parts if tables > 1 else ()
    )


def _columns(legend: str) -> list[str]:
    named = re.findall(r"\b(?:c_?[ldm]|cp_?min)\b", legend.lower())
    return ["alpha", *([name.replace("_", "") for name in named] or ["cl", "cd", "cm"])]
