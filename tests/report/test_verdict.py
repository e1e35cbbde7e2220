"""The headline of a report, on databases whose errors and costs are known."""

import base64
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.assessment.verdict import ranking
from aerodb.estimation.fitting import refit
from aerodb.estimation.view import open_view
from aerodb.report.outline import CHORD, airfoil_drawing
from aerodb.storage.lock import write_lock
from aerodb.storage.manifest import Manifest
from aerodb.storage.recorder import Recorder
from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.study.result import Result, Role

STORAGE = Path(__file__).parents[1] / "storage"
LEVELS = [[0.0, 2.0, 4.0, 6.0, 8.0], [0.0, 0.25, 0.5]]
CELLS = full_factorial(LEVELS)
SCATTERED, CHECKS = (np.random.default_rng(n).random((n, 2)) * [8, 0.5] for n in (30, 40))
KERNEL = {"model": "kriging", "kernel": "gaussian"}


def parabola(points):
    return 0.01 * points[:, 0] ** 2 + points[:, 1]


def chord_error(alpha, step):
    """The RMS distance from the parabola to its chords."""
    return np.sqrt(np.mean((0.01 * (alpha % step) * (step - alpha % step)) ** 2))


def database(*parts, table=None, lift=parabola, axes=None):
    """Each part is a role, its points, and the seconds that each took."""
    axes = axes or dict(zip(("alpha", "mach"), LEVELS))
    envelope, folder = Envelope(tuple(Axis(name, tuple(axes[name])) for name in axes)), Path("db")
    manifest = Manifest("db", envelope, ["cl"], "made-up", surrogate=KERNEL, progress={"table": table})
    with write_lock(folder):
        manifest.write(folder)
        with Recorder(folder, manifest) as recorder:
            for role, points, seconds in parts:
                for case, cl in zip(envelope.cases(points), lift(points)):
                    recorder.add(role, Result(case, outputs={"cl": cl}, seconds=seconds))
            runs = recorder.runs()
        refit(folder, manifest, runs)
    return aerodb.open(folder)


def test_scattered_runs_have_no_baseline_and_the_exported_table_has_its_own_error():
    db = database((Role.TRAIN, SCATTERED, 1), (Role.CHECK, CHECKS, 1))
    status, compared = db.status(), db.compare(models=[])
    for words in (" ".join(status["verdict"]), compared["verdict"], db.report().read_text(), repr(status)):
        assert re.search("There is no multilinear table.*table = true", words)
        assert "is more accurate" not in words and "add breakpoints" in words
    for error in (status["table_error"], compared["table_error"]):
        assert error["rmse"]["cl"] == pytest.approx(chord_error(CHECKS[:, 0], 2), rel=0.02)
    assert status["baseline"] is None and not compared["models"]["linear"]["is_table"]


@pytest.mark.parametrize(("untried", "is_baseline"), [([2.0, 0.25], True), ([0.0, 0.25], False)])
def test_a_grid_is_no_baseline_if_the_end_of_a_sweep_was_never_tried(untried, is_baseline):
    db = database((Role.TRAIN, CELLS[np.any(untried != CELLS, axis=1)], 1), (Role.CHECK, CHECKS, 1))
    assert (db.status()["baseline"] is not None) == is_baseline


def test_a_solver_of_milliseconds_is_costed_in_runs_and_its_seconds_are_still_given():
    levels = [[0.0, 4.0, 8.0], LEVELS[1]]
    runs = (Role.TRAIN, SCATTERED[:10], 0.004), (Role.TABLE, full_factorial(levels), 0.001)
    words = database(*runs, (Role.CHECK, CHECKS, 1), table=levels).status()["verdict"][0]
    assert "of about as many runs: 9 results in 0.009 s, against the surrogate's 10 results in 0.04" in words


@pytest.mark.parametrize(
    ("seconds", "cost"),
    [(3, "at about equal cost: 9 results in 28 s"), (10, "It took 2.8 x as much: 9 results in 84 s")],
)
def test_the_baseline_is_costed_in_seconds_with_its_copied_cells(seconds, cost):
    levels = [[0.0, 4.0, 8.0], LEVELS[1]]
    cells = full_factorial(levels)
    own = [(Role.TRAIN, SCATTERED[:26], 1), (Role.TRAIN, cells[:1], 4), (Role.CHECK, CHECKS, 50)]
    earlier = (Role.TABLE, np.array([[1, 0.1]]), 99)
    db = database(*own, (Role.TABLE, cells[:1], 0), (Role.TABLE, cells[1:], seconds), earlier, table=levels)
    status = db.status()
    assert status["baseline"]["rmse"]["cl"] == pytest.approx(chord_error(CHECKS[:, 0], 4))
    ratio = chord_error(CHECKS[:, 0], 4) / chord_error(CHECKS[:, 0], 2)
    for words in (status["verdict"][0], db.compare(models=[])["verdict"]):
        assert words.startswith("The baseline is a multilinear table, 3 x 3")
        assert f"{cost}, against the surrogate's 27 results in 30 s" in words
        found = re.search(r"exported table is more accurate in cl \(([\d.]+) x", words)
        assert float(found[1]) == pytest.approx(ratio, abs=0.15)


def test_a_table_of_solved_cells_errs_between_them():
    status = database((Role.TRAIN, CELLS, 1), (Role.TRAIN, SCATTERED, 1)).status()
    assert status["table_error"]["rmse"]["cl"] == pytest.approx(0.01 * 2**2 / np.sqrt(30), rel=0.05)
    assert "too few check runs" in status["verdict"][0]
    assert re.search("estimated.*Every cell is a run", status["verdict"][1])


def test_solved_cells_are_the_baseline_and_cost_less_than_all_the_runs():
    status = database((Role.TRAIN, CELLS, 1), (Role.TRAIN, SCATTERED, 1), (Role.CHECK, CHECKS, 1)).status()
    assert status["baseline"]["rmse"] == pytest.approx(status["table_error"]["rmse"])
    assert "only 33% as much" in status["verdict"][0] and "table is level" in status["verdict"][0]


def test_sweeps_are_a_baseline_only_if_they_span_the_envelope():
    for machs, has_baseline in (([0, 0.2, 0.5], True), ([0.1, 0.2, 0.3], False)):
        shutil.rmtree("db", ignore_errors=True)
        sweeps = full_factorial([np.arange(9.0), machs])
        status = database((Role.TRAIN, sweeps, 1), (Role.CHECK, CHECKS, 1)).status()
        assert ("9 x 3, of the same runs: 27 results in 27 s" in status["verdict"][0]) == has_baseline
        assert (status["baseline"] is not None) == has_baseline


def test_the_verdict_says_when_the_table_wins():
    said = ranking("surrogate", {"cl": (1, 3), "cd": (2, 1), "cm": (1, 1.05)}, np.ones(1))
    assert "more accurate in cl (3.0 x)" in said
    assert "less accurate in cd (2.0 x)" in said and "level in cm" in said


@pytest.mark.parametrize("others", [2, 5])  # a grid of polars, and planes
def test_the_plotted_stall_is_the_peak_of_each_polar(others):
    names = [f"x{n}" for n in range(others)]
    axes = {names[0]: [0, 1.0], "alpha": [8, 12, 16.0]} | dict.fromkeys(names[1:], (0, 1.0))
    corners = full_factorial(list(axes.values()))

    def lift(points):
        return 1.5 - 0.01 * (points[:, 1] - 11 - 1.37 * points[:, 0] - 0.41 * points[:, 2]) ** 2

    db = database((Role.TRAIN, corners, 1), lift=lift, axes=axes)
    data = json.loads(re.search(r"const data = (.*);</script>", db.report().read_text())[1])
    stalls = np.frombuffer(base64.b64decode(data["figures"]["stall angle, deg"]), np.float32)
    first, second = data["axes"][:2]
    home = {axis["name"]: axis["levels"][axis["home"] if data["planes"] else 0] for axis in data["axes"][:-1]}
    along_first = stalls[:: 1 if data["planes"] else len(second["levels"])]
    alpha = np.linspace(10, 14, 2001)
    for value, stall in list(zip(first["levels"], along_first))[::3]:
        cl = db.predict(**home | {"x0": value, "alpha": alpha})["cl"]
        assert stall == pytest.approx(alpha[cl.argmax()], abs=4e-3)


def test_the_airfoil_is_drawn_to_scale_with_its_hinge():
    folder = shutil.copytree(STORAGE / "format2/studies/xfoil.aerodb", Path("db"))
    manifest = Manifest.read(folder)
    replace(manifest, defaults=manifest.defaults | {"flap_deflection": 5.0}).write(folder)
    drawing = airfoil_drawing(open_view(folder))
    assert drawing["thickness"] == pytest.approx((0.12, 0.3), rel=0.03)
    assert drawing["camber"] == pytest.approx((0.02, 0.4), rel=0.1) and drawing["hinges"] == [0.75]
    x, y = np.array([pair.split(",") for pair in drawing["outline"].split()], float).T
    assert np.ptp(x) == pytest.approx(CHORD) and np.ptp(y) / CHORD == pytest.approx(0.122, abs=0.003)
    assert y.argmin() < x.argmin() < y.argmax()  # The upper surface comes first, and is at the top.


def test_an_outline_that_was_not_kept_is_drawn_only_if_it_is_the_one_solved():
    folder = shutil.copytree(STORAGE / "format1/studies/openfoam.aerodb", Path("db"))
    assert airfoil_drawing(open_view(folder))["camber"] is None
    manifest = folder / "manifest.json"
    manifest.write_text(manifest.read_text().replace("naca0012", "e387"))
    assert airfoil_drawing(open_view(folder)) is None
