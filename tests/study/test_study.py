from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError
from aerodb.study.constraints import check_constraint, satisfied
from aerodb.study.envelope import Axis, round_significant
from aerodb.study.study import load_study
from aerodb.support.text import parse_number

GOOD = """
[solver]
kind = "xfoil"
airfoil = "naca2412"
[envelope]
alpha = { min = -5, max = 20, points = 51 }
reynolds = { min = 1e5, max = 1e6, scale = "log" }
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("airfoil =", "airfoyl =", ["solver.airfoyl", "Did you mean 'airfoil'"]),
        ("points", "pints", ["envelope.alpha.pints", "'points'"]),
        ("alpha", "sweep", ["envelope.sweep", "no such axis"]),
        ("min = -5", "min = 25", ["envelope.alpha", "Swap"]),
        ("min = 1e5", "min = 0", ["envelope.reynolds", "above zero"]),
        ("[envelope]", "[envelope]\nmach = 0.9", ["envelope.mach", "0 to 0.75"]),
        ("naca2412", "nacca2412", ["solver.airfoil", "naca2412"]),
        ('"xfoil"', '"xfoyl"', ["solver.kind", "'xfoil'"]),
        ("points = 51", "points = 10000000000", ["envelope.alpha.points"]),
        ("max = 20", "max = nan", ["envelope.alpha.max", "finite"]),
        ("[solver]", "[solver", ["not valid TOML", "line 2"]),
        ("[solver]", 'outputs = ["lift"]\n[solver]', ["outputs", "'lift'"]),
        ("[solver]", '[sampling]\nmethod = "gird"\n[solver]', ["sampling.method", "'grid'"]),
        ("[solver]", "[sampling]\ntolerance = { cz = 1 }\n[solver]", ["sampling.tolerance.cz"]),
        ("[solver]", '[sampling]\nconstraints = ["alfa < 3"]\n[solver]', ["constraints[1]", "'alpha'"]),
        ("[solver]", '[sampling]\nconstraints = ["alpha > 30"]\n[solver]', ["constraints", "no room"]),
        ("[solver]", "[sampling]\ninclude = [{ alpha = 3 }]\n[solver]", ["include[1]", "reynolds"]),
        ("[solver]", '[surrogate]\nmodel = "rbf"\nkernal = 1\n[solver]', ["surrogate.kernal", "'kernel'"]),
        ("[solver]", '[[export]]\nto = "a.c81"\n[solver]', ["export[1]", "set = { reynolds = VALUE }"]),
        ("[solver]", '[[export]]\nto = "runs/a.parquet"\n[solver]', ["export[1]", "part of the database"]),
    ],
)
def test_a_bad_study_names_file_field_and_cure_before_any_work(command, xfoil, old, new, words):
    Path("bad.toml").write_text(GOOD.replace(old, new))
    message = command("run", "bad.toml", code=2).err
    assert all(word in message for word in ["bad.toml", *words]), message
    assert not Path("bad.aerodb").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_study_reads_the_same_however_it_was_saved(encoding, line_end):
    Path("plain.toml").write_text(GOOD)
    Path("saved.toml").write_bytes(f"# 5° flap{GOOD}".replace("\n", line_end).encode(encoding))
    assert load_study(Path("saved.toml")).envelope == load_study(Path("plain.toml")).envelope


def test_breakpoints_shared_by_two_ranges_are_equal_to_the_bit():
    assert set(Axis.spanning("a", -1, 1, 21).breakpoints) < set(Axis.spanning("a", -2.3, 1.7, 41).breakpoints)
    assert round_significant(0.1 + 0.2) == 0.3


def test_constraints_are_arithmetic():
    values = {"alpha": np.array([0, 12.5, 13]), "mach": 0.5}
    assert satisfied("alpha <= 20 - 15 * mach", values).tolist() == [True, True, False]
    assert satisfied("1 < alpha < max(13, mach^2)", values).tolist() == [False, True, False]
    assert not satisfied("sqrt(-mach) < 1", values)


@pytest.mark.parametrize(
    "text",
    ["open('x', 'w') > 0", "alpha.real > 0", "alpha", "alpha == 1", "[1][0] < 2", "-" * 600 + "1 < 2", "\0"],
)
def test_constraints_are_never_code(text):
    with pytest.raises(InputError):
        check_constraint(text, ["alpha"])
    assert not Path("x").exists()


@pytest.mark.parametrize("text", ["", "four", "4,5", "nan", "-inf", "1e999"])
def test_a_typed_number_must_be_finite(text):
    with pytest.raises(InputError, match=r"alpha: .* is not a number"):
        parse_number(text, "alpha")
