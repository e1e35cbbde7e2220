"""A point that rests on no sound run gets no answer, and a hole among converged runs is still filled."""

import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import aerodb
from aerodb import InputError
from aerodb.estimation.soundness import SoundRegion
from aerodb.sampling.candidates import sobol_points
from aerodb.storage.manifest import Manifest
from aerodb.study.axes import parse_envelope
from tests.formats.consumers import imported
from tests.support import ROOT, wing_table

POLARS = {"alpha": {"min": 0, "max": 20, "points": 21}, "mach": {"min": 0.2, "max": 0.8, "points": 7}}


def region(axes, fails, count=None, seed=0):
    envelope = parse_envelope(axes)
    points = sobol_points(envelope, count, seed) if count else envelope.grid()
    has_failed = fails(*points.T)
    runs = pd.DataFrame(points, columns=envelope.names).assign(
        role="train", status=np.where(has_failed, "diverged", "converged"), cl=np.where(has_failed, np.nan, 1)
    )
    return SoundRegion.of(Manifest("wing", envelope, ["cl"], setup="python-1"), runs), points, has_failed


def holds(sound, *points):
    return sound.holds(np.array(points, float))[:, 0].tolist()


@pytest.fixture
def stalls(built_once):
    def build(folder):
        return aerodb.run(ROOT / "tests/cases/studies/stalls.toml", folder / "db").path

    return aerodb.open(shutil.copytree(built_once("stalls", build), "db"))


def test_no_query_answers_where_every_run_failed(stalls, command):
    for ask in (stalls.predict, stalls.std, stalls.gradient, stalls.lookup):
        for alpha in (10.5, 20.0, [5, 20]):
            with pytest.raises(InputError, match="the runs have failed.*no steady solution"):
                ask(alpha=alpha)
    assert "--clamp" in command("query", "db", "alpha=20", code=2).err
    assert stalls.lookup(alpha=[10, 20], outside="clamp")["cl"] == pytest.approx(0.95)
    assert stalls.gradient(alpha=20, outside="clamp")["cl"]["alpha"] == 0
    assert np.isfinite(stalls.lookup(alpha=20, outside="extrapolate")["cl"])
    for cube in (stalls.cube, xr.load_dataset("db/cube.nc")):
        assert (cube["cl"].notnull() == (cube["alpha"] <= 10)).all()


def test_an_export_ends_at_the_last_sound_run_or_is_extended_from_there(stalls, command):
    assert "cut to alpha 0 to 10" in command("export", "db", "--to", "t.csv").err
    assert pd.read_csv("t.csv")["alpha"].max() == 10
    assert aerodb.import_data(stalls.export("t.nc"), "back").runs["alpha"].max() == 10
    assert "cut to alpha 0 to 10" in command("export", "db", "--to", "sums.nc", "--build-up").err
    circle = pd.read_csv(stalls.export("circle.csv", extend=True)).set_index("alpha")
    assert circle["cl_source"][[10, 11, 20]].tolist() == ["solved", "blend", "extension"]
    assert circle["cl"][-10] == pytest.approx(-0.95)  # It has no camber, so its other side is known.


def test_each_polar_ends_at_its_own_failures():
    sound, *_ = region(POLARS, lambda alpha, mach: alpha > 21 - 20 * mach)
    assert holds(sound, (17, 0.2), (5, 0.8), (9, 0.55)) == [True] * 3
    assert holds(sound, (18, 0.2), (6, 0.8), (10.9, 0.55)) == [False] * 3
    assert sound.clamped(np.array([[20, 0.8], [3, 0.3]])) == pytest.approx(np.array([[5, 0.8], [3, 0.3]]))


@pytest.mark.parametrize(
    "fails",
    [
        lambda alpha, mach: np.isin(alpha, [7, 8]),
        lambda alpha, mach: np.isclose(mach, 0.5),
        lambda alpha, mach: np.isclose(mach, 0.5) & (alpha > 9),
    ],
)
def test_a_hole_among_converged_runs_is_sound(fails):
    sound, points, _ = region(POLARS, fails)
    assert sound.holds(points).all()


def test_a_wide_band_of_failures_is_no_hole():
    sound, *_ = region(POLARS, lambda alpha, mach: (alpha > 7) & (alpha < 17))
    assert holds(sound, (7, 0.5), (12, 0.5), (17, 0.5)) == [True, False, True]


@given(st.integers(2, 9), st.integers(0, 1000))
def test_a_design_that_converged_is_sound_to_its_corners(axes, seed):
    envelope = {f"x{axis}": {"min": 0, "max": 1} for axis in range(axes)}
    assert region(envelope, lambda x, *_: np.zeros(len(x), bool), 16 * axes, seed)[0].is_whole


@given(st.floats(8, 14), st.floats(-8, 8), st.integers(0, 1000))
def test_scattered_runs_find_a_slanted_edge(stall, slant, seed):
    def edge(mach):
        return stall + slant * (mach - 0.5)

    sound, points, has_failed = region(POLARS, lambda alpha, mach: alpha > edge(mach), 128, seed)
    assert sound.holds(points[~has_failed]).all()
    machs = np.linspace(0.2, 0.8, 7)
    assert sound.holds(np.c_[edge(machs) - 4, machs]).all()
    assert not sound.holds(np.c_[edge(machs) + 4, machs]).any()
    assert sound.holds(sound.clamped(points)).all()


def test_only_the_output_that_was_not_measured_is_withheld():
    table = wing_table()
    db = imported(table.assign(cd=table["cd"].where(table["alpha"] <= 8)))
    answer = db.predict(alpha=[4, 14], reynolds=3e5)
    assert np.isfinite(answer["cl"]).all() and np.isfinite(answer["cd"]).tolist() == [True, False]
