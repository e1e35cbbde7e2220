"""The airfoil files of AeroDyn 12 to 14, and of WT_Perf and CCBlade.

After the count of tables comes a heading of labelled numbers, and then rows of alpha, Cl, Cd and perhaps Cm.
AeroDyn itself has several tables side by side under one heading. WT_Perf has one below another, each with
its own heading, and ends each with EOT.
"""

import re
import statistics
from dataclasses import dataclass, field

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import (
    cells_of,
    cut_short_warnings,
    finite,
    leading_numbers,
    numbered_lines,
    read_rows,
    rotor_table_warnings,
)
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

HEADING_LENGTHS = (8, 9, 11)  # WT_Perf's without and with a control setting, and AeroDyn's
MAX_MILLIONS = 1000  # A larger number was not written in millions, whatever its label says.

_COUNT = re.compile(
    r'[ \t"]*(\d{1,6})(?:[.,]0*)?[ \t,;"]+(?:[-!][ \t]*)?Number of (?:airfoil |aerofoil )?tables',
    re.IGNORECASE,
)


@dataclass
class _Block:
    """A heading and the rows under it. A line of the heading has a value for each table, and a label."""

    line: int
    heading: list[tuple[list[float], str]] = field(default_factory=list)
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


@dataclass(frozen=True)
class _Polar:
    """One table, with the values that tell it from the others."""

    setting: dict[str, float]
    values: Array
    lines: list[int]


def recognises(text: str) -> bool:
    return any(_COUNT.match(line) for line in text[:5000].split("\n")[:12])


def read(text: str, options: ReadOptions) -> Sheet:
    """Read every table, or the one that is asked for."""
    lines = numbered_lines(text)
    counts = [(at, found) for at, (_, line) in enumerate(lines[:12]) if (found := _COUNT.match(line))]
    if not counts:
        raise InputError("is not an AeroDyn 13 file, which has a line for the 'Number of airfoil tables'.")
    start, count = counts[0][0], int(counts[0][1][1])
    if "did not contain any data" in text:
        raise NoRows("has no rows of data.")
    body = [(line_number, cells_of(line)) for line_number, line in lines[start + 1 :]]
    abreast = count if count > 1 and body and len(leading_numbers(body[0][1])) == count else 1
    warnings = cut_short_warnings(text)
    polars = [
        polar for block in _blocks(body, abreast) for polar in _polars(block, abreast, options, warnings)
    ]
    if len(polars) != count or not polars:
        raise InputError(
            f"line {lines[start][0]}: counts {count} tables, and the file has {len(polars)}. "
            "Correct the count, unless the file was cut short."
        )
    if options.part is not None and count > 1:
        polars = [polars[chosen_part([_name(polar) for polar in polars], options.part, "tables")]]
    _check_told_apart(polars, options)
    return _sheet(polars, list(dict.fromkeys(warnings)))


def _blocks(body: list[tuple[int, list[str]]], abreast: int) -> list[_Block]:
    """Sort the lines into headings and rows."""
    blocks: list[_Block] = []
    is_open = False
    for line_number, cells in body:
        values = leading_numbers(cells)
        label = cells[len(values) :]
        if not cells or cells[0].startswith(("!", "#")) or not (is_open or values):
            continue
        if cells[0].upper() == "EOT":
            is_open = False
            continue
        has_rows = is_open and bool(blocks[-1].rows)
        # Among rows, only words can mark the next heading. A number alone is a broken row.
        is_labelled = len(label) > 1 and all(finite(word) is None for word in label[:2])
        is_heading = 0 < len(values) <= abreast and (is_labelled or not has_rows)
        if not is_open or (is_heading and has_rows):
            blocks.append(_Block(line_number))
            is_open = True
        if is_heading:
            blocks[-1].heading.append((values, " ".join(label).lower()))
        else:
            remark = next((at for at, cell in enumerate(cells) if cell[0] in "!#"), len(cells))
            blocks[-1].rows.append((line_number, cells[:remark]))
    return blocks


def _polars(block: _Block, abreast: int, options: ReadOptions, warnings: list[str]) -> list[_Polar]:
    """Read the tables that stand side by side under one heading."""
    # Some files keep only the Reynolds number. With labels, a short heading is no broken row.
    is_abridged = block.rows and block.heading and all(label for _, label in block.heading)
    if len(block.heading) not in HEADING_LENGTHS and not is_abridged:
        raise InputError(
            f"line {block.line}: a table should start here with 8, 9 or 11 lines of constants, "
            f"and there are {len(block.heading)}. Correct it."
        )
    width = statistics.mode([len(cells) for _, cells in block.rows] or [1 + 2 * abreast])
    if width not in (1 + 2 * abreast, 1 + 3 * abreast):
        raise InputError(
            f"line {block.rows[0][0]}: the rows have {width} cells, and should have alpha and then Cl, Cd "
            "and perhaps Cm for each table. Correct them, or the count of tables."
        )
    table, lines = read_rows(block.rows, width, range(width), options, warnings)
    polars = []
    for index, coefficients in enumerate(np.hsplit(table[:, 1:], abreast)):
        moment = np.full((len(table), 3 - coefficients.shape[1]), np.nan)
        values = np.column_stack([table[:, 0], coefficients, moment])
        warnings += rotor_table_warnings(values)
        polars.append(_Polar(_setting(block, index, warnings), values, lines))
    return polars


def _setting(block: _Block, index: int, warnings: list[str]) -> dict[str, float]:
    """Give a table's Reynolds number and control setting, or its ID if the label does not say what it is."""
    ids, label = block.heading[0]
    if index >= len(ids):
        raise InputError(f"line {block.line}: should have a value for each table. Correct it.")
    is_reynolds = re.search(r"reynolds|\bre\b", label) and not re.search(r"control|aileron|flap", label)
    setting = {"table_id": ids[index]}
    if is_reynolds and ids[index] < MAX_MILLIONS:
        setting = {"reynolds": float(f"{ids[index] * 1e6:.12g}")}
    elif is_reynolds:
        setting = {"reynolds": ids[index]}
        warnings.append(f"line {block.line}: Reynolds number {ids[index]:g} is taken as not in millions")
    if is_reynolds and "very large" in label:
        warnings.append("its label says that the Reynolds number may be only a placeholder, so check it")
    for values, second_label in block.heading[1:2]:
        if re.search("control|ctrl", second_label) or (len(block.heading) == 9 and not second_label):
            setting["user_property"] = values[min(index, len(values) - 1)]
    return setting


def _name(polar: _Polar) -> str:
    return ", ".join(f"{name} {value:g}" for name, value in polar.setting.items())


def _check_told_apart(polars: list[_Polar], options: ReadOptions) -> None:
    """Refuse several tables unless it is known what differs between them."""
    if len(polars) == 1:
        return
    if not all(polar.lines for polar in polars) and any(polar.lines for polar in polars):
        raise InputError(f"has a table with no rows. Mend it, or pick another with {option('part', '1')}.")
    if len({_name(polar) for polar in polars}) < len(polars) or any(
        polar.setting.keys() != polars[0].setting.keys() for polar in polars
    ):
        raise InputError(
            f"has {len(polars)} tables, which their headings do not tell apart. "
            f"Pick one, as in {option('part', '1')}."
        )
    ids = list(dict.fromkeys(polar.setting["table_id"] for polar in polars if "table_id" in polar.setting))
    if len(ids) > 1 and "table_id" not in options.inputs.values():
        as_reynolds, as_control = (
            option("inputs", {"alpha": "alpha", name: "table_id"}) for name in ("reynolds", "user_property")
        )
        raise InputError(
            f"has tables with the IDs {', '.join(f'{value:g}' for value in ids[:10])}, and does not say what "
            f"those are. For Reynolds numbers in millions, give {as_reynolds} "
            f"{option('units', {'table_id': 'millions'})}. For a control setting, give {as_control}. "
            f"Or pick one table, as in {option('part', '1')}."
        )


def _sheet(polars: list[_Polar], warnings: list[str]) -> Sheet:
    values = np.vstack([polar.values for polar in polars])
    headers = ["alpha", "cl", "cd"] + ([] if np.isnan(values[:, 3]).all() else ["cm"])
    lines = [line for polar in polars for line in polar.lines]
    sheet = Sheet("AeroDyn 13 airfoil", headers, values[:, : len(headers)], lines, warnings=warnings)
    sheet.reference, sheet.is_lookup = QUARTER_CHORD, True
    sheet.notes.append("its constants for dynamic stall are not used")
    for name in polars[0].setting:
        stated = [polar.setting[name] for polar in polars]
        if len(set(stated)) > 1 or (name == "reynolds" and stated[0]):
            sheet.add_column(name, np.repeat(stated, [len(polar.lines) for polar in polars]))
        elif stated[0]:
            sheet.notes.append(f"its {name.replace('_', ' ')} is {stated[0]:g} throughout, and is not used")
    if not {"reynolds", "table_id"} & set(sheet.headers):
        sheet.notes.append("it states no Reynolds number")
    return sheet
