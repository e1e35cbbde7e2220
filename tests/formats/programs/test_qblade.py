import pandas as pd
import pytest

from aerodb.formats.tabular.sheet import NoRows
from aerodb.support.errors import InputError
from tests.formats.programs.listings import CASES, as_spreadsheets_save, read, row, said

TWO = (CASES / "qblade_two_re.plr").read_text()


def test_a_real_polar(samples):
    table = read((samples / "imports/qblade/iea22.plr").read_text())
    assert list(row(table, alpha=-180)) == [-180, 1e7, 0.001998, 0.143777, 0.002133]
    assert (table.airfoil, table.warnings) == ("FB70_FB60_blend_t61.0", [])


def test_each_reynolds_number_has_its_own_columns():
    table = read(TWO)
    assert len(table.frame) == 8
    assert list(row(table, alpha=4, reynolds=1e6)[["cl", "cd"]]) == [0.40, 0.012]
    assert list(row(table, alpha=4, reynolds=2e6)[["cl", "cd"]]) == [0.44, 0.010]


def test_decomposed_lift_is_not_taken_for_the_next_polar():
    head = TWO[: TWO.index("AOA")] + "AOA" + " CL CD CM CL_ATT CL_SEP F_ST" * 2
    text = head + "\n0 0 .01 -.05 0 0 1 0 .02 -.06 0 0 1\n4 .4 .01 -.05 .5 .2 .9 .44 .02 -.06 .6 .3 .8\n"
    table = read(text)
    assert table.outputs == ["cl", "cd", "cm"]
    assert list(row(table, alpha=4, reynolds=2e6)[table.outputs]) == [0.44, 0.02, -0.06]
    assert row(read(text, outputs={"f": "F_ST"}), alpha=4, reynolds=2e6).f == 0.8


@pytest.mark.parametrize("separator", ["", ","])
def test_the_export_in_xfoils_style_takes_cm_and_not_cdp(separator):
    rows = ["alpha CL CD CDp Cm TopXtr BotXtr", "0.000 0.2000 0.01000 0.00400 -0.0500 0.0000 0.0000"]
    rows.append("4.000 0.6000 0.01200 0.00500 -0.0400 0.0000 0.0000")
    body = "\n".join("".join(cell.ljust(9) + separator for cell in line.split()) for line in rows)
    head = "QBlade CE v2.0\n\n Calculated polar for: foil\n\n Mach = 0.000  Re = 1.500 e 6  Ncrit = 9.000\n\n"
    assert list(row(read(head + body), alpha=4)[["reynolds", "cd", "cm"]]) == [1.5e6, 0.012, -0.04]


@pytest.mark.parametrize("text", as_spreadsheets_save(TWO))
def test_as_a_spreadsheet_saves_it(text):
    pd.testing.assert_frame_equal(read(text).frame, read(TWO).frame)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2.0000E+06", "", "line 7: should have the columns"),
        ("2.0000E+06", "1.0000E+06", "same number"),
        ("0.44   ", "", "line 10: is not a whole row"),
        ("0.44", "nan", "line 10: is not a whole row"),
        ("AOA", "", "not a whole QBlade"),
    ],
)
def test_damage_is_refused(old, new, message):
    with pytest.raises(InputError, match=message):
        read(TWO.replace(old, new))


def test_a_cut_file_is_doubted_and_an_empty_one_has_no_rows():
    assert "cut short" in said(read(TWO.rstrip()[:-1]))
    assert "from -180 to only 6" in said(read(TWO.replace("\n0 ", "\n-180 ")))
    assert "line 10 is not" in said(read(TWO.replace("0.44", "x"), skip_bad_rows=True))
    assert "cm is 0 throughout" in said(read(TWO.replace("-0.05", "0")))
    with pytest.raises(NoRows):
        read(TWO[: TWO.index("\n0 ")])
    with pytest.raises(InputError, match="over the limit"):
        read(TWO + " " * 10_000_000)
