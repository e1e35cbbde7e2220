import contextlib
from pathlib import Path

import pytest

from aerodb import InputError
from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope

FAULTY = """
import os, time
def f(x):
    print("noise")
    if x == 1: raise ValueError("too steep")
    if x == 2: return {"y": float("nan")}
    if x == 3: os.abort()
    if x == 4: time.sleep(500)
    if x == 5: return {"z": 1}
    return {"y": 2 * x}
"""


def solver(code, function="model:f"):
    Path("model.py").write_text(code)
    options = {"kind": "python", "function": function, "timeout": 2}
    return contextlib.closing(make_solver(options, parse_envelope({"x": [0, 9]}), ["y"], Path.cwd()))


def test_a_fault_fails_its_own_case_only():
    with solver(FAULTY) as faulty:
        results = list(faulty.solve([{"x": float(x)} for x in range(7)]))
    statuses = ["converged", "crashed", "no_result", "crashed", "timeout", "no_result", "converged"]
    assert [result.status for result in results] == statuses
    assert "too steep" in results[1].reason
    assert results[6].outputs == {"y": 12}


@pytest.mark.parametrize(
    ("function", "words"), [("model:g", "loaded"), ("absent:f", "loaded"), ("model:f", "fit")]
)
def test_a_function_that_cannot_be_called_is_bad_input(function, words):
    with solver("def f(alpha): pass", function) as wrong, pytest.raises(InputError, match=words):
        wrong.probe()


def test_the_setup_follows_the_code_but_not_its_comments():
    def setup(code, helper="K = 1"):
        Path("helper.py").write_text(helper)
        return solver(f"import helper\n{code}").thing.setup

    first = setup("def f(x): return {'y': x}")
    assert first == setup("# A note.\ndef f(x):\n    return {'y': x}")
    assert first != setup("def f(x): return {'y': -x}")
    assert first != setup("def f(x): return {'y': x}", helper="K = 2")
