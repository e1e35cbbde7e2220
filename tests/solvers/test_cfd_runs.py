"""OpenFOAM for real. HiSA and FUN3D cannot be installed, so stand-ins replay what they write."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import f90nml
import numpy as np
import pytest

import aerodb
from aerodb import InputError
from aerodb.campaign.plan import load_plans
from aerodb.geometry.catalogue import load_airfoil
from aerodb.geometry.meshing.ogrid import o_grid
from aerodb.solvers import make_solver
from aerodb.solvers.cfd.openfoam.case_files import CaseFiles
from aerodb.solvers.cfd.openfoam.mesh_writer import write_polymesh
from aerodb.solvers.cfd.openfoam.solver import TEMPLATES
from aerodb.study.axes import parse_envelope
from tests.solvers.theory import diamond_theory
from tests.support import ROOT, calls, is_alive, program, started, stored, wait_until

HISA = """
import re, pathlib
end = int(re.findall(r"endTime (\\d+);", open("system/controlDict").read())[-1])
u = list(map(float, re.search(r"U \\((.*)\\);", open("0/include/freestreamConditions").read())[1].split()))
folder = pathlib.Path("postProcessing/coefficients/0"); folder.mkdir(parents=True, exist_ok=True)
rows = [f"{step} 0.01 0 {u[1] / u[0]} 0 -0.02" for step in range(1, end + 1)]
(folder / "coefficient.dat").write_text("\\n".join(["# Time Cd Cs Cl CmRoll CmPitch", *rows]))
print("End")
"""


def solve(case, outputs=("cl", "cd", "cm"), folder=None, **options):
    envelope = parse_envelope({name: [value, value + 1] for name, value in case.items()})
    solver = make_solver(options, envelope, outputs, folder or Path.cwd())
    solver.workspace = Path.cwd() / "work"
    [result] = solver.solve([{name: float(value) for name, value in case.items()}])
    return result


def case_folder():
    [folder] = Path("work").glob("*-*")
    return folder


def test_the_mach_2_diamond_matches_shock_expansion_theory(openfoam):
    meshing = ["python diamond_blocks.py", "blockMesh"]
    result = solve({"mach": 2, "alpha": 5}, folder=ROOT / "tests/solvers", kind="openfoam", before=meshing)
    assert result.outputs == pytest.approx(diamond_theory(2, 5), rel=0.02)


@pytest.mark.parametrize("kind", ["openfoam", "hisa", "fun3d"])
def test_a_shipped_template_says_that_it_has_no_friction_and_a_coarse_grid(kind):
    def caveats(**options):
        options |= {"kind": kind, "airfoil": "naca0012"}
        return " ".join(make_solver(options, parse_envelope({"mach": [1.5, 1.8]}), ["cd"], Path()).caveats)

    assert "no friction" in caveats() and "grid is coarse" in caveats()
    assert "no friction" in caveats(mesh="coarse") and "grid is coarse" not in caveats(mesh="coarse")
    shutil.copytree(TEMPLATES / "rhoCentralFoam", "case")
    assert kind != "openfoam" or "no friction" not in caveats(template="case")


def test_a_short_run_is_continued_and_its_fields_dropped(openfoam):
    options = {
        "airfoil": "naca0012",
        "cells": [48, 14],
        "iterations": 200,
        "tolerance": 0.03,
        "keep_fields": False,
    }
    shutil.copytree(TEMPLATES / "rhoCentralFoam", "case")
    result = solve({"mach": 0.5, "alpha": 3}, kind="openfoam", template="case", continuations=5, **options)
    assert result.outputs["cl"] == pytest.approx(2 * np.pi * np.radians(3) / np.sqrt(0.75), rel=0.25)
    assert (case_folder() / "log.solver.1").exists() and not (case_folder() / "200").exists()


def test_a_diverged_run_is_not_taken_at_its_word(openfoam):
    shutil.copytree(TEMPLATES / "rhoCentralFoam", "case")
    control = Path("case/system/controlDict")
    control.write_text(control.read_text() + "maxCo 3;")
    result = solve({"mach": 2, "alpha": 3}, kind="openfoam", template="case", airfoil="naca0012")
    assert (result.status, result.outputs) == ("diverged", {}) and "log.solver" in result.reason


@pytest.mark.parametrize("airfoil", ["naca0012", "s1223", "rae2822", "naca0006", "e374", "du84132v"])
def test_any_outline_gives_a_sound_mesh(openfoam, airfoil):
    shutil.copytree(TEMPLATES / "rhoCentralFoam", "case")
    write_polymesh(o_grid(load_airfoil(airfoil, Path()), 96, 32), Path("case/constant/polyMesh"))
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(Path("case").absolute())}
    assert "Mesh OK" in subprocess.check_output(["checkMesh"], cwd="case", env=environment, text=True)


def test_a_hisa_case_is_given_the_air_of_its_altitude():
    fake = program("hisa", f"#!{sys.executable}{HISA}")
    result = solve(
        {"mach": 0.8, "alpha": 4, "altitude": 11_000},
        kind="hisa",
        airfoil="naca0012",
        executable=fake,
        iterations=100,
    )
    assert (result.status, result.outputs["cl"]) == ("converged", pytest.approx(np.tan(np.radians(4))))
    control = CaseFiles(case_folder()).read("system/controlDict")
    speed, density, lift = map(control.required, ("magUInf", "rhoInf", "liftDir"))
    assert (*speed, *density, *lift) == pytest.approx((0.8 * 295.07, 0.3639, -0.06976, 0.99756, 0), rel=1e-3)


def test_a_template_that_spells_out_its_free_stream_is_turned_too():
    shutil.copytree(TEMPLATES / "hisa", "case")
    shutil.rmtree("case/0/include")
    for field, value in {"U": "(200 0 0)", "p": "1e5", "T": "300"}.items():
        wall = "wall { value uniform (0 0 0); }"
        Path("case/0", field).write_text(
            f"internalField uniform {value};\nfar {{ inletValue uniform {value}; }}\n{wall}"
        )
    solve({"speed": 100, "alpha": 30}, kind="hisa", template="case", executable="true")
    text = (case_folder() / "0/U").read_text()
    assert text.count("(86.6025403784 50 0)") == 2 and "(0 0 0)" in text


@pytest.mark.parametrize(
    ("replayed", "also", "status"),
    [
        ("cape_bullet/arrow_hist.dat", "", "converged"),
        ("cape_bullet/arrow_hist.dat", "touch nan_locations_1.dat", "diverged"),
        ("cape_case01/pyfun_hist.dat", "", "drifting"),
        ("funtofem/miniMesh_hist.dat", "", "no_result"),
        ("cape_bullet/arrow_hist.dat", "rm *_hist.dat; echo Cannot open the grid", "no_result"),
    ],
)
def test_fun3d_end_to_end(samples, replayed, also, status):
    Path("case").mkdir()
    shutil.copyfile(samples / "fun3d/tmr/naca0012_fun3d.nml", "case/fun3d.nml")
    shutil.copyfile(samples / "fun3d/cape_bullet/arrow_hist.dat", "case/n0012_897-257_hist.dat")  # stale
    fake = program("nodet", f"#!/bin/sh\ncat {samples}/fun3d/{replayed} >| n0012_897-257_hist.dat\n{also}\n")
    result = solve(
        {"mach": 0.3, "alpha": 0, "reynolds": 4e6}, kind="fun3d", template="case", executable=fake, chord=2
    )
    assert result.status == status
    assert status != "converged" or result.outputs["cd"] == pytest.approx(2.898627857)
    namelist = f90nml.read(case_folder() / "fun3d.nml")
    flow = namelist["reference_physical_properties"]
    assert (flow["reynolds_number"], flow["temperature"], flow["temperature_units"]) == (2e6, 300, "Kelvin")
    assert namelist["code_run_control"]["restart_read"] == ("on" if status == "drifting" else "off")


@pytest.mark.parametrize(
    "text", ['{"y": {{x}}}', "step = 9\nY = {{x}}D0", "x,y\n1,{{x}}", "y\n" + "{{x}}\n" * 50], ids=range(4)
)
def test_any_command_with_any_usual_result(text):
    Path("input.txt").write_text(text)
    options = {
        "template": "input.txt",
        "command": "cp input.txt out.txt",
        "result": "out.txt",
        "launcher": "nice -n 2",
    }
    assert solve({"x": 2.5}, ["y"], kind="command", **options).outputs == pytest.approx({"y": 2.5})


def test_stale_output_and_shell_words_are_not_used():
    program("case/out.txt", "y = 1")
    result = solve(
        {"x": 1}, ["y"], kind="command", template="case", command="echo y={{x}} > out.txt", result="out.txt"
    )
    assert result.status == "no_result" and "y=1 > out.txt" in result.reason


def test_a_timeout_ends_the_whole_group():
    hanging = program("hang", f"#!/bin/sh\nsleep 500 &\necho $! > {Path.cwd()}/pid\nwait\n")
    assert solve({"x": 1}, ["y"], kind="command", command=[hanging, "{{x}}"], timeout=1).status == "timeout"
    wait_until(lambda: not is_alive(int(Path("pid").read_text())), 5)


@pytest.mark.parametrize(
    ("case", "options", "words"),
    [
        ({"x": 1, "z": 1}, {"kind": "command", "command": "echo {{x}}"}, "envelope.z: nothing uses it"),
        ({"x": 1}, {"kind": "command", "command": "echo {{x}} {{q}}"}, "q.. is not an axis"),
        ({"alpha": 1}, {"kind": "openfoam", "airfoil": "e387"}, "envelope.mach"),
        ({"mach": 0.8}, {"kind": "openfoam", "airfoil": "e387"}, "Below Mach 1 use SU2"),
        ({"mach": 1, "reynolds": 1e6}, {"kind": "openfoam", "airfoil": "e387"}, "inviscid"),
        ({"mach": 1, "altitude": 0}, {"kind": "fun3d", "airfoil": "e387"}, "grid_unit"),
    ],
)
def test_an_axis_that_would_change_nothing_is_refused(case, options, words):
    with pytest.raises(InputError, match=words):
        solve(case, **options)


@pytest.mark.slow
def test_a_case_that_ends_while_aerodb_is_down_is_collected(prefect):
    here = Path.cwd()
    slow = program(
        "slow",
        f"#!/bin/sh\necho $1 >> {here}/calls\nuntil [ -e {here}/go ]; do sleep 0.05; done\necho y=$1\n",
    )
    Path("study.toml").write_text(f"""
        outputs = ["y"]
        solver = {{ kind = "command", command = ["{slow}", "{{{{x}}}}"] }}
        envelope = {{ x = [0, 1, 2, 3] }}
        sampling = {{ method = "grid" }}
    """)
    with started("run", "study.toml", "--workers", 2):
        wait_until(lambda: len(calls()) == 2)
    Path("go").touch()
    assert len(stored("study.aerodb")) == 0
    assert aerodb.run("study.toml").cube["y"].values.tolist() == [0, 1, 2, 3]
    assert len(calls()) == 4


@pytest.mark.parametrize("name", ["naca0012_openfoam", "naca0012_fun3d", "aircraft/study", "multifidelity"])
def test_the_examples_are_valid(openfoam, xfoil, monkeypatch, name):
    monkeypatch.setenv("PATH", f"{Path(program('bin/nodet', '')).parent}:{os.environ['PATH']}")
    [plan] = load_plans(ROOT / "examples" / f"{name}.toml", None).values()
    plan.solver.close()
    assert plan.sampler.budget >= 30
