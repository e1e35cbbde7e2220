"""Finds the table among rows of text cells: its header, its units, its blocks and its numbers."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np

from aerodb.aero.quantities import canonical_name
from aerodb.aero.units import is_usual_unit, split_multiplier
from aerodb.formats.tabular.headers import quantity_of
from aerodb.formats.tabular.numbers import BLANKS, decimal_mark, looks_numeric, number
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.formats.tabular.titles import read_title, stated_conditions
from aerodb.study.envelope import Case
from aerodb.support.advice import option
from aerodb.support.errors import InputError

Row = tuple[int, list[str]]  # the line's number, and its cells

COMMENT_MARKS = ("#", "%", "!", "//")
ROWS_TO_SEARCH = 2000

# A spreadsheet's errors, such as #DIV/0!, #NAME? and #N/A, in any language.
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[A-ZÀ-ÞА-Я][A-ZÀ-ÞА-Я/0_.]+[!?]|(?i:#N/?[ADV]|#DIV/0!?)")
_BRACKETED = re.compile(r"[(\[].*[)\]]")
_NEEDS_NO_CONVERSION = re.compile(r"[-/1°]*|deg(rees?)?\.?|m|m/s|n/a|none", re.IGNORECASE)


def find_table(kind: str, rows: Sequence[Row], options: ReadOptions, padded: bool = True) -> Sheet:
    """Read the table in a file's rows, with what its title states.

    `padded` is false where blanks separate the cells, so that an empty one cannot be placed.
    """
    rows = [(line, cells) for line, cells in rows if any(cells) and not all(map(_is_rule, cells))]
    if _are_places(options.inputs.values()) and rows and _has_values(rows[0][1]):
        rows.insert(0, (0, [str(place + 1) for place in range(len(rows[0][1]))]))
        start = 0
    else:
        start = _header_row(rows)
    headers = _without_comment_mark(rows[start][1], padded)
    # Only the first row under the header may be a row of units, though comments may come between.
    body = rows[start + 1 :]
    repeated = [rows[start][1]]
    for index, row in enumerate(body):
        if _is_units(rows, start + 1 + index):
            headers = _with_units(headers, row, padded)
            repeated.append(row[1])
            body = body[index + 1 :]
        if len(repeated) > 1 or not _is_comment(row):
            break
    commented = [row[0] for row in body if _is_comment(row) and sum(map(looks_numeric, row[1])) > 1]
    body, blocks = _without_block_titles(body, repeated)
    sheet = numbers_under(kind, headers, body, options, padded)
    sheet.notes += [f"line {line} is a comment with numbers in it, and is left out" for line in commented]
    read_title(sheet, _as_text(rows[:start]))
    _add_block_conditions(sheet, blocks)
    return sheet


def numbers_under(
    kind: str, headers: list[str], rows: Sequence[Row], options: ReadOptions, padded: bool
) -> Sheet:
    """Read rows of cells as numbers. A row that does not fit the headers is refused or reported."""
    decimal = options.decimal or decimal_mark(cell for _, cells in rows for cell in cells)
    sheet = Sheet(kind, headers, np.empty((0, len(headers))), [])
    values: list[list[float | None]] = []
    lines = []
    last_with_numbers = next((line for line, cells in reversed(rows) if _has_values(cells)), 0)
    _check_header_fits(headers, rows, padded)
    for line, cells in rows:
        row = _plain_numbers(cells) if decimal == "." else None
        if row is None and not _has_values(cells):
            if line > last_with_numbers or all(cell.lower() in BLANKS for cell in cells):
                sheet.notes.append(f"line {line} is text, and is left out")
                continue
            problem = f"line {line}: is text in the middle of the table ({' '.join(cells).strip()!r:.60})"
            cure = "If another table follows, split the file. If not,"
        elif not _fits(cells, headers, padded):
            problem, cure = (
                f"line {line}: has {len(cells)} values under {len(headers)} names",
                "Correct it, or",
            )
        else:
            read = row or [number(cell, decimal) for cell in cells[: len(headers)]]
            sheet.unreadable |= {
                (len(values), at): cells[at] for at, value in enumerate(read) if value is None
            }
            values.append(read + [None] * (len(headers) - len(read)))
            lines.append(line)
            continue
        if not options.skip_bad_rows:
            raise InputError(f"{problem}. {cure} give {option('skip_bad_rows', True)}.")
        sheet.warnings.append(f"{problem}, and is left out")
    sheet.values, sheet.lines = np.array(values, float).reshape(-1, len(headers)), lines
    return sheet


def _are_places(headers: Collection[str]) -> bool:
    """Tell whether the user has named columns by their numbers, as a table with no header needs."""
    return any(header.lstrip("-").isdecimal() for header in headers)


def _fits(cells: Sequence[str], headers: Sequence[str], padded: bool) -> bool:
    return not any(cells[len(headers) :]) and (padded or len(cells) >= len(headers))


def _check_header_fits(headers: Sequence[str], rows: Sequence[Row], padded: bool) -> None:
    """Refuse a header that most rows do not fit, where leaving those rows out would be no cure."""
    with_values = [row for row in rows[:ROWS_TO_SEARCH] if _has_values(row[1])]
    misfits = [row for row in with_values if not _fits(row[1], headers, padded)]
    if 2 * len(misfits) > len(with_values):
        line, cells = misfits[0]
        raise InputError(
            f"line {line}: has {len(cells)} values under {len(headers)} names, and most rows are no better. "
            "Give each column one name" + ("." if padded else ", with no blank in it.")
        )


def is_pivot_header(cells: Sequence[str]) -> bool:
    """Tell whether a row is the name of an axis followed by the values of another, as in alpha,0.2,0.4."""
    given = [cell for cell in cells if cell]
    if len(given) < 3 or not all(map(looks_numeric, given[1:])):
        return False
    return quantity_of(re.split(r"[\\/]", given[0])[0].strip()) is not None


def _plain_numbers(cells: list[str]) -> list[float | None] | None:
    """Read a row the quick way, or give None if it needs more care."""
    try:
        values = list(map(float, cells))
    except ValueError:
        return None
    return list(values) if np.isfinite(sum(values)) and "_" not in "".join(cells) else None


def _has_values(cells: Sequence[str]) -> bool:
    return any(looks_numeric(cell) or SPREADSHEET_ERROR.fullmatch(cell) for cell in cells)


def _header_row(rows: Sequence[Row]) -> int:
    """Find the nearest row of names above the first row that has about as many numbers as most do."""
    counts = [0 if _is_comment(row) else sum(map(looks_numeric, row[1])) for row in rows[:ROWS_TO_SEARCH]]
    if not any(counts):
        raise NoRows("has no rows of data.") if _has_known_names(rows) else InputError("has no rows of data.")
    usual = max(Counter(filter(None, counts)).items(), key=lambda item: item[0] * item[1])[0]
    first = next(index for index, count in enumerate(counts) if count > 0.6 * usual)
    if is_pivot_header(rows[first][1]):
        return first
    fewest_names = usual - _unnamed_columns_allowed(usual)
    named = [
        index
        for index, (_, cells) in enumerate(rows[:first])
        if sum(map(bool, cells)) >= fewest_names and not _has_values(cells) and not _is_units(rows, index)
    ]
    if not named:
        raise InputError(
            f"line {rows[first][0]}: has no header above it. Add a row of names, such as alpha,cl,cd, or "
            f"name the columns by number, as in {option('inputs', {'alpha': '1'})} and "
            f"{option('outputs', {'cl': '2'})}."
        )
    return ([index for index in named if not _is_comment(rows[index])] or named)[-1]


def _unnamed_columns_allowed(width: int) -> int:
    if width > 4:
        return 3
    return 1 if width > 2 else 0


def _has_known_names(rows: Sequence[Row]) -> bool:
    """Tell whether a file with no numbers ends with a header, which makes it an empty table."""
    words = re.split(r"[\s,;|]+", _as_text(rows[-2:])[:1000])
    return "alpha" in map(canonical_name, words)


def _is_comment(row: Row) -> bool:
    first, *others = row[1]
    is_too_narrow = re.fullmatch("#{3,}", first) and others and all(map(looks_numeric, others))
    return first.startswith(COMMENT_MARKS) and not SPREADSHEET_ERROR.fullmatch(first) and not is_too_narrow


def _is_rule(cell: str) -> bool:
    return not cell or (len(cell) > 2 and not cell.strip("-=_:"))


def _without_comment_mark(cells: list[str], padded: bool) -> list[str]:
    cells = [re.sub(r"^(?:[#!]+|%+(?=.)|//+) *", "", cells[0]), *cells[1:]]
    if not padded and cells[0] in ("", "%"):
        return cells[1:]
    return cells


def _as_text(rows: Sequence[Row]) -> str:
    return "\n".join("\t".join(cells) for _, cells in rows).replace("\t=", "=")


def _is_units(rows: Sequence[Row], index: int) -> bool:
    """Tell whether a row gives the columns' units. It may hold numbers too, such as where each tap is."""
    cells = _without_comment_mark(rows[index][1], padded=True)
    words = [cell for cell in cells if cell and not looks_numeric(cell)]
    units = [word for word in words if _BRACKETED.fullmatch(word) or is_usual_unit(word)]
    names = [word for word in words if canonical_name(word) and word not in ("m", "cm")]
    if index == 0 or not units or names or 2 * len(units) < len(words):
        return False
    if len(words) == sum(map(bool, cells)):
        return True
    # Among numbers, a dash is a missing value and N may be an answer, unless a number stands beneath it.
    beneath = rows[index + 1][1] if index + 1 < len(rows) else []
    return any(
        cell in units and cell.lower() not in BLANKS and looks_numeric(below)
        for cell, below in zip(cells, beneath)
    )


def _with_units(headers: list[str], row: Row, padded: bool) -> list[str]:
    """Put each unit of a row after its header, in brackets."""
    line, cells = row
    units = [cell.strip("()[] ") for cell in _without_comment_mark(cells, padded)]
    if not padded and len(units) != len(headers):
        if all(map(_NEEDS_NO_CONVERSION.fullmatch, units)):
            return headers
        raise InputError(f"line {line}: has {len(units)} units for {len(headers)} columns. Give one each.")
    units = ["" if looks_numeric(unit) and split_multiplier(unit)[1] else unit for unit in units]
    units += [""] * len(headers)
    return [f"{header} [{unit}]" if header and unit else header for header, unit in zip(headers, units)]


def _without_block_titles(
    body: Sequence[Row], repeated: list[list[str]]
) -> tuple[list[Row], dict[int, Case]]:
    """Take out comments, repeats of the header, and titles such as "Re = 2e5" that start another block.

    Give the other rows, and the conditions that each title states, by the line at which its block starts.
    """
    kept: list[Row] = []
    blocks = {}
    runs = [(is_text, list(run)) for is_text, run in groupby(body, lambda row: _is_text(row, repeated))]
    for index, (is_text, run) in enumerate(runs):
        if not is_text:
            kept += run
            continue
        is_last = index == len(runs) - 1
        conditions = {} if is_last else stated_conditions(_as_text(run))
        text = [row for row in run if not _is_comment(row) and row[1] not in repeated]
        if conditions:
            blocks[run[-1][0]] = conditions
        elif text and not is_last and any(cells == repeated[0] for _, cells in run):
            raise InputError(
                f"line {text[0][0]}: starts another table ({' '.join(text[0][1]).strip()!r:.60}). "
                "Split the file, or join the tables and add a column that tells them apart."
            )
        else:
            kept += text
    return kept, blocks


def _is_text(row: Row, repeated: list[list[str]]) -> bool:
    """Tell whether a row is a comment, a header or a title, and so holds no point."""
    cells = row[1]
    if looks_numeric(cells[0]):
        return False
    if cells in repeated or _is_comment(row) or not _has_values(cells):
        return True
    given = [cell for cell in cells if cell]
    is_title = len(given) == 2 or any(cell.endswith(("=", ":")) for cell in given)
    return is_title and not looks_numeric(given[0]) and bool(stated_conditions(_as_text([row])))


def _add_block_conditions(sheet: Sheet, blocks: dict[int, Case]) -> None:
    """Make a column of each condition that the titles of a table's blocks state."""
    in_headers = {quantity_of(header) for header in sheet.headers}
    for name in dict.fromkeys(name for conditions in blocks.values() for name in conditions):
        if name in in_headers:
            continue
        starts = [line for line, conditions in blocks.items() if name in conditions]
        stated = [sheet.constants.get(name, np.nan), *(blocks[line][name] for line in starts)]
        values = np.array(stated)[np.searchsorted(starts, sheet.lines, side="right")]
        if np.isnan(values).any():
            raise InputError(f"line {starts[0]}: states {name}, which the rows above lack. State theirs too.")
        sheet.add_column(name, values)
