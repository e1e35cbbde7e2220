"""An OpenFOAM case runs what was asked, or is refused. The real program runs where it matters."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError
from aerodb.aero.reference import QUARTER_CHORD, Reference
from aerodb.geometry.catalogue import load_airfoil
from aerodb.geometry.meshing.ogrid import o_grid
from aerodb.solvers import make_solver
from aerodb.solvers.cfd.openfoam import output as foam_files
from aerodb.solvers.cfd.openfoam.case_files import CONTROL, CaseFiles
from aerodb.solvers.cfd.openfoam.force_coeffs import read_history
from aerodb.solvers.cfd.openfoam.mesh_writer import write_polymesh
from aerodb.solvers.cfd.openfoam.parallel import MpiLaunch
from aerodb.solvers.cfd.openfoam.solver import DEBIAN_SHARE, TEMPLATES
from aerodb.study.axes import parse_envelope
from tests import needs
from tests.support import ROOT, program

CASE = {"mach": 1.5, "alpha": 5}
SETTLED = {"cl": 0.2567, "cd": 0.1326, "cm": -0.0547}  # the shipped template's, for CASE on this mesh
SIX = ("cl", "cd", "cm", "cy", "croll", "cyaw")
CENTRE, FAR_VELOCITY = "CofR        (0.25 0 0);", "freestreamValue $internalField"
RAW_FORCES = 'raw { type forces; libs ("libforces.so"); log false; patches (airfoil); CofR (0.25 0 0); }'
SHORT = {"iterations": 10, "continuations": 0}


@pytest.fixture(autouse=True)
def template():
    shutil.copytree(TEMPLATES / "rhoCentralFoam", "case")


def edit(name, old, new):
    path = Path("case", name)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def add_mesh():
    write_polymesh(o_grid(load_airfoil("naca0012", Path()), 48, 16), Path("case/constant/polyMesh"))


def solver_for(case=CASE, outputs=SIX[:3], **options):
    mesh = {} if Path("case/constant/polyMesh").exists() else {"airfoil": "naca0012", "cells": [48, 16]}
    options = {"kind": "openfoam", "template": "case", "iterations": 800, **mesh, **options}
    envelope = parse_envelope({name: [value, value + 1] for name, value in case.items()})
    return make_solver(options, envelope, outputs, Path.cwd())


def run(case=CASE, outputs=SIX[:3], **options):
    """Give a case's result and its folder."""
    solver = solver_for(case, outputs, **options)
    solver.workspace = Path.cwd() / f"work{len(list(Path().glob('work*')))}"
    [result] = solver.solve([{name: float(value) for name, value in case.items()}])
    [folder] = solver.workspace.glob("*-*")
    return result, folder


def written(case=CASE, **options):
    """Give the files of a case as the solver would find them."""
    return CaseFiles(run(case, executable="true", **options)[1])


def openfoam_reads(folder, file, entry):
    environment = {"WM_PROJECT_DIR": DEBIAN_SHARE, **os.environ, "PWD": str(folder)}
    command = ["foamDictionary", "-entry", entry, "-value", file]
    text = subprocess.check_output(command, cwd=folder, env=environment, text=True)
    return foam_files.numbers(text.strip().splitlines()[-1])


def far_field_from_variables():
    shutil.rmtree("case/0/include")
    program("case/0/include/initialConditions", "flowVelocity (680 0 0);\npressure 101325;\n")
    for field, value in {"U": "(680 0 0)", "p": "101325", "T": "288.15"}.items():
        edit(f"0/{field}", "freestreamConditions", "initialConditions")
        edit(f"0/{field}", f"uniform ${field}", f"uniform {value}")
    edit("0/U", FAR_VELOCITY, "freestreamValue uniform $flowVelocity")
    edit("0/p", FAR_VELOCITY, "freestreamValue uniform $pressure")
    edit("0/p", "$p;", "$pressure;")


def lift_along_z():
    edit(CONTROL, "liftDir     (0 1 0)", "liftDir (0 0 1)")


def coordinate_system():
    axes = "rotation { type axes; e1 (1 0 0); e3 (0 1 0); }"
    edit(CONTROL, CENTRE, f"coordinateSystem {{ origin (0.25 0 0); {axes} }}")


@pytest.mark.parametrize("rewrite", [far_field_from_variables, lift_along_z, coordinate_system])
def test_another_way_to_write_the_template_gives_the_same_answer(openfoam, rewrite):
    rewrite()
    result, _ = run()
    assert (result.status, result.outputs) == ("converged", pytest.approx(SETTLED, abs=5e-4))


@pytest.mark.parametrize("altitude", [0, 3000])
def test_the_inviscid_drag_of_a_forebody_is_the_same_at_any_altitude(openfoam, altitude):
    add_mesh()
    patches = [("base1", 12, 1488), ("airfoil", 24, 1500), ("base2", 12, 1524)]
    walls = [f"{name} {{ type wall; nFaces {size}; startFace {start}; }}" for name, size, start in patches]
    whole = "3\n(\nairfoil { type wall; nFaces 48; startFace 1488; }"
    edit("constant/polyMesh/boundary", whole, "5\n(\n" + "\n".join(walls))
    edit(CONTROL, CENTRE, f"{CENTRE} pRef 101325;")
    result, _ = run({"mach": 1.5, "alpha": 0, "altitude": altitude})
    assert result.outputs["cd"] == pytest.approx(0.0916, abs=1e-3)


@pytest.mark.parametrize("beta", [-10, 10])
def test_moments_in_sideslip_are_about_the_body_axes(openfoam, beta):
    add_mesh()
    edit(CONTROL, "functions\n{", f"functions\n{{ {RAW_FORCES}")
    result, folder = run({**CASE, "beta": beta}, SIX)
    assert result.outputs["cm"] == pytest.approx(-0.0563, abs=1e-3)
    # The mesh has x aft, y up and z to the left. OpenFOAM's own totals are in those axes.
    dynamic_pressure = 0.7 * 101325 * 1.5**2
    force, moment = (
        foam_files.history(folder / "postProcessing/raw", stem).iloc[-1] / dynamic_pressure
        for stem in ("force", "moment")
    )
    alpha, beta = np.radians([5, beta])
    side = (force["x"] * np.cos(alpha) + force["y"] * np.sin(alpha)) * np.sin(beta)
    expected = {"cy": side, "croll": -moment["mx"], "cm": -moment["mz"], "cyaw": -moment["my"]}
    assert {name: result.outputs[name] for name in expected} == pytest.approx(expected, abs=5e-4)


def test_a_flat_mesh_with_lift_out_of_its_plane_gives_no_result(openfoam):
    add_mesh()
    lift_along_z()
    result, _ = run(**SHORT)
    assert result.status == "no_result" and "flat along liftDir" in result.reason


@pytest.mark.parametrize(
    ("file", "change", "words"),
    [
        (CONTROL, r"s/magUInf .*;/magUInf 680;/", "magUInf 680, where the case has 510.4"),
        (CONTROL, r"s/dragDir .*;/dragDir (1 0 0);/;s/liftDir .*;/liftDir (0 1 0);/", "liftDir (0 1 0)"),
        (CONTROL, r"s/Aref .*;/Aref 2;/", "Aref 2, where the case has 1"),
        ("0/include/freestreamConditions", r"s/^U .*;/U (680 0 0);/", "U (680 0 0) in 0/U"),
    ],
    ids=["speed", "directions", "area", "velocity"],
)
def test_a_command_that_undoes_the_case_is_caught(openfoam, file, change, words):
    result, _ = run(before=[["sed", "-i", change, file]], **SHORT)
    assert result.status == "no_result" and words in result.reason.replace("-0 ", "0 ")


def test_forces_that_were_written_only_with_the_fields_are_written_at_every_step(openfoam):
    edit(CONTROL, CENTRE, f"{CENTRE} writeControl writeTime; executeControl writeTime;")
    history, _ = read_history(run(**SHORT)[1])
    assert history.index.tolist() == list(range(1, 11))


def test_loose_residuals_do_not_end_a_run_whose_drag_is_moving(openfoam):
    shutil.copytree(ROOT / "tests/cases/cfd/simple", "case/system", dirs_exist_ok=True)
    edit(CONTROL, "rhoCentralFoam", "rhoSimpleFoam")
    edit("constant/thermophysicalProperties", "mu 0;", "mu 0.01;")
    edit("0/U", "slip", "noSlip")
    result, folder = run({"mach": 0.3, "alpha": 4}, iterations=400, tolerance=0.002)
    stop = int(re.search(r"converged in (\d+)", (folder / "log.solver").read_text())[1])
    lift = read_history(folder)[0]["cl"]
    assert abs(lift[stop] - lift.iloc[-1]) > 0.002
    assert (result.status, result.outputs["cl"]) == ("converged", pytest.approx(lift.iloc[-1], abs=5e-4))


@pytest.fixture
def mpirun(openfoam, monkeypatch):
    """Open MPI, allowed to run in a small container."""
    for name in ("ALLOW_RUN_AS_ROOT", "ALLOW_RUN_AS_ROOT_CONFIRM", "MCA_rmaps_base_oversubscribe"):
        monkeypatch.setenv(f"OMPI_{name}", "1")
    monkeypatch.setenv("OMPI_MCA_mpi_yield_when_idle", "1")
    return needs.program("MPI")


def test_an_mpi_launch_is_one_decomposed_run_with_the_serial_history(mpirun):
    options = {"iterations": 10, "continuations": 1}
    _, serial = run(**options)
    _, parallel = run(launcher="mpirun -np 2", after=["true"], **options)
    assert re.search(r"nProcs\s*: 2", (parallel / "log.solver.1").read_text())
    assert (parallel / "processor1/20/U").exists() and (parallel / "20/U").exists()
    one, two = (read_history(folder)[0] for folder in (serial, parallel))
    assert len(two) == 20 and two.to_numpy() == pytest.approx(one.to_numpy(), abs=1e-4)


def test_serial_copies_from_a_hidden_launcher_are_not_a_result(openfoam):
    result, _ = run(
        launcher=program("twice", '#!/bin/sh\ncp -r . ../copy\n(cd ../copy; "$@")\n"$@"\n'), **SHORT
    )
    assert result.status == "crashed" and "serial copies" in result.reason


@pytest.mark.parametrize(
    ("launcher", "cores", "launch"),
    [
        ("mpirun -np 8", None, MpiLaunch(8, [])),
        (
            "apptainer exec foam.sif /opt/bin/mpiexec.hydra -n 4",
            None,
            MpiLaunch(4, ["apptainer", "exec", "foam.sif"]),
        ),
        ("srun --ntasks=16", None, MpiLaunch(16, [])),
        ("srun", 6, MpiLaunch(6, [])),
        ("mpirun -np 1", None, None),
        ("nice -n 5", None, None),
    ],
)
def test_a_launcher_is_read(launcher, cores, launch):
    assert MpiLaunch.of(launcher.split(), cores) == launch


def test_a_decomposition_must_suit_the_launcher():
    with pytest.raises(InputError, match="solver.launcher: does not say how many"):
        solver_for(launcher="mpirun")
    Path("case/system/decomposeParDict").write_text("method simple;\nnumberOfSubdomains 4;\n")
    with pytest.raises(InputError, match="decomposeParDict, line 2: numberOfSubdomains is 4"):
        solver_for(launcher="mpirun -np 8")
    edit("system/decomposeParDict", "simple", "scotch")
    solver_for(launcher="mpirun -np 8").write_case(Path("case"), {**CASE, "beta": 0})
    assert CaseFiles(Path("case")).read("system/decomposeParDict").word("numberOfSubdomains") == "8"


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("lRef        1;", "lRef $chord;", "controlDict, line 30: lRef is '.chord'"),
        ("lRef        1;", "lRef 1 }", "controlDict, line 30: lRef does not end"),
        (CENTRE, "", "controlDict, line 23: forceCoeffs has no CofR"),
        (CENTRE, f"{CENTRE} origin (0 0 0);", "line 29: origin is not CofR"),
        ("(0 1 0)", "(0 -1 0)", "line 23: lift must be along"),
        ("functions\n{", "functions\n{ b { type forceCoeffs; }", "exactly one.*line 22.*line 23"),
        ("functions\n{", "functions\n{ #includeFunc forceCoeffs(lRef=1)", "line 22: the arguments"),
        ("functions", '#include "controlDict"\nfunctions', "includes itself"),
    ],
)
def test_a_template_that_cannot_be_set_is_refused_at_its_line(old, new, words):
    edit(CONTROL, old, new)
    with pytest.raises(InputError, match=f"solver.template: .*{words}"):
        solver_for()


@pytest.mark.parametrize(
    "inflow",
    [
        "type fixedValue; value uniform (600 50 0);",
        'type fixedValue; value uniform #eval "vector(680, 0, 0)";',
        "type flowRateInletVelocity; massFlowRate 5;",
        "type uniformFixedValue; uniformValue table ((0 (0 0 0)) (1 (680 0 0)));",
    ],
)
def test_an_inflow_that_would_not_follow_the_case_is_refused(inflow):
    outlet = "out { type inletOutlet; inletValue $internalField; }"
    Path("case/0/U").write_text(
        f"internalField uniform (680 0 0);\nboundaryField {{\nin {{ {inflow} }}\n{outlet} }}"
    )
    with pytest.raises(InputError, match="0/U, line 3: .* cannot be set to each case's U"):
        solver_for()


def test_what_keeps_its_own_value_is_warned_of(caplog):
    solver_for({**CASE, "altitude": 3000})
    assert not caplog.text
    edit("0/U", "sides {", "jet { type fixedValue; value uniform (0 90 0); }\nsides {")
    edit(CONTROL, CENTRE, f"{CENTRE} pRef 1e5;")
    Path("case/0/k").write_text("internalField uniform 0.01;")
    solver_for({**CASE, "altitude": 3000})
    for words in ("0/U, line 16: value does not follow", "line 29: pRef does not", "0/k is not scaled"):
        assert caplog.text.count(words) == 1


def test_turbulence_can_be_made_to_follow_the_speed_as_the_warning_says(openfoam, caplog):
    text = "internalField uniform #eval{ 1.5*sqr(0.01*{{speed}}) };\n"
    Path("case/0/k").write_text(foam_files.header("volScalarField", "k") + text)
    _, folder = run({"speed": 200, "alpha": 0}, executable="true")
    assert openfoam_reads(folder, "0/k", "internalField") == pytest.approx([6]) and not caplog.text


@pytest.mark.parametrize("seed", range(4))
def test_openfoam_itself_reads_the_case_back_however_it_is_spelled(openfoam, seed):
    pick = np.random.default_rng(seed).choice
    shutil.rmtree("case/0/include")
    program("case/0/include/flow", "/* Uinf (1 0 0); */ Uinf ( 6.8e2 0 0 ); // ;\nair { Ufar $Uinf; }\n")
    spellings = ["uniform $Uinf", "uniform (680.0\n0 0)", "uniform $:air.Ufar", "uniform ${Uinf}"]
    inflow = f"type fixedValue; value uniform (1 2 3); value {pick([*spellings, '$internalField'])};"
    lines = [
        foam_files.header("volVectorField", "U"),
        pick(['#include "include/flow"', '#include "$FOAM_CASE/0/include/flow"']),
        f"internalField {pick(spellings)};",
        f"inflow {{ {inflow} }}",
        f"boundaryField {{ far {{ {pick(['$inflow;', inflow])} }} }}",
    ]
    Path("case/0/U").write_text("\n".join(lines) + "\n")
    Path("case/0/p").write_text("internalField uniform 1e5;")
    Path("case/0/T").write_text("internalField uniform 300;")
    edit(CONTROL, "rhoInf ", pick(["magUInf 3; rhoInf", "#if true\nmagUInf 3;\n#endif\nrhoInf"]) + " ")
    _, folder = run({"speed": 100, "alpha": 30}, executable="true")
    assert openfoam_reads(folder, "0/U", "boundaryField.far.value") == pytest.approx([86.6025, 50, 0])
    assert openfoam_reads(folder, CONTROL, "functions.coefficients.magUInf") == pytest.approx([100])


@pytest.mark.parametrize(
    "entry",
    [
        "fields (average(p));",
        "liftDir (#eval{-sin(degToRad($AoA))} 0 1);",
        "${_${FOAM_EXECUTABLE}};",
        "$other;",
        'code #{ if (a) { b("};"); } #};',
    ],
)
def test_the_syntax_of_other_function_objects_is_no_obstacle(entry):
    edit(CONTROL, "functions\n{", f"functions\n{{ other {{ type any; inner {{ {entry} }} }}")
    assert written().read(CONTROL).required("magUInf") == pytest.approx(510.44, abs=0.01)


def test_the_layout_of_an_openfoam_org_case_is_understood():
    control = Path("case", CONTROL).read_text()
    start, function = control.index("functions"), re.search(r"type .*rhoInf[^;]*;", control, re.S)[0]
    Path("case", CONTROL).write_text(
        control[:start].replace("application     rhoCentralFoam", "solver fluid")
    )
    Path("case/system/functions").write_text("#includeFunc forceCoeffsCompressible\n")
    Path("case/system/forceCoeffsCompressible").write_text(function)
    Path("case/constant/thermophysicalProperties").rename("case/constant/physicalProperties")
    assert solver_for().command() == ["foamRun"]
    assert written().read("system/forceCoeffsCompressible").required("magUInf") == pytest.approx(
        510.44, abs=0.01
    )


def test_the_reference_is_the_templates_in_aerodbs_axes():
    assert solver_for().reference == QUARTER_CHORD
    with pytest.raises(InputError, match="outputs: an airfoil's mesh is flat"):
        solver_for(outputs=SIX)
    add_mesh()
    edit(CONTROL, CENTRE, "CofR (1 0.2 -0.3);")
    edit(CONTROL, "lRef        1;", "lRef 2;")
    edit(CONTROL, "Aref        1;", "Aref 5;")
    assert solver_for().reference == Reference(5, None, 2, (1, 0.3, 0.2))
    lift_along_z()
    assert solver_for(outputs=SIX).reference == Reference(5, 2, 2, (1, 0.2, -0.3))
