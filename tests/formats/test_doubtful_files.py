"""A file that shows trouble is refused, and following the advice gives the right table."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from aerodb.importing.slips import slips
from tests.formats.advice import CASES, follow, read, row_at
from tests.formats.consumers import imported


@pytest.mark.parametrize(
    ("name", "line"),
    [("typo.csv", 6), ("sum.csv", 8), ("cut.csv", 7), ("hidden.xlsx", 3), ("drag_collapses.csv", 13)],
)
def test_a_slip_is_refused_by_its_line_and_can_be_left_out_or_kept(name, line):
    with pytest.raises(InputError, match=f"line {line}: .*--skip-bad-rows.*--as-is"):
        read(name)
    assert len(read(name, skip_bad_rows=True).frame) < len(read(name, as_is=True).frame)


@pytest.mark.parametrize("factor", [10, 100, 0.1, -1])
@pytest.mark.parametrize("row", [5, 7, 10])
def test_a_slip_is_found_in_a_noisy_polar_and_a_stall_is_not(row, factor):
    alpha = np.arange(-4.0, 21)
    lift = np.where(alpha < 14, 0.3 + 0.1 * alpha, 0.9) + np.random.default_rng(row).normal(0, 0.003, 25)
    rows = pd.DataFrame({"alpha": alpha, "cl": lift})
    assert not slips(rows, ["alpha"], ["cl"])
    rows.loc[row, "cl"] *= factor
    assert list(slips(rows, ["alpha"], ["cl"])) == [row]


@pytest.mark.parametrize(
    ("name", "point", "expected"),
    [
        ("brake_extension.csv", {"Extension": 100, "altitude": 0, "speed": 100}, {"Drag": 100}),
        ("drag_polar_long_name.csv", None, {"cd": 0.00736}),
        ("rocket_flight.csv", {"mach": 0.5}, {"cd": 0.47}),
    ],
)
def test_doubtful_inputs_are_refused_with_the_options_that_settle_them(command, name, point, expected):
    advice = command("import", CASES / name, "--out", "db", code=2).err
    assert not Path("db").exists()
    options = re.findall(r"(--inputs|--outputs) ('[^']*'|[\w,]*\w)", advice[advice.index("--inputs") :])
    words = [word.strip("'") for option in dict(reversed(options)).items() for word in option]
    command("import", CASES / name, "--out", "db", *words)
    answer = aerodb.open("db").predict(**point or {"mach": 0.6, "cl": 0.4})
    assert answer == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("name", ["two_sweeps.csv", "together.csv"])
def test_points_that_hide_an_input_are_refused_until_the_inputs_are_named(command, name):
    assert "--inputs alpha" in command("import", CASES / name, "--out", "db", code=2).err
    assert imported(CASES / name, inputs=["alpha"]).inputs == ["alpha"]


def test_a_doubtful_unit_is_refused_until_it_is_given():
    assert follow("feet.csv", 0).frame["altitude"].max() == pytest.approx(35_000 * 0.3048)
    assert follow("feet.csv", 1).frame["altitude"].max() == 35_000
    polar = follow("radians_as_deg.csv", 0).frame
    assert np.polyfit(polar["alpha"], polar["cl"], 1)[0] == pytest.approx(0.1, abs=0.02)


def test_a_lone_moment_is_not_flown_as_a_force():
    assert "cyaw" in follow("cn_alone.csv", 0).frame and "cn" in follow("cn_alone.csv", 1).frame
    assert "croll" in follow("cl_alone.csv", 0).frame and "cl" in follow("cl_alone.csv", 1).frame
    with pytest.raises(InputError, match="CPACS.*croll=-cmd,cm=cms,cyaw=-cml"):
        read("cpacs_moments.csv")


@pytest.mark.parametrize(
    ("name", "options", "point", "expected"),
    [
        ("roll_beside_derivatives.csv", {}, {"alpha": 4, "beta": 4}, {"croll": -0.006}),
        (
            "unit_comma_role.csv",
            {},
            {"altitude": 3048, "mach": 0.6, "alpha": 4},
            {"cl": 0.5032, "cd": 0.0306},
        ),
        ("fluent-rfile.out", {"set": {"alpha": 4}}, {"alpha": 4}, {"cl": 0.44, "cd": 0.011}),
        ("vspaero_results.csv", {}, {"alpha": 4}, {"cl": 0.320047, "cd": 0.026404}),
        ("workbench_points.csv", {}, {"alpha": 4}, {"cl": 0.42, "cd": 0.013}),
        (
            "force_areas.txt",
            {"reference": {"area": 0.3716, "chord": 0.1524}},
            {"alpha": 4},
            {"cl": 0.52, "cd": 0.046, "cm": -0.13},
        ),
        ("units_in_header.plr", {}, {"alpha": 10, "reynolds": 1e6}, {"cl": 1.1}),
        ("foil_type4.txt", {}, {"reynolds": 4e5}, {"cl": 0.44}),
        ("merged.xlsx", {}, {"alpha": 4, "mach": 0.4}, {"cl": 0.64}),
        ("re_text_nbsp.xlsx", {}, {"alpha": 8, "reynolds": 1.5e6}, {"cl": 0.9418}),
    ],
)
def test_an_ordinary_file_is_read(name, options, point, expected):
    runs = imported(CASES / name, **options).runs.assign(**options.get("set", {}))
    at = runs[
        np.isclose(
            runs[[each for each in point if each in runs]], [point[each] for each in point if each in runs]
        ).all(axis=1)
    ]
    assert at[list(expected)].to_dict("records") == [pytest.approx(expected, rel=1e-3)]


def test_true_zeros_are_no_fillers():
    db = imported(CASES / "brakes_closed_zero.csv", inputs=["mach", "deployment"])
    assert db.predict(mach=0.6, deployment=0)["cd"] == 0 and len(db.runs) == 20


def test_a_formula_with_no_stored_value_is_named():
    with pytest.raises(InputError, match="cell D2 has a formula with no stored value"):
        read("formula.xlsx")


def test_only_an_old_vspaero_lacks_friction(samples, command):
    assert "friction" not in command("import", CASES / "v335.stab", "--out", "new").err
    old = samples / "aircraft/us120/UltraStick120_DegenGeom.stab"
    assert "friction" in command("import", old, "--out", "old").err


def test_polars_of_two_airfoils_are_refused(command):
    polar = (CASES / "foil_type4.txt").read_text()
    Path("a.txt").write_text(polar)
    Path("b.txt").write_text(re.sub(r"(polar for:).*", r"\1 S1223", polar).replace(" 4.000", " 6.000"))
    assert "S1223" in command("import", "a.txt", "b.txt", "--out", "db", code=2).err


def test_a_rotor_code_gets_the_moment_about_the_quarter_chord(samples):
    table = read(imported(CASES / "cm_nose.csv").export("polar.dat", "aerodyn", extend=False).absolute())
    assert row_at(table, alpha=8)["cm"] == pytest.approx(-0.045, abs=0.001)
    root = imported(samples / "imports/windio/iea15.yaml", "root", part="SNL-FFA-W3-500")
    table = read(root.export("pc.dat", "hawc2", thickness=50).absolute()).frame
    assert np.interp(10, table["alpha"], table["cm"]) == pytest.approx(-0.126, abs=0.003)


def test_an_outline_with_aerodyns_comments_starts_a_study(command):
    command("init", CASES / "aerodyn_outline.txt", "--out", "study.toml")
    assert "aerodyn_outline" in Path("study.toml").read_text()
