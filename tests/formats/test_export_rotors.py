"""C81 decks and AeroDyn files, in their own readers."""

import re
from pathlib import Path

import c81utils
import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import interpn

import aerodb
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from tests.formats.consumers import CASES, aerodyn, imported
from tests.support import wing_table


def as_fortran_reads(path):
    """Each table's angles, Mach numbers and values, by the format 10F7.0/(7X,9F7.0)."""
    title, *rest = Path(path).read_text().splitlines()
    lines = iter(rest)

    def record(count):
        # The slash is obeyed even when the first line has used up the list, so nine columns skip a line.
        text = next(lines).ljust(70)[:70]
        for _ in range(max((count - 1) // 9, count == 9)):
            text += next(lines).ljust(70)[7:70]
        return [float(text[7 * at : 7 * at + 7].strip() or 0) for at in range(count + 1)]

    tables = {}
    for name, at in (("cl", 30), ("cd", 34), ("cm", 38)):
        rows = np.array([record(int(title[at : at + 2])) for _ in range(1 + int(title[at + 2 : at + 4]))])
        tables[name] = rows[1:, 0], rows[0, 1:], rows[1:, 1:]
    return tables


def assert_same_tables(ours, theirs):
    for name in theirs:
        for written, given in zip(ours[name], theirs[name]):
            assert np.array_equal(written, given), name


def test_a_deck_keeps_its_own_grids_and_values():
    db = imported(CASES / "own_grids.c81")
    assert_same_tables(as_fortran_reads(db.export("t.c81")), as_fortran_reads(CASES / "own_grids.c81"))
    with open("t.c81") as file:
        deck = c81utils.load(file)
    assert (deck.getCL(-30, 0.2), deck.getCL(-60, 0.2)) == pytest.approx((-0.92, -0.75))


@pytest.mark.parametrize("name", ["sample1.C81", "NACA63A012.C81", "mbdyn_naca0012.c81"])
def test_a_real_deck_keeps_its_own_lookup(name, samples):
    path = samples / "polars/c81" / name
    # That deck has no drag at all at zero degrees, and its moment is a copy of its lift.
    as_is = name == "NACA63A012.C81"
    outputs = {name: name for name in ("cl", "cd", "cm") if as_is}
    given = read_results(path, name, ReadOptions(as_is=as_is, outputs=outputs)).frame
    db = imported(path, as_is=as_is, outputs=outputs)
    for output, (alphas, machs, values) in as_fortran_reads(db.export("t.c81", extend=False)).items():
        own = given.pivot(index="alpha", columns="mach", values=output).dropna(how="all").dropna(axis=1)
        assert as_is or np.array_equal(alphas, own.index)
        own = own.loc[-26.66:26.66] if as_is else own  # Its drag goes on past the end of its lift.
        assert np.array_equal(alphas[np.isin(alphas, own.index)], own.index) and set(own.columns) <= set(
            machs
        )
        held = np.clip(machs, own.columns[0], own.columns[-1])
        assert values[np.isin(alphas, own.index)] == pytest.approx(
            np.array([np.interp(held, own.columns, row) for row in own.values]), abs=5.1e-4
        )  # A field has no room for the last digit of -1.0725 beside its blank.


@pytest.mark.parametrize("seed", range(3))
def test_any_three_grids_go_through_unchanged(seed):
    random = np.random.default_rng(seed)
    tables, cells = {}, {}
    for name in ("cl", "cd", "cm"):
        alphas = np.union1d([-180, 180], random.choice(np.arange(-170, 171, 5), random.integers(3, 30)))
        machs = np.union1d([0, 0.9], random.choice(np.arange(1, 9) / 10, random.integers(0, 5)))
        tables[name] = alphas, machs, random.uniform(0.01, 1, (len(alphas), len(machs))).round(3)
        index = pd.MultiIndex.from_product([alphas, machs], names=["alpha", "mach"])
        cells[name] = pd.Series(tables[name][2].ravel(), index)
    db = imported(pd.DataFrame(cells).reset_index(), as_is=True)
    assert_same_tables(as_fortran_reads(db.export("t.c81")), tables)


@pytest.mark.parametrize("count", [1, 9, 10, 18])
def test_any_count_of_mach_numbers_is_read_by_column_and_by_blank(count):
    machs = [0.3] if count == 1 else np.arange(count) / 20
    data = pd.concat(wing_table(reynolds=[1e5 + 1e6 * mach]).assign(mach=mach) for mach in machs)
    db = imported(data.drop(columns="reynolds"))
    tables = as_fortran_reads(db.export("t.c81", extend=True, airfoil="naca2412"))
    with open("t.c81") as file:
        deck = c81utils.load(file)
    for name, expected in db.lookup(alpha=5, mach=0.3).items():
        alphas, written, values = tables[name]
        assert len(written) == count + (count in (1, 9))
        assert interpn((alphas, written), values, [5, 0.3])[0] == pytest.approx(expected, abs=1e-4)
        assert getattr(deck, f"get{name.upper()}")(5, 0.3) == pytest.approx(expected, abs=1e-4)


# The import carries both rows along the slope to -12 degrees. Left as they are, the export averages them.
@pytest.mark.parametrize(("as_is", "expected"), [(False, -0.8869), (True, -0.8871)])
def test_angles_that_c81_cannot_tell_apart_are_merged(as_is, expected):
    db = imported(CASES / "close_alphas.csv", as_is=as_is)
    alphas, _, lift = as_fortran_reads(db.export("t.c81", extend=False, set={"mach": 0.1}))["cl"]
    assert alphas[:2].tolist() == [-12, -2] and lift[0, 0] == pytest.approx(expected, abs=1e-5)


def test_a_section_table_gets_lift_drag_and_the_quarter_chord_moment(command):
    alphas = np.arange(-10.0, 31, 5)
    normal, angle = alphas / 10, np.radians(alphas)
    data = pd.DataFrame(
        {"alpha": alphas, "CN": normal, "CA": 0.02, "Cm": -0.05 - normal / 4, "croll": normal / 9}
    )
    imported(data, set={"mach": 0.2}, reference={"chord": 2, "moment_point": [0, 0, 0]})
    said = command("export", "db", "--to", "t.c81", "--no-extend").err
    assert "Left out: croll" in said
    found = {name: values[:, 0] for name, (_, _, values) in as_fortran_reads("t.c81").items()}
    assert found["cl"] == pytest.approx(normal * np.cos(angle) - 0.02 * np.sin(angle), abs=1e-3)
    assert found["cd"] == pytest.approx(normal * np.sin(angle) + 0.02 * np.cos(angle), abs=1e-3)
    assert found["cm"] == pytest.approx(-0.05)


def test_aerodyn_is_read_by_openfast_io_and_by_us():
    from openfast_io.FAST_reader import InputReader_OpenFAST

    db = imported(wing_table())
    db.export("t.dat", extend=True, airfoil="naca2412")
    reader = InputReader_OpenFAST()
    reader.fst_vt["AeroDyn"].update(NumAFfiles=1, AFNames=["t.dat"], InCol_Alfa=1, InCol_Cl=2, InCol_Cd=3)
    reader.fst_vt["AeroDyn"].update(InCol_Cm=4, InCol_Cpmin=0, af_coord=[None])
    reader.read_AeroDynPolar()
    tables = reader.fst_vt["AeroDyn"]["af_data"][0]
    assert [table["Re"] for table in tables] == [1e5, 3e5, 1e6]
    found = {name: np.interp(5, tables[1]["Alpha"], tables[1][name.capitalize()]) for name in db.outputs}
    assert found == pytest.approx(db.lookup(alpha=5, reynolds=3e5))
    assert imported("t.dat", out="again").lookup(alpha=5, reynolds=3e5) == pytest.approx(found)


def lift_linear_in_reynolds():
    data = wing_table(range(-6, 23, 2), reynolds=(1e6, 9e6))
    return imported(data.assign(cl=np.round(1.2 * np.sin(0.09 * data.alpha), 4) + data.reynolds / 4e7))


@pytest.mark.slow
def test_the_stated_error_is_the_one_that_aerodyn_makes(command):
    db = lift_linear_in_reynolds()
    said = command("export", "db", "--to", "t.dat", "--extend", "--airfoil", "naca0012").err
    stated = float(re.search(r"in log reynolds, RMS \(largest\): cl \S+ \((\S+)\)", said)[1])
    # A line and a logarithm are farthest apart at the logarithmic mean of the ends, here 3.64 million.
    flown = aerodyn("t.dat", rpm=52)
    assert flown["Re"] == pytest.approx(3.64, abs=0.02)
    error = flown["Cl"] - db.lookup(alpha=flown["Alpha"], reynolds=1e6 * flown["Re"])["cl"]
    assert error > 0.05 and stated == pytest.approx(error, rel=0.02)


@pytest.mark.slow
def test_a_tolerance_holds_in_aerodyn():
    db = lift_linear_in_reynolds()
    db.export("t.dat", extend=True, airfoil="naca0012", tolerance={"cl": 0.005})
    for rpm in (20, 35, 52, 80, 110):
        flown = aerodyn("t.dat", rpm=rpm)
        wanted = db.lookup(alpha=flown["Alpha"], reynolds=1e6 * flown["Re"])
        assert flown["Cl"] == pytest.approx(wanted["cl"], abs=0.005)


@pytest.mark.parametrize("outputs", [["cl", "cd"], ["cl", "cd", "cm"]], ids=len)
@pytest.mark.slow
def test_aerodyn_gives_the_table_all_around_the_circle(outputs):
    db = imported(wing_table(range(-6, 23, 2), reynolds=[1e6]), outputs=outputs)
    table = pd.read_csv(db.export("t.csv", extend=True, airfoil="naca2412"))
    db.export("t.dat", extend=True, airfoil="naca2412")
    for pitch in (0, 40, 130, -80, -165):
        flown = aerodyn("t.dat", pitch=pitch)
        for name in outputs:
            expected = np.interp(flown["Alpha"], table["alpha"], table[name])
            assert flown[name.capitalize()] == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_user_property_tables_go_through_and_aerodyn_interpolates_them():
    text = imported(CASES / "userprop.dat").export("t.dat", extend=False).read_text()
    assert re.findall(r"(\d+) +(?:NumTabs|UserProp)", text) == ["2", "0", "10"]
    # The driver's own property is zero, which is now a third of the way between the tables.
    Path("shifted.dat").write_text(
        (CASES / "userprop.dat").read_text().replace("\n0 UserProp", "\n-5 UserProp")
    )
    db = imported("shifted.dat", out="shifted")
    flown = aerodyn(db.export("t.dat", extend=True, airfoil="naca2412"))
    assert flown["Cl"] == pytest.approx(np.interp(flown["Alpha"], [4, 12], [0.6008, 1.0702]) + 0.1, abs=1e-5)


@pytest.mark.slow
def test_a_solved_airfoil_has_its_own_thickness_and_runs_in_every_unsteady_model(prefect, command):
    envelope = {"alpha": {"min": -4, "max": 10, "points": 15}, "reynolds": 3e6}
    study = {"solver": {"airfoil": "naca4412"}, "envelope": envelope, "sampling": {"method": "grid"}}
    db = aerodb.run(study | {"surrogate": {"model": "linear"}}, out="db")
    assert "the outline or the other side" in command("export", "db", "--to", "t.dat", "--extend").err
    text = Path("t.dat").read_text()
    assert float(re.search(r"(\S+) +RelThickness", text)[1]) == pytest.approx(0.12, abs=0.001)
    for model in range(2, 8):
        flown = aerodyn("t.dat", pitch=6, ua_model=model)
        assert flown["Cl"] == pytest.approx(db.lookup(alpha=flown["Alpha"])["cl"], abs=0.05), model
    Path("t.dat").write_text(re.sub(r".*RelThickness.*\n", "", text))
    with pytest.raises(RuntimeError, match="(?i)thickness"):
        aerodyn("t.dat", ua_model=7)
