"""The two diamonds of the examples, on SU2 and a coarse mesh."""

import shutil
from pathlib import Path

import pytest

from aerodb.campaign.plan import load_plans
from aerodb.testing import solve
from tests.solvers.theory import diamond_theory
from tests.support import ROOT

EXAMPLE = ROOT / "examples/diamonds"
COARSE = {"template": "case", "before": ["python mesh.py {{offset}} 0.375"]}


def test_the_study_is_valid(su2):
    [plan] = load_plans(EXAMPLE / "study.toml", None).values()
    plan.solver.close()
    assert plan.sampler.budget == 60


def test_a_diamond_ahead_of_the_others_shock_matches_theory(su2):
    # At Mach 4 the front diamond's shock passes under the rear one.
    case = {"offset": 0.0, "mach": 4.0, "alpha": 0.0}
    coarser = {**COARSE, "before": ["python mesh.py {{offset}} 0.25"]}
    [result], [rough] = (solve("su2", case, options=each, folder=EXAMPLE) for each in (COARSE, coarser))
    assert result.outputs["cd"] == pytest.approx(diamond_theory(4, 0)["cd"], rel=0.1)  # on so few cells
    # The sheared cells under it give a false lift, which must vanish at second order as they shrink.
    lift, rough_lift = result.outputs["cl"], rough.outputs["cl"]
    assert lift + (lift - rough_lift) / (1.5**2 - 1) == pytest.approx(0, abs=0.005)


def test_one_body_may_push_another_forward(su2):
    shutil.copytree(EXAMPLE, "both")
    config = Path("both/case/diamonds.cfg")
    config.write_text(config.read_text().replace("MONITORING= (rear)", "MONITORING= (front, rear)"))
    case = {"offset": 0.65, "speed": 150.0}
    [rear], [both] = (solve("su2", case, options=COARSE, folder=folder) for folder in (EXAMPLE, "both"))
    assert rear.outputs["cd"] < -0.005 and "drag is negative" in rear.doubt
    # Together they can have no thrust, so the little that this mesh gives them is an error.
    assert both.status == "implausible" and "drag is negative" in both.reason
