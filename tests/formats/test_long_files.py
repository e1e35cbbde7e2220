"""A reader's time grows no faster than its file, and too long a file is refused before it is split."""

import time

import pytest

from aerodb.formats import delimited
from aerodb.formats.tabular import matrices, sheet
from aerodb.support.errors import InputError
from tests.formats.programs.listings import read

BLOCKS = "".join(f"Re = {1000 * block}\nalpha,cl\n0,0.1\n2,0.3\n4,0.5\n" for block in range(100, 5100))


def test_thousands_of_titled_blocks_each_keep_their_own_condition():
    assert read(BLOCKS).frame["reynolds"].tolist() == [1000 * (100 + row // 3) for row in range(15_000)]


def test_blank_lines_cost_little():
    started = time.process_time()
    assert len(read("alpha,cl\n0,0.1\n2,0.3" + "\n" * 100_000 + "4,0.5\n").frame) == 3
    assert time.process_time() - started < 5


def test_too_many_lines_are_refused():
    with pytest.raises(InputError, match="lines, over the limit of 6,000,000"):
        read("alpha\n" + "1\n" * sheet.MAX_TEXT_LINES)


@pytest.mark.parametrize("separator", [",", " "])
def test_too_many_values_are_refused(monkeypatch, separator):
    monkeypatch.setattr(sheet, "MAX_CELLS", 100)
    with pytest.raises(InputError, match="values, over the limit of 100"):
        read(("alpha,cl\n" + "1,0.1\n" * 60).replace(",", separator))


PIVOT_ROWS = "".join(f"{row / 1000},0.1,0.2,0.3,0.4\n" for row in range(5000))


@pytest.mark.parametrize("separator", [",", " "])
@pytest.mark.parametrize(
    "head", ["cl\nalpha/mach,0.1,0.2,0.3,0.4\n", "alpha,cl@M=0.1,cl@M=0.2,cl@M=0.3,cl@M=0.4\n"]
)
def test_a_pivot_table_is_refused_by_the_size_that_its_first_lines_foretell(monkeypatch, head, separator):
    text = (head + PIVOT_ROWS).replace(",", separator)
    monkeypatch.setattr(delimited, "LONG_TEXT", 0)
    monkeypatch.setattr(sheet, "MAX_CELLS", 61_000)
    assert read(text).frame.shape == (20_000, 3)
    monkeypatch.setattr(sheet, "MAX_CELLS", 59_000)
    with pytest.raises(InputError, match="would hold about 60,000 values"):
        read(text)


def test_too_many_pivot_tables_are_refused_before_the_rest_is_looked_at(monkeypatch):
    monkeypatch.setattr(matrices, "MAX_MATRICES", 3)
    tables = "".join(f"cl at beta = {beta}\nalpha/mach,0.1,0.2\n0,0.1,0.2\n2,0.3,0.4\n" for beta in range(5))
    with pytest.raises(InputError, match="more pivot tables than the limit of 3"):
        read(tables + "not a pivot table\n1,2\n")
