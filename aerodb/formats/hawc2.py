"""HAWC2's profile coefficient (pc) files, which hold sets of polars that are told apart by thickness."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import cut_short_warnings
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.formats.writer import ExportTable
from aerodb.support.advice import PERCENT, VALUE, option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

HEADERS = ("thickness [%]", "alpha", "cl", "cd", "cm")
TWIN_STEP = 0.1  # percent of the chord, between a lone airfoil and its copy
OPENING = 20_000  # characters in which a file's first four lines are sought
_REYNOLDS = re.compile(r"\bRe\s?=", re.IGNORECASE)


@dataclass(frozen=True)
class NumberedLine:
    """A line of the file, with the numbers that it starts with. Whatever follows them is a comment."""

    at: int
    values: list[float]
    text: str

    def has_counts(self, counts: int) -> bool:
        """Tell whether the line starts with this many whole numbers above zero."""
        first = self.values[:counts]
        return len(first) == counts and all(value >= 1 and value.is_integer() for value in first)


@dataclass(frozen=True)
class ProfileRows:
    """One polar of a set."""

    thickness: float
    title: str
    rows: Array  # alpha, cl, cd and cm
    lines: Array


def recognises(text: str) -> bool:
    opening = list(islice(_numbered_lines(text[:OPENING]), 4))
    return _opens_profiles(opening) or _opens_blade(opening)


def _opens_profiles(opening: list[NumberedLine]) -> bool:
    if len(opening) < 4:
        return False
    sets, profiles, title, row = opening
    has_counts = sets.has_counts(1) and profiles.has_counts(1) and title.has_counts(2)
    # Lines of a plain table are all as long as its rows.
    is_shorter = len(sets.values) < 3 and len(profiles.values) < 3 and len(title.values) >= 3
    return has_counts and is_shorter and len(row.values) >= 4 and row.values[0] < 0


def _opens_blade(opening: list[NumberedLine]) -> bool:
    """Know an ae file, whose rows are a radius, a chord, a thickness and the number of a set of profiles."""
    if len(opening) < 4 or len(opening[0].values) != 1 or len(opening[1].values) != 2:
        return False
    rows = [line.values for line in opening[2:]]
    are_stations = all(
        len(row) >= 4 and min(row[:2]) >= 0 and 1 < row[2] <= 100 and row[3] >= 1 and row[3].is_integer()
        for row in rows
    )
    return opening[0].has_counts(1) and opening[1].has_counts(2) and are_stations


def read(text: str, options: ReadOptions) -> Sheet:
    if _opens_blade(list(islice(_numbered_lines(text[:OPENING]), 4))):
        raise InputError(
            "is a HAWC2 ae file, which has a blade's chords and thicknesses but no polars. "
            "Import the pc file that goes with it."
        )
    lines = _numbered_lines(text)
    sets = [_profile_set(lines) for _ in range(_count(lines, "sets"))]
    if extra := next((line for line in lines if len(line.values) >= 3), None):
        raise InputError(f"line {extra.at}: is beyond the counts of sets, profiles and rows. Correct them.")
    names = [
        f"{len(each)} profiles, {each[0].thickness:g}% to {each[-1].thickness:g}% thick" for each in sets
    ]
    profiles = sets[chosen_part(names, options.part, "sets of profiles")]
    values = np.vstack([np.insert(profile.rows, 0, profile.thickness, axis=1) for profile in profiles])
    line_numbers = np.concatenate([profile.lines for profile in profiles]).tolist()
    sheet = Sheet("HAWC2 profile coefficients", list(HEADERS), values, line_numbers, reference=QUARTER_CHORD)
    sheet.axes, sheet.is_lookup = HEADERS[:1], True
    sheet.warnings += cut_short_warnings(text)
    if any(_REYNOLDS.search(profile.title) for profile in profiles):
        sheet.notes.append("the Reynolds numbers in its comments are not used")
    return sheet


def _numbered_lines(text: str) -> Iterator[NumberedLine]:
    """Give the lines that are not blank. Fortran takes a comma for a blank, and a spreadsheet adds quotes."""
    for at, line in enumerate(text.split("\n"), 1):
        # A comma inside a number is a decimal mark if something else parts the numbers.
        has_decimal_commas = re.match(r'[\s"]*[-+]?\d+(,\d+(e[-+]?\d+)?)?"?[\s;]+"?[-+]?\d', line, re.I)
        parted = re.sub(r'[;"]' if has_decimal_commas else r'[;",]', " ", line)
        if words := parted.split(maxsplit=5):
            values = []
            for word in words[:5]:
                value = number(word.rstrip(","), "," if "," in word.rstrip(",") else ".")
                if value is None or np.isnan(value):
                    break
                values.append(value)
            yield NumberedLine(at, values, line)


def _next(lines: Iterator[NumberedLine]) -> NumberedLine:
    if line := next(lines, None):
        return line
    raise InputError("ends before its last profile does. It may have been cut short.")


def _count(lines: Iterator[NumberedLine], noun: str) -> int:
    line = _next(lines)
    if not line.has_counts(1) or len(line.values) >= 3:
        raise InputError(f"line {line.at}: should hold the count of {noun} of a HAWC2 pc file. Correct it.")
    return int(line.values[0])


def _profile_set(lines: Iterator[NumberedLine]) -> list[ProfileRows]:
    profiles: dict[float, ProfileRows] = {}
    for _ in range(_count(lines, "profiles")):
        title = _next(lines)
        if not title.has_counts(2) or len(title.values) < 3 or title.values[2] <= 0:
            raise InputError(
                f"line {title.at}: should hold a profile's number, its count of rows and its thickness in "
                "percent. Correct it, or the count of rows before it."
            )
        if (thickness := title.values[2]) in profiles:
            raise InputError(
                f"line {title.at}: is a second profile {thickness:g}% thick. Change or remove one."
            )
        profiles[thickness] = _profile(title, lines)
    return [profiles[thickness] for thickness in sorted(profiles)]


def _profile(title: NumberedLine, lines: Iterator[NumberedLine]) -> ProfileRows:
    rows: list[NumberedLine] = []
    for _ in range(int(title.values[1])):
        row = _next(lines)
        if rows and row.values[:4] == rows[-1].values[:4]:
            continue
        if len(row.values) < 4 or (rows and row.values[0] <= rows[-1].values[0]):
            raise InputError(
                f"line {row.at}: should hold the next higher angle, with its cl, cd and cm. "
                f"Correct it, or the count of rows in line {title.at}."
            )
        rows.append(row)
    values, line_numbers = np.array([row.values[:4] for row in rows]), np.array([row.at for row in rows])
    return ProfileRows(title.values[2], title.text, values, line_numbers)


def adapt(table: ExportTable) -> ExportTable:
    """Refuse a table that HAWC2 cannot look up, and say what its file will hold beyond the table."""
    alphas = table.cube["alpha"].values
    if alphas[0] > -180 or alphas[-1] < 180:
        raise InputError(
            f"HAWC2 needs alpha from -180 to 180, and the table spans {alphas[0]:g} to {alphas[-1]:g}. "
            f"Add {option('extend', True)}."
        )
    if "thickness" in table.axes:
        if _thicknesses(table)[-1] != table.cube["thickness"].values[-1]:
            table = table.with_notes("The database's thickness is taken to be in chords, and put in percent.")
    elif table.thickness is None:
        raise InputError(
            "HAWC2 finds a polar by its thickness, and the database has neither that nor an outline. "
            f"Add {option('thickness', PERCENT)}."
        )
    else:
        thin, thick = _profiles(table)
        table = table.with_notes(
            f"HAWC2 interpolates between two profiles, so this one is written at {thin:g}% and {thick:g}%. "
            "A blade needs profiles for all its thicknesses."
        )
    if "cm" not in table.outputs:
        table = table.with_warnings("HAWC2 needs cm, which the data lacks. It is written as zero.")
    return table


def write(table: ExportTable, path: Path) -> None:
    """Write one set of profiles, thinnest first. The remarks come last, since the format has no comments."""
    profiles = _profiles(table)
    lines = ["1 set, written by aerodb. See the notes after the last row.", f"{len(profiles)}"]
    name = table.title[:60].encode("ascii", "replace").decode()
    for index, (thickness, polar) in enumerate(profiles.items(), 1):
        zeros = np.zeros(polar.sizes["alpha"])
        rows = np.column_stack([polar.get(column, zeros) for column in HEADERS[1:]])
        lines.append(f"{index} {len(rows)} {thickness:.10g} profile of {name}")
        lines += ["".join(f" {value:17.10g}" for value in row) for row in rows]
    path.write_text("\n".join([*lines, *table.comments("#")]) + "\n", encoding="ascii")


def _thicknesses(table: ExportTable) -> Array:
    """Give the breakpoints of a table's axis of thickness in percent."""
    percent = in_percent(table.cube["thickness"].values, table.units.get("thickness", ""))
    if percent is None:
        raise InputError(
            "HAWC2 needs a thickness in percent of the chord, and the database's is not a share of it. "
            f"Export one airfoil: {option('set', {'thickness': VALUE})} with {option('thickness', PERCENT)}."
        )
    return percent


def _profiles(table: ExportTable) -> dict[float, xr.Dataset]:
    """Give the file's polars by their thickness in percent."""
    if table.thickness is None:
        return {value: table.cube.isel(thickness=index) for index, value in enumerate(_thicknesses(table))}
    own = 100 * table.thickness
    twin = own + TWIN_STEP if own + TWIN_STEP <= 100 else own - TWIN_STEP
    return dict.fromkeys(sorted([own, twin]), table.cube)


def in_percent(thickness: Array, unit: str) -> Array | None:
    """Convert values of a database's `thickness`, or give None if they are no share of the chord.

    Without a unit they are in chords if none is over 1, and otherwise in percent.
    """
    percent = thickness if unit == "percent" or thickness.max() > 1 else np.round(100 * thickness, 8)
    return percent if unit in ("", "1", "percent") and percent.min() > 0 and percent.max() <= 100 else None
