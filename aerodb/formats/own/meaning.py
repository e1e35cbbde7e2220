"""What the numbers in one of aerodb's tables mean, and the ways in which its files say so."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aerodb.aero.quantities import INPUTS, LOADS, Frame
from aerodb.aero.reference import Reference, reference_from_json
from aerodb.formats.tabular.sheet import Sheet
from aerodb.study.envelope import Case
from aerodb.support.errors import InputError

# These are the columns in which a CSV file says it, since pandas would stumble over a comment.
FRAME = "force_axes"
SIZES = {"area": "reference_area", "span": "reference_span", "chord": "reference_chord"}
POINT = ("moment_point_x", "moment_point_y", "moment_point_z")
POINT_IN_CHORDS = tuple(f"{name}_over_c" for name in POINT)
VERSION = ("release", "draw")
FIXED, UNIT, UNKNOWN = "fixed_", "_unit", "unknown"

_NUMBER = r"-?\d[\d.]*(?:e[-+]\d+)?"


@dataclass(frozen=True)
class Meaning:
    """All that a table states besides its cells."""

    frame: Frame
    reference: Reference
    conditions: Case  # the axes that do not vary
    units: Mapping[str, str] = field(default_factory=dict)  # of axes and outputs; empty where not known

    @classmethod
    def of_attributes(cls, attributes: Mapping[Any, Any]) -> Meaning | None:
        """Read the attributes of a cube or a Parquet export. None means that they are not aerodb's."""
        if not {"format_version", "conditions"} <= attributes.keys():
            return None
        reference, conditions, units = (
            json.loads(attributes.get(key, "{}")) for key in ("reference", "conditions", "units")
        )
        # Format 1 had only wind axes.
        return cls(Frame(attributes.get("frame", "wind")), reference_from_json(reference), conditions, units)

    def as_columns(self) -> dict[str, str | float]:
        """Give the columns, each of one value, that end a CSV file."""
        reference = self.reference
        sizes = {column: getattr(reference, part) for part, column in SIZES.items()}
        return {
            **{FIXED + name: value for name, value in self.conditions.items()},
            FRAME: self.frame.value,
            **{column: size for column, size in sizes.items() if size},
            **dict(zip(POINT_IN_CHORDS if reference.in_chords else POINT, reference.moment_point or ())),
            **{
                name + UNIT: unit or UNKNOWN
                for name, unit in self.units.items()
                if name not in (*INPUTS, *LOADS)
            },
        }

    def given_to(self, sheet: Sheet) -> Sheet:
        """Make a sheet say all this."""
        return replace(
            sheet,
            frame=self.frame,
            moment_frame=Frame.STABILITY if self.frame is Frame.STABILITY else Frame.BODY,
            reference=self.reference,
            constants={**self.conditions, **sheet.constants},
            own_units=self.units,
        )


def with_meaning_of_columns(sheet: Sheet) -> Sheet:
    """Undo `Meaning.as_columns`, in a table that has those columns."""
    if FRAME not in map(_plain, sheet.headers):
        return sheet
    sheet = replace(sheet, headers=_as_written(sheet.headers))
    if (frame := _one_value(sheet, FRAME)) not in tuple(Frame):
        raise InputError(f"column '{FRAME}': should be {' or '.join(Frame)} in every row. Correct it.")
    in_chords = POINT_IN_CHORDS[0] in sheet.headers
    area, span, chord, x, y, z = (
        _one_number(sheet, name) for name in (*SIZES.values(), *(POINT_IN_CHORDS if in_chords else POINT))
    )
    reference = Reference(area, span, chord, None if x is None else (x, y or 0.0, z or 0.0), in_chords)
    with_units = [name for name in sheet.headers if name + UNIT in sheet.headers]
    units = {name: _one_value(sheet, name + UNIT) for name in with_units}
    # A row of the unit "1" reads as numbers.
    known = {
        name: f"{unit:g}" if isinstance(unit, float) else unit or UNKNOWN for name, unit in units.items()
    }
    stated = {FRAME, *SIZES.values(), *POINT, *POINT_IN_CHORDS, *(name + UNIT for name in units)}
    stated |= set(VERSION) - units.keys()
    headers, conditions = [], {}
    for place, header in enumerate(sheet.headers):
        if (
            header.startswith(FIXED)
            and header not in (*units, *stated)
            and header + "_source" not in sheet.headers
        ):
            header = header.removeprefix(FIXED)
            if len(levels := np.unique(sheet.values[:, place])) == 1 and np.isfinite(levels[0]):
                conditions[header], header = float(levels[0]), ""
            else:  # Exports of several slices have been joined.
                known.setdefault(header, UNKNOWN)
        headers.append("" if header in stated else header)
    own_units = {name: "" if unit == UNKNOWN else unit for name, unit in known.items()}
    return Meaning(Frame(frame), reference, conditions, own_units).given_to(replace(sheet, headers=headers))


def with_meaning_of_comments(sheet: Sheet, text: str) -> Sheet:
    """Read the conditions and the reference in the comments of an airfoil's file, if aerodb wrote them."""
    comments = "\n".join(re.findall(r"(?m)^[!#] (.*?)\r?$", text)).replace("\n  ", " ")
    if not (made := re.search(r"made by aerodb from \d+ runs(?:, at (.*))?", comments)):
        return sheet
    conditions = {name: float(value) for name, value in re.findall(rf"(\w+) ({_NUMBER})", made[1] or "")}
    stated = "".join(re.findall(r"axes\. Reference: (.*)", comments))
    sizes = {part: float(size) for part, size in re.findall(rf"(area|span|chord) ({_NUMBER}) m", stated)}
    reference = sheet.reference
    if point := re.search(rf"about \(({_NUMBER}), ({_NUMBER}), ({_NUMBER})\) (chords)?", stated):
        sizes_and_point = {**sizes, "moment_point": point.groups()[:3], "in_chords": bool(point[4])}
        reference = reference_from_json(sizes_and_point)
    return replace(sheet, constants={**conditions, **sheet.constants}, reference=reference)


def _as_written(headers: list[str]) -> list[str]:
    """Undo what a spreadsheet's user does to the names of these columns: capitals, blanks and units."""
    if FRAME not in headers:
        return [*map(_plain, headers)]
    numbers = {*SIZES.values(), *POINT, *POINT_IN_CHORDS}
    return [_plain(header) if _plain(header) in numbers else header for header in headers]


def _plain(header: str) -> str:
    return re.sub(r"\s*[(\[](m|m2|m²|m\^2|-)?[)\]]$", "", header).lower().replace(" ", "_")


def _one_value(sheet: Sheet, header: str) -> str | float | None:
    """Give the text or the number that a column has in every row, if there is such a column."""
    if header not in sheet.headers:
        return None
    numbers = sheet.values[:, sheet.headers.index(header)]
    values = {*sheet.texts(header), *np.unique(numbers[np.isfinite(numbers)]).tolist()} - {""}
    if len(values) > 1:
        raise InputError(f"column '{header}': differs from row to row. Import each export by itself.")
    return next(iter(values), None)


def _one_number(sheet: Sheet, header: str) -> float | None:
    value = _one_value(sheet, header)
    if isinstance(value, str) or (header in SIZES.values() and value is not None and value <= 0):
        raise InputError(f"column '{header}': cannot be {value!r:.40}. Correct it.")
    return value
