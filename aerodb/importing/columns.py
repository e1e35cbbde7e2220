"""Gives a sheet's columns their names, and finds them by name or by header."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from aerodb.aero.column_names import Claim, claims_of, resolve_names
from aerodb.aero.quantities import QUANTITIES, canonical_name, plain_spelling
from aerodb.aero.units import DIMENSIONLESS, parse_unit
from aerodb.formats.tabular.headers import split_header
from aerodb.formats.tabular.sheet import LENGTH_UNIT, Sheet
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, choices

MESH_MOMENTS = ("cmx", "cmy", "cmz")


@dataclass(frozen=True)
class Column:
    """One column of a sheet, with what is understood of it."""

    place: int
    header: str
    label: str  # the header without its unit
    unit: str  # as the file or the user writes it
    name: str  # what aerodb would call it
    candidate_for: str = ""  # the quantity that it could be, even if another column has a better claim
    claim: Claim | None = None
    unit_was_given: bool = False  # by the user, whose word is not doubted
    negated: bool = False

    @property
    def choice(self) -> str:
        """The text that picks this column, as it is, in the option `inputs` or `outputs`."""
        text = self.label if "," in self.header else self.header  # A comma would end the choice.
        return f"-{text}" if self.negated else text


class Columns:
    """All the columns of a sheet that have a header."""

    def __init__(self, sheet: Sheet, units: Mapping[str, str]):
        self.sheet = sheet
        headers = {place: " ".join(header.split()) for place, header in enumerate(sheet.headers) if header}
        own = {name: (name, "" if name in QUANTITIES else unit) for name, unit in sheet.own_units.items()}
        columns = [
            Column(place, header, *(own.get(header) or split_header(header)), "")
            for place, header in headers.items()
        ]
        as_named = {c.place for c in columns if _is_mass_or_moment(c) or c.header in (*sheet.controls, *own)}
        labels = [column.label for column in columns if column.place not in as_named]
        names, claims = resolve_names(labels), claims_of(labels)
        self.all = []
        for column in columns:
            if column.place in as_named:
                self.all.append(replace(column, name=column.label))
                continue
            quantity, claim = claims.get(column.label, ("", None))
            name = names.get(column.label) or self._name_by_values(column, "mach" in names.values())
            self.all.append(replace(column, name=name, candidate_for=quantity, claim=claim))
        self.numeric = [column for column in self.all if np.isfinite(self.cells(column)).any()]
        for text, unit in units.items():
            self._give_unit(text, unit)

    def cells(self, column: Column) -> Array:
        """Give a column's numbers as the file has them."""
        return self.sheet.values[:, column.place]

    def called(self, name: str) -> list[Column]:
        """Find the columns that have a name, in any spelling. Copies of one column count once."""
        found = [column for column in self.all if column.name == name]
        strongest = max((column.claim or 0 for column in found), default=0)
        found = [column for column in found if (column.claim or 0) == strongest]
        if not found and name not in QUANTITIES:
            spelling = plain_spelling(name)
            found = [column for column in self.all if spelling and plain_spelling(column.label) == spelling]
        return self._without_copies(found)

    def headed(self, text: str) -> list[Column]:
        """Find the columns that the user's text picks.

        The text is a header or a label, and a minus before it negates the column.
        """
        text = " ".join(text.split())
        found = [column for column in self.all if column.header == text]
        found = found or [column for column in self.all if column.label == text]
        if found:
            return self._without_copies(found)
        if text.startswith("-"):
            return [replace(column, negated=True) for column in self.headed(text.lstrip("-"))]
        return []

    def _give_unit(self, text: str, unit: str) -> None:
        """Put the user's unit in place of the file's, for the columns that the text picks."""
        places = {column.place for column in self.headed(text) or self.called(canonical_name(text) or text)}
        if not places and text == LENGTH_UNIT:  # It may be meant for another file of the same import.
            if not self.sheet.is_in_model_units:
                self.sheet.warnings.append(f"{LENGTH_UNIT} is not used, since it has no lengths in that unit")
        elif not places:
            known = [column.header for column in self.all]
            raise InputError(f"{option('units')}: there is no column '{text}'. {choices(text, known)}")
        self.all, self.numeric = (
            [replace(c, unit=unit, unit_was_given=True) if c.place in places else c for c in columns]
            for columns in (self.all, self.numeric)
        )

    def _without_copies(self, found: list[Column]) -> list[Column]:
        found = [column for column in found if column in self.numeric] or found
        others = [
            column
            for column in found[1:]
            if not np.array_equal(self.cells(column), self.cells(found[0]), equal_nan=True)
        ]
        return found[:1] + others

    def _name_by_values(self, column: Column, has_mach: bool) -> str:
        """Name a column that its label did not settle."""
        spelling, cells = plain_spelling(column.label), self.cells(column)
        if spelling == "m" and not has_mach:
            # Beside L and D this is a moment, unless it steps through a few levels as a Mach number does.
            is_stepped = 2 * len(np.unique(cells)) <= len(cells)
            return "mach" if is_stepped and (cells >= 0).all() and cells.any() else column.label
        return spelling if spelling in MESH_MOMENTS else column.label


def _is_mass_or_moment(column: Column) -> bool:
    """Tell whether a column is called M, and has a unit that a Mach number could not have."""
    if not re.fullmatch("[Mm]", column.label) or not column.unit:
        return False
    unit = parse_unit(column.unit)
    return unit is not None and unit.dimension != DIMENSIONLESS
