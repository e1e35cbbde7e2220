"""Plug-ins as pip leaves them: a package and its dist-info, in a folder on the import path."""

import subprocess
import sys
from pathlib import Path

import pytest

import aerodb
from aerodb import AerodbError
from aerodb.solvers import make_solver
from aerodb.solvers.doctor import diagnose_solvers
from aerodb.solvers.kinds import SOLVERS
from aerodb.study.axes import parse_envelope
from aerodb.testing import solve
from tests.service.test_service import AUTHORISED, TOKEN, served
from tests.support import free_port, started

PLATE = """
from aerodb.solvers import Result, Solver

class Plate(Solver):
    def solve_cases(self, cases):
        for case in cases:
            yield Result(case, outputs={"cl": 0.11 * case["alpha"], "cd": 0.01, "cm": 0.0})
"""
MESHED_PLATE = f"""{PLATE}
    def mesh_name(self, case):
        return "plate"

    def write_mesh(self, case, folder):
        import os

        (folder / "maker").write_text(str(os.getpid()))
"""
STUDY = """
solver = { kind = "plate" }
envelope = { alpha = [0, 2, 4, 6] }
sampling = { method = "grid" }
surrogate = { model = "linear" }
"""


@pytest.fixture
def install(install_package):
    def install(package, code=PLATE, kind=None, version="1.0", **files):
        entry_point = f"[aerodb.solvers]\n{kind or package} = {package}:Plate\n"
        install_package(package, code, entry_point, version, **files)

    return install


def plate(axes=None, **options):
    envelope = parse_envelope({"alpha": [0, 4], **(axes or {})})
    return make_solver({"kind": "plate", **options}, envelope, ["cl"], Path.cwd())


def test_the_setup_follows_code_data_version_and_axes_but_not_comments(install):
    def setup(code=PLATE, table="1", **more):
        install("plate", code, table=table, **more)
        return plate().setup

    first = setup()
    assert first == setup(f"# A note.\n{PLATE}") == plate(timeout=5).setup
    others = [
        plate({"mach": 0.3}).setup,
        setup(PLATE.replace("0.11", "0.1")),
        setup(table="2"),
        setup(version="2"),
    ]
    assert len({first, *others}) == 5


def test_the_setup_follows_options_and_the_files_that_they_name(install):
    options = "Solver, SolverOptions\nclass Options(SolverOptions):\n    shape: str = 'flat'\n"
    install("plate", PLATE.replace("Solver\n", options, 1).replace("(Solver)", "(Solver[Options])"))
    setups = {plate().setup, plate(shape="flat").setup}
    for text in ("thin", "thick"):
        Path("wing.txt").write_text(text)
        setups.add(plate(shape="wing.txt").setup)
    assert len(setups) == 3


def test_a_worker_with_other_code_refuses_to_run(install):
    install("plate")
    sent = plate()
    install("plate", PLATE.replace("0.11", "0.1"))
    sent.__class__ = type(plate())  # as unpickling it there would
    with pytest.raises(AerodbError, match="other code on this worker"):
        list(sent.solve([{"alpha": 4.0}]))


def test_broken_plugins_are_named_and_stop_no_other(install, monkeypatch, caplog):
    broken = {
        "lacking": ("import absent_library", "absent_library"),
        "exiting": ("raise SystemExit(0)", "SystemExit"),
        "other": ("class Plate: pass", "not a subclass of Solver"),
        "empty": (PLATE.replace("solve_cases", "solve_all"), "does not define solve_cases"),
        "probing": (f"{PLATE}    def probe(self): 1 / 0", "in probe: ZeroDivisionError"),
        "unready": (f"{PLATE}    def prepare(self): 1 / 0", "set up: ZeroDivisionError"),
        "unhashed": (f"{PLATE}    def identity(self): return {{'x': object()}}", "not JSON"),
    }
    for package, (code, _) in broken.items():
        install(package, code)
    install("plate")
    install("picky", PLATE.replace('"alpha"', '"beta"'))
    install("usurper", kind="command")
    install("twin_a", kind="twin")
    install("twin_b", kind="twin")
    monkeypatch.setattr(SOLVERS, "_built_in", [SOLVERS.find("command")])  # The others take seconds.

    found = {str(each.registration.package).split()[0]: each for each in diagnose_solvers()}
    clashes = {"usurper": "aerodb's own 'command'", "twin_a": "twin_b", "twin_b": "twin_a"}
    for package, words in ({name: words for name, (_, words) in broken.items()} | clashes).items():
        assert found[package].health == "no"
        assert f"package {package} 1.0" in found[package].finding and words in found[package].finding
    assert found["plate"].health == found["None"].health == "works" and "cl = 0.44" in found["plate"].finding
    assert found["picky"].health == "loads" and "beta" in found["picky"].finding
    assert solve("command", {"x": 1}, options={"command": "echo y={{x}}"}, outputs=["y"])[0].outputs == {
        "y": 1
    }
    assert "usurper 1.0 is ignored" in caplog.text


@pytest.mark.slow
def test_a_plugin_runs_on_dask_and_then_on_demand_and_in_the_service(install, prefect):
    install("plate", MESHED_PLATE)
    address = f"tcp://127.0.0.1:{free_port()}"
    # The low-fidelity source is built by a subflow, which must reach the same cluster.
    sections = f'execution.address = "{address}"\nlow_fidelity = {{ kind = "plate", budget = 4 }}'
    Path("study.toml").write_text(STUDY + sections)
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    cluster = [
        subprocess.Popen([sys.executable, "-m", "dask", *words, *local])
        for words in (["scheduler", "--port", address.rpartition(":")[2]], ["worker", address, "--no-nanny"])
    ]
    try:
        with started("run", "study.toml") as run:
            errors = run.communicate(timeout=200)[1]
        assert run.returncode == 0, errors
    finally:
        for process in cluster:
            process.kill()
            process.wait()
    assert aerodb.open("study.aerodb").lookup(alpha=4)["cl"] == pytest.approx(0.44)
    makers = [int(path.read_text()) for path in Path("study.aerodb").rglob("maker")]
    assert makers == [cluster[1].pid] * 2
    with aerodb.on_demand("study.aerodb") as live:
        assert live.solve(alpha=1)["cl"] == pytest.approx(0.11) and live.solver_runs == 1
    with served(".", "--token", TOKEN) as client:
        body = {"points": {"alpha": [3.0]}, "bypass": True}
        solved = client.post("/models/study/solve", json=body, headers=AUTHORISED).json()
    assert solved["solver_runs"] == 1 and solved["cl"] == pytest.approx([0.33])
