"""Helps to test the readers of polars that programs write as text."""

import re

from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from tests.support import ROOT

CASES = ROOT / "tests/cases/import"


def read(text, **options):
    return read_results(text.encode(), "polar", ReadOptions(**options))


def row(table, **where):
    rows = table.frame
    for name, value in where.items():
        rows = rows[(rows[name] - value).abs() < 1e-4]
    assert len(rows) == 1
    return rows.iloc[0]


def said(table):
    return "\n".join([*table.account, *table.warnings])


def as_spreadsheets_save(text):
    """Give the text with each run of two blanks, or tab, as the edge of a cell."""
    rows = [re.split(r" {2,}|\t", line.strip()) for line in text.splitlines()]
    width = max(map(len, rows))

    def saved(separator, decimal=".", quote=""):
        padded = (cells + [""] * (width - len(cells)) for cells in rows)
        lines = (separator.join(quote + cell + quote for cell in cells) for cells in padded)
        return "\ufeff" + re.sub(r"(?<=\d)\.(?=\d)", decimal, "\r\n".join(lines)) + "\r\n"

    return [saved(","), saved("\t"), saved("\t", ","), saved(";", ","), saved(",", ",", '"')]
