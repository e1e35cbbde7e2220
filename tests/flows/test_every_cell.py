"""A solver that is quicker than a fit solves the whole table."""

import re
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.campaign.build import build_study
from aerodb.campaign.run_options import RunLimit, RunOptions
from aerodb.sampling import every_cell
from aerodb.study.envelope import Axis, Envelope
from aerodb.study.study import Sampling
from aerodb.tables.cell_sources import CellSource
from tests.support import calls, wing_study

HELI = Path(__file__).parents[1] / "cases" / "studies" / "heli.toml"


def test_a_rotor_table_holds_the_solvers_own_values():
    Path("heli.toml").write_text(HELI.read_text() + '[surrogate]\nmodel = "rbf"\n')
    db = aerodb.run("heli.toml", out="db")
    assert db.cube["cl_source"].isin([CellSource.SOLVED, CellSource.BEYOND_DATA]).all()
    assert db.cube["cd"].min() >= 0.0046
    assert abs(db.cube["cl"].sel(alpha=0)).max() < 0.005
    assert "Every cell was run" in str(db.status())


def polar_study(sampling=""):
    """Write a study of one axis, whose default budget is 50."""
    study = Path(wing_study(sampling, alpha="{ min = -4, max = 12, points = 33 }"))
    study.write_text(re.sub("reynolds = .*", "reynolds = 1e6", study.read_text()))
    return study


def test_a_limit_pauses_the_cells_and_the_next_run_finishes_them():
    study = polar_study()
    build_study(study, Path("db"), RunOptions(limits=RunLimit(cases=25)))
    assert len(calls()) == 25
    db = aerodb.run(study, out="db")
    assert (db.cube["cl_source"] == CellSource.SOLVED).all()
    assert len(calls()) == len(set(calls())) == len(db.runs) > 25


def test_a_study_that_finished_at_the_default_budget_gains_no_case():
    db = aerodb.run(polar_study("budget = 50"))
    assert (db.cube["cl_source"] != CellSource.SOLVED).any()
    aerodb.run(polar_study())
    assert len(calls()) == 50


@pytest.mark.parametrize("given", [{"budget": 100}, {"method": "lhs"}, {"tolerance": {"cl": 0.01}}])
def test_a_stated_effort_is_kept_to(given):
    assert not every_cell.leaves_effort_open(Sampling(**given))


def test_a_slow_start_does_not_make_a_solver_slow():
    assert every_cell.is_quicker_than_fitting(np.array([3, 0.001, 0.001]))
    assert not every_cell.is_quicker_than_fitting(np.array([0, 0, 0, 0.5]))  # Imported rows have no time.


def test_a_huge_table_is_not_solved_whole():
    envelope = Envelope(tuple(Axis(name, tuple(range(80))) for name in ("alpha", "beta")))
    assert every_cell.unsolved_cells(envelope, np.empty((0, 2))) is None
