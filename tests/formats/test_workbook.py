from pathlib import Path

import openpyxl
import pytest

from aerodb import InputError
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results

NOTES = [["Entry 117"], ["The model is clean."]]
SOUND = [["alpha", "CL", "CD"], [0, 0.2, 0.01], [4, 0.6, 0.012], [8, 1.0, 0.02]]
BROKEN = [*SOUND[:3], ["repeats"], *SOUND[1:]]


def read(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save("book.xlsx")
    return read_results(Path("book.xlsx"), "book.xlsx", ReadOptions())


def test_a_page_of_notes_does_not_hide_the_fault_of_the_sheet_with_the_data():
    with pytest.raises(InputError, match="sheet 'run': line 4: is text"):
        read(notes=NOTES, run=BROKEN)


def test_a_sheet_of_numbers_that_cannot_be_read_is_not_left_out_in_silence():
    table = read(notes=NOTES, first=SOUND, second=BROKEN)
    [warning] = table.warnings
    assert "sheet 'second' has numbers, but is left out: line 4" in warning
    assert len(table.frame) == 3 and "sheet 'first'" in " ".join(table.account)
