"""Digital DATCOM's printouts, as published and as small look-alikes in its page layout."""

import numpy as np
import pytest

from aerodb import InputError
from aerodb.formats.programs import avl, datcom, vspaero
from aerodb.formats.tabular.sheet import NoRows, ReadOptions
from tests.formats.programs.printouts import column, read, warned

CASE = "1          THE FOLLOWING IS A LIST OF ALL INPUT CARDS FOR THIS CASE.\n"
END = "1 END OF JOB.\n"
COLUMNS = ["ALPHA", "CD", "CL", "CM", "CN", "CA", "XCP", "CLA", "CMA", "CYB", "CNB", "CLB"]
WIDTHS = [7, 9, 9, 10, 8, 9, 9, 13, 13, 13, 13, 13]
STANDARD_AIR = {0: (340.3, 1.461e-5), 1500: (334.5, 1.646e-5)}  # speed of sound, and kinematic viscosity
ROWS = [("0.0", ".020", ".100", "-.0100"), ("4.0", ".030", ".500", "-.0500")]


def page(shape="WING-BODY", mach=0.5, altitude="1000.00", reynolds=2e6, unit="FT", rows=ROWS):
    per = "FT" if unit in ("FT", "IN") else " M"
    lines = [
        "1      AUTOMATED STABILITY AND CONTROL METHODS PER APRIL 1976 VERSION OF DATCOM",
        "       CHARACTERISTICS AT ANGLE OF ATTACK AND IN SIDESLIP",
        f"       {shape} CONFIGURATION",
        " ----  FLIGHT CONDITIONS  ----",
        "  MACH    ALTITUDE",
        " NUMBER",
        f"             {unit}       {unit}/SEC      1/{per}      {unit}**2",
        f"0{mach:6.3f}{altitude:>11}{'':40}{reynolds:11.4E}{300:18.3f}{10:11.3f}{30:10.3f}{12:10.3f}{1:10.3f}",
        "0      DERIVATIVE (PER DEGREE)",
        "0 " + "   ".join(COLUMNS),
        "0",
        *("".join(cell.rjust(width) for cell, width in zip(row, WIDTHS)) for row in rows),
    ]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("name", "part", "row"),
    [("pyfme.out", "1", [0.16, 0.162, 0.028, -0.0311]), ("seneca.out", None, [0.242, 0.442, 0.024, 0.0444])],
)
def test_the_samples_give_their_printed_values(samples, name, part, row):
    path = samples / "imports/datcom" / name
    table = read(path, part=part)
    rows = table.frame.set_index("alpha")
    assert table.outputs == ["cl", "cd", "cm"] and rows.loc[0, ["mach", *table.outputs]].tolist() == row
    alpha = np.radians(rows.index)
    normal = rows["cl"] * np.cos(alpha) + rows["cd"] * np.sin(alpha)
    assert column(path, "CN_body", part=part) == pytest.approx(normal.tolist(), abs=0.002)
    sound, viscosity = STANDARD_AIR[rows["altitude"][0]]
    reynolds = row[0] * sound * table.reference.chord / viscosity
    assert column(path, "Re_on_chord", part=part)[0] == pytest.approx(reynolds, rel=0.015)


def test_configurations_are_listed_and_other_tables_are_named(samples):
    path = samples / "imports/datcom/pyfme.out"
    with pytest.raises(InputError, match=r"2 configurations.*1 'WING-BODY, Cessna"):
        read(path)
    table = read(path, part="2", outputs={"Cnbeta": "Cnbeta", "Clbeta": "Clbeta"})
    assert set(table.frame["Cnbeta"]) == {-0.01259} and table.frame["Clbeta"][1] == -0.1862
    assert table.units["Clbeta"] == "1/rad"
    assert "control devices, dynamic derivatives" in warned(table)


def test_a_moment_that_is_only_the_increment_due_to_power_is_left_out(samples):
    table = read(samples / "imports/datcom/seneca.out")
    assert table.frame["alpha"][table.frame["cm"].isna()].tolist() == [14, 16, 18, 20]
    assert "only the increment due to power" in warned(table)


def test_carriage_control_may_have_been_obeyed(samples):
    text = (samples / "imports/datcom/seneca.out").read_text()
    skips = {"0": "\n", "1": "\f"}
    obeyed = "".join(f"{skips.get(line[:1], '')}{line[1:]}\r\n" for line in text.splitlines())
    assert read(obeyed).frame.equals(read(text).frame)


def test_blank_cells_and_those_with_no_method_move_no_others():
    rows = [*ROWS, ("8.0", "", "NDM  ", "-.0900"), ("12.0", ".090", "1.100", "NA   ", "1.090")]
    found = read(page(rows=rows) + END).frame[["cd", "cl", "cm"]][2:].to_numpy()
    assert found == pytest.approx(np.array([[np.nan, np.nan, -0.09], [0.09, 1.1, np.nan]]), nan_ok=True)


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda text: text.replace("     .500", " .500"), "line 13: '.500' is not in any"),
        (lambda text: text.replace("  .500", "******"), r"line 13: has '\*+' for cl"),
        (lambda text: text.replace("    0.0  ", "    oops "), "line 12: is within a table"),
        (lambda text: text[: text.index(" NUMBER")], "line 1: this page is cut short"),
        (lambda text: "1 ***** THE USAF AUTOMATED MISSILE DATCOM * REV 3/99\n", "Missile DATCOM"),
    ],
)
def test_a_damaged_printout_is_refused(spoil, problem):
    with pytest.raises(InputError, match=problem):
        read(spoil(page() + END))


def test_a_row_that_is_cut_is_not_taken():
    table = read(page()[:-2])
    assert table.frame["alpha"].tolist() == [0] and "may be cut short" in warned(table)


@pytest.mark.parametrize(
    ("unit", "metres", "per"), [("FT", 0.3048, 0.3048), ("IN", 0.0254, 0.3048), (" M", 1, 1), ("CM", 0.01, 1)]
)
def test_lengths_are_converted_and_the_reynolds_number_is_on_the_chord(unit, metres, per):
    table = read(page(unit=unit, altitude="") + page(unit=unit, altitude="", mach=10, reynolds=4e6) + END)
    assert table.inputs == ["alpha", "mach", "reynolds"] and table.frame["mach"].tolist() == [
        0.5,
        0.5,
        10,
        10,
    ]
    assert table.frame["reynolds"][0] == pytest.approx(2e6 / per * 10 * metres, rel=1e-4)
    assert table.reference.area == pytest.approx(300 * metres**2)
    assert table.reference.moment_point == pytest.approx((12 * metres, 0, metres))
    assert read(page(unit=unit) + END).frame["altitude"][0] == pytest.approx(1000 * metres)


def test_a_build_up_keeps_each_shape_whole_and_cases_apart():
    flights = [{"mach": mach, "altitude": altitude} for mach in (0.3, 0.6) for altitude in (".00", "5000.00")]
    build = "".join(page(shape, **flight) for flight in flights for shape in ("WING ALONE", "WING-BODY"))
    table = read(CASE + build + END, part="wing-body")
    assert table.inputs == ["alpha", "mach", "altitude"] and len(table.frame.drop_duplicates()) == 8
    with pytest.raises(InputError, match="1 'case 1: WING-BODY', 2 'case 2: WING-BODY'"):
        read(CASE + page() + CASE + page() + END)


def test_a_run_with_no_results_does_not_block_a_folder():
    for text in ("1   CONERR - INPUT ERROR CHECKING\n", page(rows=[("0.0", "NDM", "NDM", "NDM")])):
        with pytest.raises(NoRows):
            read(text + END)


@pytest.mark.parametrize("reader", [avl, datcom, vspaero])
def test_a_plain_table_is_no_printout(reader):
    text = "# from AVL, Missile DATCOM and VSPAERO\nAoA,Beta,Mach,CL,CDtot\n0,0,0.2,0.1,0.01\n"
    assert not reader.recognises(text)
    with pytest.raises(InputError, match="is not"):
        reader.read(text, ReadOptions())
