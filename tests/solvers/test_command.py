"""How the `command` solver reads what a program prints."""

import itertools
from pathlib import Path

import pytest

from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope
from aerodb.testing import solve
from tests.support import calls, program


def printing(text, *outputs):
    Path("printed").write_text(text)
    options = {"command": ["sh", "-c", 'cat "$0"', "printed", "{{alpha}}"]}
    return solve("command", {"alpha": 4}, options=options, outputs=outputs)[0]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("form", ["pairs", "json", "table"])
def test_lift_and_roll_are_kept_apart(form, order):
    values = dict([("CL", "0.4"), ("CD", "0.03"), ("Cl", "-0.01"), ("CN", "0.41"), ("Cn", "0.005")][::order])
    text = {
        "pairs": "\n".join(itertools.starmap("{} = {}".format, values.items())),
        "json": "{" + ", ".join(itertools.starmap('"{}": {}'.format, values.items())) + "}",
        "table": " ".join(values) + "\n" + " ".join(values.values()),
    }[form]
    expected = {"cl": 0.4, "cd": 0.03, "croll": -0.01, "cn": 0.41, "cyaw": 0.005}
    assert printing(text, *expected).outputs == expected


def test_an_airfoils_cl_is_lift_and_other_names_match_in_any_case():
    assert printing("Cl = 0.4\nCd = 0.01\nHinge = 2", "cl", "hinge").outputs == {"cl": 0.4, "hinge": 2}


def test_roll_is_never_given_as_lift_and_the_advice_works():
    body = "CX CY CZ {} Cm Cn\n-0.02 -0.05 -0.4 -0.01 -0.08 0.005"
    refused = printing(body.format("Cl"), "cl")
    assert refused.status == "no_result" and "Ask for croll" in refused.reason and "clift" in refused.reason
    assert printing(body.format("Cl"), "croll").outputs == {"croll": -0.01}
    assert printing(body.format("clift"), "cl").outputs == {"cl": -0.01}


@pytest.mark.parametrize("text", ["CD = 0.1\nCd = 0.2", "CD CD\n0.1 0.2"])
def test_two_values_for_one_output_fail_the_case(text):
    result = printing(text, "cd")
    assert result.status == "no_result" and "CD" in result.reason


def test_a_steady_thrust_of_1500_converges():
    result = printing("thrust\n" + "\n".join(str(1500 * (1 - 0.5**step)) for step in range(90)), "thrust")
    assert (result.status, result.outputs["thrust"]) == ("converged", pytest.approx(1500))


@pytest.mark.parametrize("fault", ["nan", "-0.5"])
def test_a_case_that_the_last_checks_failed_is_launched_again(fault):
    here = Path.cwd()
    script = f"#!/bin/sh\n[ -e {here}/calls ] && echo cd = 0.01 || echo cd = {fault}\necho >> {here}/calls\n"
    options = {"kind": "command", "command": [program("flaky", script), "{{alpha}}"]}
    solver = make_solver(options, parse_envelope({"alpha": [0, 4]}), ["cd"], here, here / "db")
    first, second, collected = (next(solver.solve([{"alpha": 4.0}])) for _ in range(3))
    assert first.status != "converged" and second.outputs == collected.outputs == {"cd": 0.01}
    assert len(calls()) == 2


def test_retry_failed_launches_a_command_that_printed_nan(command):
    here = Path.cwd()
    mended = f'[ "$1" != 4.0 -a "$1" != 4 -o -e {here}/mended ]'
    program("flaky", f"#!/bin/sh\n{mended} && echo cl = $1 || echo cl = NaN\necho >> {here}/calls\n")
    Path("s.toml").write_text(
        'outputs = ["cl"]\nsolver = { kind = "command", command = "./flaky {{alpha}}" }\n'
        'envelope = { alpha = [0, 1, 2, 4] }\nsampling = { method = "grid" }\n'
        'surrogate = { model = "linear" }\n'
    )
    assert "3 converged, 1 failed" in command("run", "s.toml").err
    Path("mended").touch()
    assert "4 converged, 0 failed" in command("run", "s.toml", "--retry-failed").err
    assert len(calls()) == 5


def lines(form, steps):
    return "\n".join(form(step) for step in range(steps))


STEADY = "iter ca cn\n" + lines(lambda i: f"{i} 0.5 1.0", 300)


@pytest.mark.parametrize(
    "text",
    [
        f"# Mach = 2\n{STEADY}",
        f"Solver v2: starting\nmach = 2, alpha = 4\n\n{STEADY}\nAll done now\nDone in 3\nwall time = 3",
        STEADY.replace("cn\n", "cn\n- - -\n").replace("\n150 ", "\niter ca cn\n150 "),
        "#" + STEADY.replace(" ", ";").replace("\n", "\r\n"),
        "ca cn\n[-] [-]\n0.5 1.0",
        "iter ca cn\n" + lines(lambda i: f"{i} 0.5 1.0", 30_000),
        lines(lambda i: f"iter = {i} ca = {0.5 - 0.9**i} cn = 1.0 resid = {0.9**i}", 300),
        lines(lambda i: f"ca = {0.5 - 0.1 ** (2**i)}", 6) + "\ncn = 1",
        "ca = 0, cn = 0\nca = 0.5, cn = 1",
        "iter rms[Rho] ca cn\n" + lines(lambda i: f"{i} {-1 - i / 50} 0.5 1.0", 300),
        "y ca cn\n0.1 0.2 0.3\n0.9 0.4 0.1\nca = 0.5\ncn = 1.0",
    ],
    ids=range(11),
)
def test_a_settled_result_is_read_whatever_is_printed_around_it(text):
    result = printing(text, "ca", "cn")
    assert (result.status, result.outputs) == ("converged", pytest.approx({"ca": 0.5, "cn": 1.0})), (
        result.reason
    )


@pytest.mark.parametrize(
    ("text", "status"),
    [
        (lines(lambda i: f"iter = {i} ca = {0.001 * i} cn = {0.01 * i}", 300), "drifting"),
        (lines(lambda i: f"ca: {0.1 * i}\ncn: {0.2 * i}", 8), "drifting"),
        ("iter ca cn\n" + lines(lambda i: f"{i} 0.5 {0.01 * i}", 300) + "\nca = 0.5\ncn = 2.99", "drifting"),
        ("iter resid ca cn\n" + lines(lambda i: f"{i} {10 ** (i / 50)} 0.5 1.0", 301), "diverged"),
        ("iter Residual ca cn\n" + lines(lambda i: f"{i} 1e6 0.5 1.0", 301), "diverged"),
        ("iter rms[Rho] ca cn\n" + lines(lambda i: f"{i} {abs(i - 150) / 25 - 7} 0.5 1.0", 301), "diverged"),
        (lines(lambda i: f"res_p = {'nan' if i > 200 else 0.1} ca = 0.5 cn = 1", 300), "diverged"),
        (f"{STEADY}\n300 ****** 1.0", "no_result"),
    ],
    ids=range(8),
)
def test_a_result_that_has_not_settled_fails(text, status):
    assert printing(text, "ca", "cn").status == status
