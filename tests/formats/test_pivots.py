"""Pivot tables as people lay them out. Every one holds the same numbers."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from aerodb import InputError
from aerodb.importing.import_options import import_options, read_options
from aerodb.importing.reading import read_results
from tests.formats.advice import follow, read, row_at

ALPHAS, MACHS = [-2, 0, 2, 4], [0.2, 0.4, 0.6]


def truth(name, alpha, mach, beta=0):
    return round({"cl": 0.1 * alpha * (1 + mach), "cd": 0.01 + 1e-3 * alpha**2 * mach}[name] + beta / 100, 6)


def body(*names, beta=0):
    return [[a, *(truth(name, a, m, beta) for name in names for m in MACHS)] for a in ALPHAS]


def interleaved(with_alpha):
    own = [[[a] * with_alpha + [truth("cl", a, m), truth("cd", a, m)] for m in MACHS] for a in ALPHAS]
    return [[a] * (not with_alpha) + [x for part in row for x in part] for a, row in zip(ALPHAS, own)]


LAYOUTS = {
    "titled": [["Lift coefficient"], ["alpha\\Mach", *MACHS], *body("cl")],
    "top named above": [["CL table"], ["", "Mach"], ["alpha [deg]", *MACHS], *body("cl")],
    "side named below": [["CL"], ["Mach", *MACHS], ["alpha"], *body("cl")],
    "output in the corner": [["", "Mach"], ["CL", *MACHS], ["alpha"], *body("cl")],
    "on its side": [
        ["C_L"],
        ["Mach\\alpha", *ALPHAS],
        *([m, *(truth("cl", a, m) for a in ALPHAS)] for m in MACHS),
    ],
    "stacked": [["CL"], ["alpha/Mach", *MACHS], *body("cl"), [], ["CD"], ["alpha/Mach", *MACHS], *body("cd")],
    "as pandas writes it": [
        ["", "CL", "CL", "CL", "CD", "CD", "CD"],
        ["mach", *MACHS, *MACHS],
        ["alpha"],
        *body("cl", "cd"),
    ],
    "merged cells": [["", "CL", "", "", "CD"], ["alpha\\Mach", *MACHS, *MACHS], *body("cl", "cd")],
    "side by side": [
        [word for m in MACHS for word in (f"Mach = {m}", "", "")],
        ["alpha", "CL", "CD"] * 3,
        *interleaved(True),
    ],
    "sharing alpha": [
        ["", *(word for m in MACHS for word in (f"M={m}", ""))],
        ["alpha", *["CL", "CD"] * 3],
        *interleaved(False),
    ],
}


def saved(rows, separator=",", decimal="."):
    width = max(map(len, rows))
    rows = [[str(cell).replace(".", decimal) for cell in [*row, *[""] * (width - len(row))]] for row in rows]
    return "".join(separator.join(row) + "\n" for row in rows)


def check(table):
    assert sorted(table.inputs) == ["alpha", "mach"] and len(table.frame) == 12 and "cl" in table.outputs
    for name in table.outputs:
        expected = [truth(name, a, m) for a, m in table.frame[["alpha", "mach"]].to_numpy()]
        np.testing.assert_allclose(table.frame[name], expected)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_as_a_spreadsheet_saves_it(layout):
    rows = LAYOUTS[layout]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save("book.xlsx")
    for source in (saved(rows), saved(rows, "\t"), saved(rows, ";", ","), Path("book.xlsx").absolute()):
        table = read(source)
        check(table)
        assert ("cd" in table.outputs) == any("CD" in row for row in rows)


@pytest.mark.parametrize(("corner", "separator"), [("", ","), ("", " "), (0, ","), (0, " ")])
def test_a_bare_matrix_is_read_once_its_names_are_given(corner, separator):
    text = saved([[corner, *MACHS], *body("cl")], separator)
    with pytest.raises(InputError):
        read(text)
    check(read(text, pivot="cl,mach,alpha"))
    if corner == "":
        check(follow(text, 0, OUTPUT="cl", AXIS="mach", SIDE="alpha"))


def test_stacked_tables_take_a_third_axis_from_their_titles():
    rows = []
    for beta in (-5, 5):
        rows += [[f"beta = {beta} deg"], ["CL"], ["alpha\\Mach", *MACHS], *body("cl", beta=beta)]
        rows += [["CD"], ["alpha\\Mach", *MACHS], *body("cd", beta=beta)]
    found = row_at(read(saved(rows)), alpha=4, mach=0.4, beta=5)
    assert (found["cl"], found["cd"]) == (truth("cl", 4, 0.4, 5), truth("cd", 4, 0.4, 5))
    with pytest.raises(InputError, match="two tables of one coefficient"):
        read(saved([row for row in rows if "beta" not in str(row)]))


def test_a_bad_cell_is_named_by_its_line():
    text = saved(LAYOUTS["stacked"]).replace("0.0164", "#REF!")
    with pytest.raises(InputError, match="line 13: has '#REF!' for CD"):
        read(text)
    text = saved(LAYOUTS["titled"])
    with pytest.raises(InputError, match="line 2: has a level that is not a number"):
        read(text.replace("Mach,0.2", "Mach,#REF!"))
    with pytest.raises(InputError, match="line 5: has nothing in its first cell"):
        read(text.replace("\n2,", "\n,"))


def test_the_files_name_says_what_the_cells_hold_only_if_nothing_else_does(samples):
    path = samples / "imports/pivot/NACA0021_multiRe_cl"
    table = read_results(path, path.name, read_options(import_options()))
    assert row_at(table, alpha=2, reynolds=40000)["cl"] == 0.1465
    assert "from the file's name" in " ".join(table.account)
    with pytest.raises(InputError, match="does not name what its cells hold"):
        read(path)
    assert read(path, pivot="cm").outputs == ["cm"]


@pytest.mark.parametrize(
    "text",
    [
        "alpha,cl,cd\n,0.1,0.02\n2,0.2,0.03\n4,0.4,0.04\n",
        "Re = 1e5,Mach = 0.2\nalpha,cl,cd\n2,0.2,0.03\n4,0.4,0.04\n",
    ],
)
def test_a_plain_table_is_not_taken_for_a_pivot(text):
    pd.testing.assert_frame_equal(
        read(text).frame[["alpha", "cl", "cd"]],
        pd.DataFrame({"alpha": [2.0, 4], "cl": [0.2, 0.4], "cd": [0.03, 0.04]}),
    )


def test_columns_with_no_header_are_named_by_number():
    text = "0 0.01 0.2\n2 0.011 0.4\n4 0.013 0.6\n"
    with pytest.raises(InputError, match="--inputs alpha=1 and --outputs cl=2"):
        read(text)
    table = read(text, inputs="alpha=1", outputs="cl=3,cd=2")
    assert row_at(table, alpha=2) == {"alpha": 2, "cl": 0.4, "cd": 0.011}
