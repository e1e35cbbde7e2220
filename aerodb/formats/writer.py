"""What every writer is given, and what it says of itself."""

from __future__ import annotations

import json
import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from aerodb.aero.quantities import Frame
from aerodb.aero.reference import Reference, reference_from_json
from aerodb.formats.own.meaning import FIXED, VERSION, Meaning
from aerodb.study.envelope import Case
from aerodb.support.advice import Placeholder, option, spelled
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.tables.cell_sources import CellSource
from aerodb.tables.table import Table, Term

if TYPE_CHECKING:
    import xarray as xr

COMMENT_WIDTH = 100


@dataclass(frozen=True)
class ExportTable:
    """A cube that is ready to be written, with all that its user should be told about it.

    With a `build_up`, that has the values, and the cube has only the ends of the axes and the labels.
    """

    cube: xr.Dataset
    axes: list[str]
    outputs: list[str]
    loads: list[str] = field(default_factory=list)  # the outputs that together are the force and the moment
    properties: Mapping[str, str] = field(default_factory=dict)  # the consumer's name for some axes
    thickness: float | None = None  # of the airfoil, in chords
    own_grids: Mapping[str, xr.DataArray] = field(default_factory=dict)  # outputs on breakpoints of their own
    build_up: Table | None = None
    typical_std: Mapping[str, float] = field(default_factory=dict)  # RMS, of each output of a build-up
    is_blended: bool = False  # whether the extension has replaced some of the database's cells
    constraints: tuple[str, ...] = ()  # the study's, outside which the values are guesses
    file_name: str = ""  # for a format that names things after its file
    notes: tuple[str, ...] = ()  # what was converted or assumed, and how accurate the table is
    warnings: tuple[str, ...] = ()  # what was left out or is doubted

    @property
    def title(self) -> str:
        """The database's name on one line, with nothing unprintable."""
        return one_line(self.cube.attrs["title"])

    @property
    def conditions(self) -> Case:
        """The value of each axis that does not vary in this table."""
        return json.loads(self.cube.attrs["conditions"])

    @property
    def frame(self) -> Frame:
        """The axes of the forces. The moments are in body axes, unless these are stability axes."""
        return Frame(self.cube.attrs["frame"])

    @property
    def reference(self) -> Reference:
        """The area, lengths and moment point that the coefficients refer to, as far as they are known."""
        return reference_from_json(json.loads(self.cube.attrs["reference"]))

    @property
    def units(self) -> dict[str, str]:
        """The unit of each axis and output for which one is known. A pure number has the unit "1"."""
        units = {name: self.cube[name].attrs.get("units") for name in (*self.axes, *self.outputs)}
        return {name: unit for name, unit in units.items() if unit}

    @property
    def meaning(self) -> Meaning:
        """All that an import of this table must know besides its cells."""
        units = dict.fromkeys([*self.axes, *self.outputs], "") | self.units
        return Meaning(self.frame, self.reference, self.conditions, units)

    @property
    def version(self) -> dict[str, str]:
        """The name of its release and the seed of its draw, if it has either."""
        return {key: str(self.cube.attrs[key]) for key in VERSION if key in self.cube.attrs}

    def with_words(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Put words in place of the numbers of each text axis, in a format that can hold them."""
        labels = json.loads(self.cube.attrs.get("labels", "{}"))
        columns = {column: words for name, words in labels.items() for column in (name, FIXED + name)}
        return rows.assign(
            **{
                name: rows[name].map(dict(enumerate(words)))
                for name, words in columns.items()
                if name in rows
            }
        )

    @property
    def description(self) -> str:
        """One line on where the table came from."""
        version = "".join(f", {key} {value}" for key, value in self.version.items())
        made = f"{self.title}{version}, made by aerodb from {self.cube.attrs['runs']} runs"
        at = ", ".join(f"{name} {value:g}" for name, value in self.conditions.items())
        return one_line(f"{made}, at {at}" if at else made)

    @property
    def remarks(self) -> list[str]:
        """The warnings, the frame and reference, and the notes, as lines for a file's header."""
        moments = Frame.STABILITY if self.frame is Frame.STABILITY else Frame.BODY
        basis = f"Forces are in {self.frame} axes and moments in {moments} axes. Reference: {self.reference}."
        lines = [f"WARNING: {warning}" for warning in self.warnings]
        lines += [basis, *self.notes] if self.loads else self.notes
        return [one_line(line) for line in lines]

    def comments(self, mark: str) -> list[str]:
        """Give the description and the remarks as short ASCII lines that each start with `mark`."""
        text = [line.replace("²", "2").replace("±", "+-") for line in (self.description, *self.remarks)]
        lines = [part for line in text for part in textwrap.wrap(line, COMMENT_WIDTH, subsequent_indent="  ")]
        return [f"{mark} {line.encode('ascii', 'replace').decode()}" for line in lines]

    @property
    def annotated_cube(self) -> xr.Dataset:
        """The cube with the remarks as its `comment`, which is the CF conventions' place for them."""
        return self.cube.assign_attrs(comment="\n".join(self.remarks))

    def with_notes(self, *notes: str) -> ExportTable:
        return replace(self, notes=(*self.notes, *notes))

    def with_warnings(self, *warnings: str) -> ExportTable:
        return replace(self, warnings=(*self.warnings, *warnings))

    def variable(self, output: str) -> xr.DataArray:
        """Give an output on the breakpoints that the file has for it."""
        return self.own_grids.get(output, self.cube[output]).transpose(*self.axes)

    def values(self, name: str, order: Iterable[str] | None = None) -> Array:
        """Give a variable as an array, with its dimensions in `order` or else as in `axes`."""
        return self.cube[name].transpose(*(self.axes if order is None else order)).values

    @cached_property
    def table(self) -> Table:
        """The sum of terms that the file holds: the build-up, or else the cube."""
        return self.build_up or Table.of_cube(self.cube, self.axes, self.outputs)

    def terms(self, output: str) -> list[Term]:
        return self.table.terms[output]

    def breakpoint_sets(self) -> dict[tuple[str, tuple[float, ...]], int]:
        """List each axis's different sets of breakpoints among the terms, numbered from one for each axis."""
        terms = (term for output in self.outputs for term in self.terms(output))
        used = {(axis, tuple(line)) for term in terms for axis, line in zip(term.axes, term.breakpoints)}
        return {
            (axis, line): number
            for axis in self.axes
            for number, line in enumerate(sorted((line for name, line in used if name == axis), key=len), 1)
        }

    def long_frame(self) -> pd.DataFrame:
        """Give a row for each cell, with the axes, the outputs, their deviations and their sources."""
        frame = self.cube.to_dataframe(self.axes).reset_index()
        words = {source.value: source.name.lower() for source in CellSource}
        sources = {f"{name}_source": frame[f"{name}_source"].map(words) for name in self.outputs}
        columns = [*self.axes, *self.outputs, *(f"{name}_std" for name in self.outputs)]
        return frame[columns].assign(**sources)


class Holds(Enum):
    """What a format does with a database's outputs."""

    COLUMNS = auto()  # It stores any output, and gives none a meaning.
    VEHICLE_LOADS = auto()  # It applies three forces and three moments.
    SECTION_LOADS = auto()  # It has only cl, cd, and cm about the quarter chord.


@dataclass(frozen=True)
class Writer:
    """An export format: the function that writes it, what it can hold, and how its consumer reads it."""

    write: Callable[[ExportTable, Path], None]
    suffixes: tuple[str, ...] = ()
    adapt: Callable[[ExportTable], ExportTable] | None = None  # makes a table into one that the file can hold
    holds: Holds = Holds.COLUMNS
    frames: tuple[Frame, ...] = tuple(Frame)
    axes: tuple[str, ...] | None = None  # those it can hold, if not any
    needs: tuple[str, ...] = ()  # outputs it cannot do without
    states: tuple[str, ...] = ()  # axes whose value it must give, even if fixed
    log_axes: tuple[str, ...] = ()  # those in whose logarithm the consumer interpolates
    signed_angles: bool = False  # whether the consumer looks angles up between -180 and 180 degrees
    needs_circle: bool = False  # whether its consumer expects alpha from -180 to 180 degrees
    max_breakpoints: float = math.inf  # of an axis
    adds_tables: bool = False  # whether it can hold a build-up
    keeps_sources: bool = False  # whether it says where each cell came from
    states_thickness: bool = False  # whether it gives the airfoil's relative thickness
    max_values: float = math.inf  # cells times outputs
    for_file: Callable[[ExportTable, Path], ExportTable] | None = None  # tells a table where it will be
    beside: Mapping[str, Callable[[ExportTable, Path], None]] = field(default_factory=dict)  # by suffix
    leaves_signs: bool = True  # whether its files show by their content that they are aerodb's

    def files(self, path: Path) -> dict[Path, Callable[[ExportTable, Path], None]]:
        """Name the file and any that go beside it, each with the function that writes it."""
        return {path: self.write} | {path.with_suffix(end): write for end, write in self.beside.items()}


def check_value_count(count: int, limit: float) -> None:
    """Refuse a table that has more values than its format holds."""
    if count > limit:
        raise InputError(
            f"this table has {count:,} values, over the format's limit of {limit:,}. Make it smaller with "
            f"{option('build_up', True)}, {option('tolerance')}, {option('breakpoints')} or {option('set')}."
        )


def one_line(text: str) -> str:
    """Replace line breaks and unprintable characters with single blanks."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def digits(values: Iterable[float]) -> list[str]:
    """Write numbers with the ten digits to which aerodb tells values apart."""
    return [f"{value:.10g}" for value in values]


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Give each name a distinct one of ASCII letters, digits and underscores that starts with a letter."""
    used, found = set(taken), {}
    for name in names:
        plain = re.sub(r"^(?![A-Za-z])", "v", re.sub(r"\W", "_", name, flags=re.ASCII))[:50]
        while plain in used:
            plain += "_"
        used.add(plain)
        found[name] = plain
    return found


def breakpoints_advice(axis: str) -> str:
    """Spell the option that gives an axis evenly spaced breakpoints."""
    span = {key: Placeholder(key.upper()) for key in ("min", "max", "points")}
    return spelled(
        python=option("breakpoints", {axis: span}),
        command_line=option("breakpoints", {axis: "MIN:MAX:POINTS"}),
        other=option("breakpoints", {axis: span}),
    )
