import pandas as pd
import pytest

from aerodb.formats.tabular.sheet import NoRows
from aerodb.support.errors import InputError
from tests.formats.programs.listings import CASES, as_spreadsheets_save, read, row, said

ONE = (CASES / "aerodyn13.dat").read_text()
TITLE, _, TABLE = ONE.partition("1        Number of airfoil tables in this file\n")


def stacked(*tables):
    return f"{TITLE}{len(tables)}  Number of airfoil tables in this file\n" + "".join(tables)


def abreast(ids, label="Table ID parameter", moment=True):
    """Write AeroDyn's own layout, in which the nth table's lift slope is 0.1 + 0.01 n."""
    lines = ["a", "b", f"{len(ids)}  Number of airfoil tables in this file", f"{'  '.join(ids)}  {label}"]
    lines += ["0.0  " * len(ids) + "No longer used, enter zero"] * 10
    for alpha in (0, 2, 4, 6):
        cells = [f"{alpha * (0.1 + n / 100):.2f}  0.01" + "  -0.05" * moment for n in range(len(ids))]
        lines.append(f"{alpha}  " + "  ".join(cells))
    return "\n".join(lines) + "\n"


def test_one_table():
    table = read(ONE)
    assert len(table.frame) == 10
    assert list(row(table, alpha=4)) == [4, 1e6, 0.4, 0.01, -0.05]


@pytest.mark.parametrize("until", ["8.0      Stall", "  -4.00"])
def test_a_heading_may_be_abridged_and_a_table_lack_its_end(until):
    text = ONE[: ONE.index("0.0      Control")] + ONE[ONE.index(until) :].replace("EOT", "")
    pd.testing.assert_frame_equal(read(text).frame, read(ONE).frame)


@pytest.mark.parametrize("end", ["EOT\n", ""])
@pytest.mark.parametrize(
    ("old", "new", "where"),
    [("1.0      Re", "3.0  Re", {"reynolds": 3e6}), ("0.0      Co", "10  Co", {"user_property": 10})],
)
def test_tables_one_below_another(old, new, where, end):
    first = TABLE.replace("EOT\n", end)
    table = read(stacked(first, first.replace(old, new).replace(" 0.400", " 0.440")))
    assert len(table.frame) == 20
    assert row(table, alpha=4, **where).cl == 0.44


@pytest.mark.parametrize("moment", [True, False])
def test_tables_side_by_side(moment):
    table = read(abreast(["0.5", "1", "2"], "Table ID parameter (Reynolds number in millions)", moment))
    assert table.outputs == ["cl", "cd", "cm"][: 2 + moment]
    assert row(table, alpha=4, reynolds=2e6).cl == 0.48


def test_the_meaning_of_a_table_id_is_asked_for():
    text = abreast(["1", "2"])
    with pytest.raises(InputError, match=r"IDs 1, 2.*table_id.*millions"):
        read(text)
    as_reynolds = read(
        text, inputs={"alpha": "alpha", "reynolds": "table_id"}, units={"table_id": "millions"}
    )
    as_control = read(text, inputs={"alpha": "alpha", "user_property": "table_id"})
    assert row(as_reynolds, alpha=4, reynolds=2e6).cl == row(as_control, alpha=4, user_property=2).cl == 0.44
    second = read(text, part="2")
    assert (second.inputs, row(second, alpha=4).cl) == (["alpha"], 0.44)
    assert "table id is 2" in said(second)


@pytest.mark.parametrize("text", [ONE, abreast(["0.5", "1"], "Reynolds numbers in millions")])
def test_as_a_spreadsheet_saves_it(text):
    text = text.replace(" 0.0100 ", "  0.0100  ")
    for saved in as_spreadsheets_save(text):
        pd.testing.assert_frame_equal(read(saved).frame, read(text).frame)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ONE.replace("1        Number", "2  Number"), "counts 2 tables, and the file has 1"),
        (abreast(["1", "2"]) + "3  Table ID\n0 0 0.01 0 0.01\n", "a value for each table"),
        (stacked(TABLE, TABLE), "do not tell apart"),
        (ONE.replace("0.400 0.0100", "0.400"), "is not a whole row"),
        (ONE[: ONE.index("6.2")], "8, 9 or 11 lines"),
        (ONE.replace("-0.0500", "-0.05 1"), "have 5 cells"),
    ],
)
def test_damage_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_qblades_empty_export_has_no_rows():
    with pytest.raises(NoRows):
        read(ONE[: ONE.index("  -4.00")] + "- exported polar did not contain any data -")
