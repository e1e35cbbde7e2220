"""The reader of AVL's geometry and mass files."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from aerodb.geometry.avl.deck import write_deck
from aerodb.geometry.avl.geometry_file import read_geometry
from aerodb.geometry.avl.mass import read_mass
from aerodb.geometry.avl.polygons import outline
from aerodb.geometry.avl.symmetry import control_parities
from aerodb.geometry.naca import naca_airfoil
from aerodb.support.errors import InputError
from tests.aircraft import ask_avl
from tests.support import ROOT

LAPWING = ROOT / "examples/lapwing/lapwing.avl"
TEXT = LAPWING.read_text()
HEADER = "Wing\n0\n0 0 0\n8 1 8\n0 0 0\n"
AILERON = "aileron  -1.0  0.75  0 0 0  -1"


def read(text):
    shutil.copy(LAPWING.with_name("fuselage.dat"), ".")
    Path("a.avl").write_text(text)
    return read_geometry(Path("a.avl"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (TEXT, "", "a.avl: is empty"),
        (TEXT, HEADER, "no SURFACE"),
        (TEXT, HEADER + "SURFACE\nW\n4 1 4 1\nSECTION\n0 0 0 1 0", "line 6: .* 1 SECTION"),
        (TEXT, TEXT + "SECTION", "the file ends"),
        ("0.408", "0", "line 4: Sref is 0"),
        ("0.408", "0.4O8", "line 4: Sref is '0.4O8'"),
        ("0.408  0.207  2.0", "0,408 0,207 2", "line 4: .* decimal commas"),
        ("0.018 ", "0.0l8 ", "line 6: CDp"),
        ("0  0  0.0", "-1 0 0", "line 3: iYsym = -1"),
        ("0  0  0.0", "1 0 0", "mirrored twice"),
        ("fuselage.dat", "pod.dat", "line 14: the body file 'pod.dat' was not found"),
        ("BFILE\nfuselage.dat", "", "has no shape"),
        ("NACA\n3412", 'AFIL\n"my foil.dat"', "line 27: the airfoil file 'my foil.dat' was not found"),
        ("NACA\n3412", "AFIL\na.avl", "line 27: a.avl"),
        ("3412", "23012", "line 27: .* four digits"),
        ("8  1.0 ", "200 1.0 ", "'Wing' brings the vortices to 6000"),
        ("8  1.0 ", "1 1 300 1", "strips to 600"),
        ("8  1.0 ", "8 1 1 1", "Raise the surface's Nspan"),
        ("0.0   6      0.0", "0.0", "line 25: neither"),
        ("0.5   0.035", "0.0   0.0", "same Yle and Zle"),
        ("YDUPLICATE", "YDPULICATE", "line 19: .* Write YDUPLICATE"),
        ("0.80  0.0  0.01", "0.8 0 0\nYDUP\n0", "'Fin' lies on its own mirror image"),
        ("ANGLE\n2.0", "CLAF\n1.1", "CLAF belongs to a SECTION"),
        ("NACA\n3412", "CLAF\n6.28", "CLaf"),
        (AILERON, "aileron -1 O.75 0 0 0 -1", "Xhinge"),
        (AILERON, "aileron -1 75 0 0 0 -1", "Xhinge is 75"),
        ("rudder", "Elevator", "differ only in case"),
        *(
            ("rudder", name, "cannot be called")
            for name in ("alpha", "CL", "status", "a/b", "cd_std", "speed")
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_refused_by_name_and_line(old, new, words):
    with pytest.raises(InputError, match=words):
        read(TEXT.replace(old, new))


def test_a_damaged_file_is_read_or_refused_but_never_crashes_the_reader():
    random, lines = np.random.default_rng(0), TEXT.splitlines()
    for _ in range(150):
        damaged, row = list(lines), random.integers(len(lines))
        words = damaged[row].split() or [""]
        words[random.integers(len(words))] = random.choice(["", "0", "-1", "1e999", "x", "1e9", "SECT", "!"])
        damaged[row] = " ".join(words)
        try:
            geometry = read("\n".join(damaged))
        except InputError as error:
            assert str(error).startswith("a.avl")
        else:
            control_parities(geometry)
            assert all(
                np.isfinite(polygon).all() for part in outline(geometry, 1) for polygon in part.polygons
            )


def test_layout_and_remarks_change_nothing_and_a_stray_line_is_said():
    loose = TEXT.replace("SECTION", "  # next\n\tsect   | (keyword)").replace("!", "|").replace("\n", "\r\n")
    assert write_deck(read("\ufeff" + loose)) == write_deck(read(TEXT))
    assert "Line 22 of a.avl, '2.0'" in read(TEXT.replace("ANGLE\n2.0", "#ANGLE\n2.0")).notes[0]


def test_a_lednicer_file_becomes_the_loop_that_avl_needs():
    points = naca_airfoil("2412").points
    nose = points[:, 0].argmin()
    with open("foil.dat", "w") as file:
        file.write(f"foil\n{nose + 1}. {len(points) - nose}.\n")
        np.savetxt(file, np.vstack([points[nose::-1], points[nose:]]))
    assert read(TEXT.replace("NACA\n3412", "AFILE\nfoil.dat")).sections[0].points == pytest.approx(
        points, abs=1e-6
    )


def wing(*sections, spacing="8 1"):
    rows = "".join(f"SECTION\n0 {y} 0 1 2\nCONTROL\n{control} 0.7 0 0 0 1\n" for y, control in sections)
    return f"SURFACE\nWing\n4 1 {spacing}\n{rows}"


USUAL = {"aileron": -1, "elevator": 1, "rudder": -1}
PARITIES = {
    "usual": (TEXT, USUAL),
    "flaps": (TEXT.replace(AILERON, AILERON[:-2] + "1"), {**USUAL, "aileron": 1}),
    "differential": (TEXT.replace(AILERON, AILERON[:-2] + "-0.5"), {**USUAL, "aileron": 0}),
    "offset fin": (TEXT.replace("0.80  0.0  0.01", "0.8 0.1 0.01"), None),
    "turned fin": (TEXT.replace("0.80  0.0  0.01", "0.8 0 0.01\nANGLE\n1"), None),
    "cambered fin": (TEXT.replace("0009\nCONTROL\nrudder", "2409\nCONTROL\nrudder"), None),
    "offset body": (TEXT.replace("0.0  0.0  -0.05", "0 0.1 -0.05"), None),
    "twin fins": (TEXT.replace("0.80  0.0  0.01", "0.8 0.3 0.01\nYDUP\n0"), {**USUAL, "rudder": 1}),
    "tip to tip": (HEADER + wing((-4, "flap 1"), (4, "flap 1")), {"flap": 1}),
    "lopsided strips": (HEADER + wing((-4, "flap 1"), (4, "flap 1"), spacing="8 2"), None),
    "two halves": (HEADER + wing((-4, "a 1"), (0, "a 1")) + wing((0, "a -1"), (4, "a -1")), {"a": -1}),
    "own ailerons": (HEADER + wing((-4, "a 1"), (0, "a 1")) + wing((0, "b 1"), (4, "b 1")), {"a": 0, "b": 0}),
    "inverted half": (HEADER + wing((0, "a 1"), (-4, "a 1")) + wing((0, "a 1"), (4, "a 1")), None),
}


@pytest.mark.parametrize("name", PARITIES)
@pytest.mark.slow
def test_symmetry_is_claimed_just_where_avl_has_it(name):
    text, expected = PARITIES[name]
    geometry = read(text)
    assert control_parities(geometry) == expected
    case = {
        "alpha": 3,
        "beta": 4,
        "p_hat": 0.03,
        **{control: 5 for control, sign in (expected or {}).items() if sign},
    }
    signs = {"alpha": 1, "beta": -1, "p_hat": -1, **(expected or {})}
    one, image = ask_avl("a.avl", [case, {axis: value * signs[axis] for axis, value in case.items()}])
    gap = abs(one["cl"] - image["cl"]) + abs(one["croll"] + image["croll"]) + abs(one["cyaw"] + image["cyaw"])
    assert (gap < 1e-9) == (expected is not None)


def test_the_outline_has_the_wings_area_and_every_part():
    parts = {(part.name, part.kind): np.array(part.polygons, object) for part in outline(read(TEXT), 2.0)}
    corners = parts["Wing", "surface"].astype(float)
    area = np.abs(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])[:, 2]).sum() / 2
    assert area == pytest.approx(4 * 0.408) and len(parts["aileron", "control"]) == 2
    assert {("Fuselage", "body"), ("rudder", "control")} < parts.keys()


@pytest.mark.slow
def test_a_mass_file_gives_what_avl_makes_of_it():
    Path("a.mass").write_text(
        "Lunit = 0.0254 m\nMunit = 0.001 kg\nTunit = 1.0 s\n100 1 2 3 900 800 700 10 20 30 ! a\n"
        "*  2 1 -1 1 3 1 1 1 1 1\n+ 5 1 0 2 0 0 0 0 0 0\n50 -4 3 1 100 200 300\n20 9 -1 -2\n"
    )
    read(TEXT)
    mass, theirs = read_mass(Path("a.mass")).mass, ask_avl("a.avl", [{}], mass="a.mass")[0]["mass"]
    # AVL's products are its tensor's terms, with x aft and z up.
    ours = [mass.mass, mass.ixx, mass.iyy, mass.izz, mass.ixy, -mass.ixz, mass.iyz]
    assert ours == pytest.approx(list(theirs.values()))


def test_a_mass_file_in_feet_and_slugs_comes_out_in_si():
    Path("a.mass").write_text("Lunit = 1.0 ft\nMunit = 1.0 slugs\n2 10 0 0 1 1 1\n")
    mass = read_mass(Path("a.mass")).mass
    assert (mass.mass, mass.cg[0], mass.ixx) == pytest.approx((29.1878, 3.048, 1.35582), rel=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1 0 0 0", "no unit is named for Lunit"),
        ("Lunit = 1 furlong", "line 1: 'furlong'"),
        ("Lunit = 1 m\nMunit = 1 kg\n1 0 O 0", "line 3: y is 'O'"),
        ("Lunit = 1 m\nMunit = 1 kg\n0 0 0 0", "add up to 0"),
    ],
)
def test_a_faulty_mass_file_is_refused(text, words):
    Path("a.mass").write_text(text)
    with pytest.raises(InputError, match=words):
        read_mass(Path("a.mass"))


def test_a_file_that_was_copied_out_of_its_folders_is_found_beside_the_geometry(caplog):
    moved = read(TEXT.replace("fuselage.dat", r"..\old\fuselage.dat"))
    assert outline(moved, 1.0) == outline(read(TEXT), 1.0) and "so fuselage.dat is used" in caplog.text
