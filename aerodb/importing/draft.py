"""Turns the selected columns of a sheet into a table to import, and keeps an account of each step."""

import re

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES, plain_spelling
from aerodb.aero.reference import Reference
from aerodb.formats.tabular.sheet import NoRows, ReadOptions
from aerodb.importing import plausibility
from aerodb.importing.column_choice import ChosenColumns
from aerodb.importing.column_units import convert
from aerodb.importing.columns import Column, Columns
from aerodb.importing.history import iteration_counter, judged_history
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.omissions import assumptions, omissions
from aerodb.importing.slips import slips
from aerodb.support.advice import as_is_override, option
from aerodb.support.errors import InputError

MAX_NOTES = 6
MAX_UNUSED_NAMED = 30
GOOD_STATUSES = ("converged", "ok", "success", "true")

_CHORD_STATIONS = {"le": 0.0, "te": 1.0, "qc": 0.25, "c4": 0.25, "14": 0.25, "14c": 0.25, "c2": 0.5}


class TableDraft:
    """A sheet's readable rows, in aerodb's names and units. Each method takes them one step further."""

    def __init__(self, columns: Columns, selection: ChosenColumns, options: ReadOptions):
        self._columns, self._sheet = columns, columns.sheet
        self._selection, self._options = selection, options
        converted = {
            name: convert(columns.cells(column), name, selection, options.reference)
            for name, column in selection.used.items()
        }
        # The index stays each row's place in the sheet, whichever rows are left out or moved.
        self._rows = pd.DataFrame({name: column.values for name, column in converted.items()})
        self._lines = pd.Series(self._sheet.lines)
        self._units = {name: column.unit for name, column in converted.items() if column.unit}
        self._notes = [column.note for column in converted.values() if column.note]
        self._warnings = [column.warning for column in converted.values() if column.warning]
        self._left_out: dict[int, str] = {}
        taken = {column.place for column in selection.used.values()}
        self._unused = [column for column in columns.all if column.place not in taken]
        self._leave_out(self._failed_rows())
        self._leave_out(self._unreadable_rows())
        self._leave_out(self._incomplete_rows())

    def leave_out_impossible_rows(self) -> None:
        """Refuse inputs beyond their limits, or leave their rows out if they are fillers or the user asks."""
        skip = self._options.skip_bad_rows
        self._leave_out(plausibility.rows_beyond_limits(self._rows, self._selection, self._lines, skip))

    def keep_final_iterations(self) -> None:
        """Keep one result for each case that converged, if the sheet is an iteration history."""
        counter = iteration_counter(self._columns)
        if counter not in self._unused:
            return
        judged = judged_history(self._rows, list(self._selection.inputs), list(self._selection.outputs))
        if judged is None:
            return
        self._notes.append(f"it is a history of {len(self._rows)} iterations, so each case's last is taken")
        self._rows = judged.rows
        remarks = {row: f"is a mean, since {swing}" for row, swing in judged.swings.items()}
        cure = f"Run it further, or give {option('as_is', True)} to take its last iteration"
        if self._options.as_is:
            remarks |= {row: f"had not converged ({why})" for row, why in judged.failures.items()}
        elif len(judged.failures) == len(judged.rows):
            raise NoRows(f"has no converged result ({next(iter(judged.failures.values()))}). {cure}.")
        else:
            self._leave_out(
                {row: f"ends a case that had not converged ({why})" for row, why in judged.failures.items()}
            )
        self._warnings += _first_few(
            [f"the case that ends at line {self._lines[row]} {remark}" for row, remark in remarks.items()]
        )

    def check_plausibility(self) -> None:
        """Refuse numbers that cannot be what their headers say."""
        if not self._selection.outputs:
            plausibility.check_reynolds(self._rows, self._selection)
            return
        plausibility.check_scales(self._rows, self._selection)
        if self._sheet.frame:  # The format has settled what each column means.
            self._warnings += plausibility.negative_drag(self._rows)
            return
        has_others = any(pd.Series(self._cells_as_written(column)).nunique() > 1 for column in self._unused)
        plausibility.check_meanings(self._rows, self._selection, self._options, self._unused, has_others)

    def leave_out_slips(self) -> None:
        """Refuse the rows that look mistyped, or leave them out if the user asks."""
        sheet, options = self._sheet, self._options
        if options.as_is or sheet.is_lookup or sheet.is_measured or sheet.frame or sheet.results:
            return  # A program wrote it.
        found = slips(self._rows, list(self._selection.inputs), list(self._selection.outputs))
        self._refuse_unless_skipping(found, f" {as_is_override('keep it')}")
        self._leave_out(found)

    def wrap_alpha(self) -> None:
        """Put angles of attack between -180 and 180 degrees, as every export has them."""
        wrapped = plausibility.wrap_alpha(self._rows) if "alpha" in self._selection.inputs else None
        if wrapped is not None:
            self._rows = wrapped
            self._notes.append("alpha runs towards 360 degrees, and is wrapped to lie from -180 to 180")

    def report_omissions(self) -> None:
        """Say which forces and moments are left out, and what was assumed of the others."""
        self._warnings += omissions(self._columns, self._selection, bool(self._options.outputs))
        self._notes += assumptions(self._selection)
        gaps = self._rows[list(self._selection.outputs)].isna().sum()
        self._notes += [f"{name} is missing in {_count_of_rows(n)}" for name, n in gaps.items() if n]

    def finished(self) -> ImportedTable:
        """Give the table as it stands."""
        sheet, selection, kept = self._sheet, self._selection, self._rows.index
        rows = self._rows.reset_index(drop=True).assign(**selection.constants)
        return ImportedTable(
            rows.assign(doubt=[sheet.doubts[row] for row in kept]) if any(sheet.doubts) else rows,
            [*selection.inputs, *selection.constants],
            list(selection.outputs),
            [sheet.parts[row] for row in kept] if sheet.parts else (),
            sheet.airfoil,
            self._account(),
            warnings=[*self._left_out_warning(), *_first_few(sheet.warnings), *self._warnings],
            lines=self._lines[kept].tolist(),
            unused=pd.DataFrame({column.header: self._cells_as_written(column) for column in self._unused}),
            inputs_were_chosen=bool(self._options.inputs),
            units=self._units,
            reference=self._reference(),
            is_lookup=sheet.is_lookup,
            is_measured=sheet.is_measured,
            force_frame=sheet.frame,
            moment_frame=sheet.moment_frame,
            omits_reference=sheet.omits_reference,
            is_of_database=bool(sheet.results or sheet.sources or sheet.omits_reference),
        )

    def _leave_out(self, reasons: dict[int, str]) -> None:
        self._left_out = reasons | self._left_out
        self._rows = self._rows.drop(list(reasons), errors="ignore")
        if self._rows.empty:
            raise InputError(f"has no usable rows: line {self._lines[0]} {self._left_out[0]}.")

    def _refuse_unless_skipping(self, reasons: dict[int, str], more: str = "") -> None:
        if reasons and not self._options.skip_bad_rows:
            row = min(reasons)
            raise InputError(
                f"line {self._lines[row]}: {reasons[row]}. "
                f"Correct it, or give {option('skip_bad_rows', True)}.{more}"
            )

    def _failed_rows(self) -> dict[int, str]:
        """Find the results that a column called status marks as no good."""
        places = [column.place for column in self._columns.all if column.name.lower() == "status"]
        return {
            row: f"has status {text:.30}"
            for (row, place), text in self._sheet.unreadable.items()
            if self._selection.outputs and place in places and text.lower() not in GOOD_STATUSES
        }

    def _unreadable_rows(self) -> dict[int, str]:
        headers = {column.place: column.header for column in self._selection.used.values()}
        reasons: dict[int, str] = {}
        for (row, place), text in self._sheet.unreadable.items():
            if place in headers and row not in self._left_out:
                reasons.setdefault(row, f"has {text!r:.40} for {headers[place]}")
        self._refuse_unless_skipping(reasons)
        return reasons

    def _incomplete_rows(self) -> dict[int, str]:
        """Find the rows that lack an input or have no result. A query must answer every row."""
        inputs, outputs = list(self._selection.inputs), list(self._selection.outputs)
        missing = self._rows[inputs].isna()
        reasons = {row: f"has no {missing.loc[row].idxmax()}" for row in missing.index[missing.any(axis=1)]}
        if not outputs:
            self._refuse_unless_skipping(reasons)
            return reasons
        empty = self._rows.index[self._rows[outputs].isna().all(axis=1)]
        return dict.fromkeys(empty, "has no result") | reasons

    def _cells_as_written(self, column: Column) -> np.ndarray | list[float | str]:
        """Give the kept rows of an unused column: its numbers, and its text where it has any."""
        numbers, unreadable = self._columns.cells(column)[self._rows.index], self._sheet.unreadable
        if not unreadable or not np.isnan(numbers).any():
            return numbers
        return [unreadable.get((row, column.place), value) for row, value in zip(self._rows.index, numbers)]

    def _account(self) -> list[str]:
        selection = self._selection
        taken = [
            name if column.header == name and not column.negated else f"{name} from '{column.choice}'"
            for name, column in selection.used.items()
        ]
        account = [f"{self._sheet.kind}, {_count_of_rows(len(self._rows))}: {', '.join(taken)}"]
        stated = [f"{name} {value:g}" for name, value in selection.constants.items()]
        if self._reference():
            stated.append(str(self._reference()))
        if stated:
            account.append(f"stated in the file: {', '.join(stated)}")
        if self._unused:
            named = [column.header for column in self._unused[:MAX_UNUSED_NAMED]]
            more = f" and {len(self._unused) - len(named)} more" if len(self._unused) > len(named) else ""
            account.append(f"columns not used: {', '.join(named)}{more}")
        return [*account, *self._notes, *_first_few(self._sheet.notes)]

    def _left_out_warning(self) -> list[str]:
        reasons = [f"line {self._lines[row]} {reason}" for row, reason in sorted(self._left_out.items())]
        shown = reasons if len(reasons) <= 3 else [*reasons[:3], "..."]
        return [f"{_count_of_rows(len(reasons))} left out: {'; '.join(shown)}"] if reasons else []

    def _reference(self) -> Reference:
        """Give what the title states, or else the point that a section's header names, as Cm_le does."""
        outputs = self._selection.outputs
        is_aircraft = any(name in QUANTITIES and QUANTITIES[name].lateral for name in outputs)
        if self._sheet.reference or is_aircraft or "cm" not in outputs:
            return self._sheet.reference
        station = re.sub(r"^cm(about|at)?", "", plain_spelling(outputs["cm"].label))
        fraction = re.fullmatch(r"0(\d\d?)c?|([1-9]\d)c?", station)
        if station in _CHORD_STATIONS:
            return Reference(moment_point=(_CHORD_STATIONS[station], 0.0, 0.0), in_chords=True)
        if fraction:
            return Reference(
                moment_point=(float(f"0.{fraction[1] or fraction[2]}"), 0.0, 0.0), in_chords=True
            )
        return Reference()


def _count_of_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count} rows"


def _first_few(notes: list[str]) -> list[str]:
    if len(notes) <= MAX_NOTES:
        return notes
    return [*notes[: MAX_NOTES - 1], f"and {len(notes) - MAX_NOTES + 1} more like these"]
