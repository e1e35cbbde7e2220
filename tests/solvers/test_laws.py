"""What every solver must do."""

import contextlib
import pickle
from pathlib import Path

import pytest

from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope
from tests.support import WING

ENVELOPE = parse_envelope({"alpha": [-2, 0, 4], "reynolds": [5e5, 1e6]})
OPTIONS = {
    "neuralfoil": {"airfoil": "naca2412"},
    "xfoil": {"airfoil": "naca2412"},
    "python": {"function": "wing:wing"},
}


@pytest.fixture(params=OPTIONS)
def make(request):
    if request.param == "xfoil":
        request.getfixturevalue("xfoil")
    Path("wing.py").write_text(WING)
    with contextlib.ExitStack() as stack:

        def make(**changes):
            options = {"kind": request.param, **OPTIONS[request.param], **changes}
            return stack.enter_context(
                contextlib.closing(make_solver(options, ENVELOPE, ["cl", "cd"], Path.cwd()))
            )

        yield make


def lifts(solver, cases):
    return {(r.case["alpha"], r.case["reynolds"]): r.outputs["cl"] for r in solver.solve(cases)}


def test_each_case_has_one_result_whatever_its_company(make):
    solver, cases = make(), ENVELOPE.cases(ENVELOPE.grid())
    together = lifts(solver, cases)
    assert sorted(together) == sorted(map(tuple, ENVELOPE.grid().tolist()))
    assert lifts(pickle.loads(pickle.dumps(solver)), cases[::-1]) == pytest.approx(together, abs=2e-4)
    assert lifts(solver, cases[-1:])[4, 1e6] == pytest.approx(together[4, 1e6], abs=2e-4)
    assert together[-2, 1e6] < together[0, 1e6] < together[4, 1e6]


def test_the_setup_ignores_the_timeout(make):
    assert make().setup == make(timeout=5).setup
