"""OpenFOAM's compressible solvers, and HiSA, which is built on it."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import PositiveFloat

from aerodb.aero.atmosphere import Gas
from aerodb.solvers.case_directory.convergence import Assessment, assess_history
from aerodb.solvers.case_directory.job import Job, Step
from aerodb.solvers.cfd.base import TRIAL, CfdOptions, CfdSolver
from aerodb.solvers.cfd.conditions import Freestream
from aerodb.solvers.cfd.openfoam import force_coeffs, pseudo_time
from aerodb.solvers.cfd.openfoam.case_files import CONTROL, SOLUTION, CaseFiles
from aerodb.solvers.cfd.openfoam.dictionary import Dictionary
from aerodb.solvers.cfd.openfoam.fields import TemplateStream, lost_velocity
from aerodb.solvers.cfd.openfoam.mesh_writer import write_polymesh
from aerodb.solvers.cfd.openfoam.output import is_time
from aerodb.solvers.cfd.openfoam.parallel import MpiLaunch, ran_as_copies
from aerodb.study.envelope import Case
from aerodb.study.result import Status
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context
from aerodb.support.process import run_program

TEMPLATES = Path(__file__).with_name("templates")
DEBIAN_SHARE = "/usr/share/openfoam"
LEAST_SHIPPED_MACH = 1.0
GAS_FILES = ("constant/thermophysicalProperties", "constant/physicalProperties")
INITIAL_FOLDERS = ("0.orig", "0.org", "0_org", "0")
UNIVERSAL_GAS_CONSTANT = 8314.47  # J/(kmol K), as OpenFOAM has it
# A looser limit on the residuals ends a run while its drag is still moving.
TRUSTED_RESIDUAL = 1e-5
TURBULENCE_SPEED_SLACK = 0.1  # how far the speed may be from the template's before its k is out of scale
MAX_SCRIPT_BYTES = 100_000


class OpenFoamOptions(CfdOptions):
    always_in_setup = CfdOptions.always_in_setup | {"pressure"}

    pressure: PositiveFloat | None = None


class OpenFoam(CfdSolver[OpenFoamOptions]):
    """An OpenFOAM solver, by default rhoCentralFoam. The template's controlDict names it."""

    shipped_template = TEMPLATES / "rhoCentralFoam"
    # Ackeret's theory gives the lift.
    trial = replace(
        TRIAL,
        case={"alpha": 4.0, "mach": 2.0},
        expected={"cl": 0.161},
        options={**TRIAL.options, "airfoil": "naca0006"},
    )
    install_hint = "Run `sudo apt-get install openfoam`, or load your OpenFOAM environment first."

    # Reading the template.

    def read_template(self) -> None:
        assert self.template
        root = self.template.root
        self._initial = next((name for name in INITIAL_FOLDERS if (root / name / "U").is_file()), "0")
        files = self._template_files()
        with error_context("solver.template"):
            self._forces = force_coeffs.ForceCoeffs.read(files, on_airfoil=self.airfoil is not None)
            self._stream = TemplateStream.read(files, self._forces.speed)
            if self._stream.state["U"][0] < 0:
                raise InputError("the flow must run along +x. Turn the mesh.")
            control = files.read(CONTROL)
            self._step = float(control.required("deltaT")[0])
            self._steps = self.options.iterations or max(
                1, round(control.required("endTime")[0] / self._step)
            )
            gas_file = next(filter(files.text, GAS_FILES), GAS_FILES[0])
            self._gas = _read_gas(files.read(gas_file))
        slowest = self.axes["mach"].low if "mach" in self.axes else 0.0
        if (
            self.options.template is None
            and self.shipped_template.name == "rhoCentralFoam"
            and slowest < LEAST_SHIPPED_MACH
        ):
            raise InputError(
                f"envelope.mach: at Mach {slowest:g} the shipped OpenFOAM template has as much false drag as "
                'a real section has drag. Below Mach 1 use SU2, with kind = "su2", or a template of your own.'
            )
        if "reynolds" in self.axes and self._gas.fixed_viscosity == 0:
            raise InputError(
                f"envelope.reynolds: the template is inviscid (mu is 0 in {gas_file}). Remove the axis."
            )
        self.declare_reference(self._forces.reference(with_span=bool({"croll", "cyaw"} & set(self.outputs))))
        self._mpi = MpiLaunch.of(self.split_command(self.options.launcher), self.options.cores)
        if self._mpi:
            self.cores = self.options.cores or self._mpi.ranks

    def rehearse(self, case: Case) -> list[str]:
        files = self._template_files(self.placeholder_values(case))
        return self._set_case(files, case) + self._turbulence_warnings(case)

    def freestream(self, case: Case) -> Freestream:
        temperature = self.options.temperature or self._stream.state["T"][0]
        pressure = self.options.pressure or self._stream.state["p"][0]
        return Freestream.of(case, self._gas, self._forces.length, temperature, pressure)

    def _template_files(self, placeholders: dict[str, float] | None = None) -> CaseFiles:
        assert self.template
        return CaseFiles(self.template.root, self._initial, placeholders)

    def _turbulence_warnings(self, case: Case) -> list[str]:
        text = self._template_files().text("0/k")
        if text is None or re.search(r"\{\{|turbulentIntensity", text):
            return []
        template_speed = np.linalg.norm(self._stream.state["U"])
        if abs(self.freestream(case).speed - template_speed) <= TURBULENCE_SPEED_SLACK * template_speed:
            return []
        return [
            f"{self._initial}/k is not scaled with speed, so the inflow's turbulence intensity is not the "
            "template's. To hold it, compute k, and omega or epsilon, from {{speed}} with #eval."
        ]

    # Writing a case.

    def is_output(self, path: Path) -> bool:
        first = path.parts[0] if path.parts else ""
        return first == "postProcessing" or first.startswith("processor") or (is_time(first) and first != "0")

    def write_case(self, folder: Path, case: Case) -> None:
        files = CaseFiles(folder, self._initial)
        with error_context("solver.template"):
            self._set_case(files, case)
        files.save()
        if self._initial != "0":
            shutil.rmtree(folder / "0", ignore_errors=True)
            shutil.copytree(folder / self._initial, folder / "0")

    def write_grid(self, grid: Array, folder: Path) -> None:
        write_polymesh(grid, folder / "constant/polyMesh")

    def can_continue(self, folder: Path) -> bool:
        written = [*folder.glob("*"), *folder.glob("processor0/*")]
        return any(is_time(path.name) and path.name != "0" for path in written)

    def continue_case(self, folder: Path) -> None:
        files = CaseFiles(folder)
        end = files.read(CONTROL).required("endTime")[0]
        # Each leg doubles the run, since the forces must hold for a share of all of it.
        self._run_until(files, 2 * round(end / (self._steps * self._step)))
        self._outrun_residuals(files)
        files.save()

    def _outrun_residuals(self, files: CaseFiles) -> None:
        """Keep residuals that have ended a run too soon from ending it again at its next step."""
        for algorithm in files.read(SOLUTION).children.values():
            if _residual_limits(algorithm):
                files.append(algorithm, "#remove residualControl")

    def _set_case(self, files: CaseFiles, case: Case) -> list[str]:
        """Set a case's conditions, read them back, and give warnings. Raise InputError if any is unset."""
        stream = self.freestream(case)
        settings = self._forces.settings(case, stream)
        state = {
            "U": stream.speed * settings["dragDir"],
            "p": np.array([stream.pressure]),
            "T": np.array([stream.temperature]),
        }
        self._stream.set(files, state)
        warnings = force_coeffs.follow_pressure(files, self._stream.state["p"], state["p"])
        force_coeffs.set_function(files, settings)
        self._run_until(files, 1)
        if self._mpi:
            self._mpi.set_decomposition(files)
        force_coeffs.check_function(files, settings)
        return warnings + self._stream.check(files, state)

    def _run_until(self, files: CaseFiles, legs: int) -> None:
        """Set the end time. Fields are written only then, which is all that a continuation needs."""
        control, duration = files.read(CONTROL), self._steps * self._step
        files.set(control, startFrom="latestTime", stopAt="endTime", endTime=legs * duration)
        if control.word("adjustTimeStep") in ("yes", "on", "true"):
            files.set(control, writeControl="adjustableRunTime", writeInterval=duration)
        else:
            files.set(control, writeControl="timeStep", writeInterval=self._steps)

    # Launching it.

    def command(self) -> list[str]:
        if self.options.executable:
            return self.split_command(self.options.executable)
        assert self.template
        with error_context("solver.template"):
            control = CaseFiles(self.template.root).read(CONTROL)
            # openfoam.org's later releases name a module as `solver`, and run it with foamRun.
            application = control.word("application") or (control.word("solver") and "foamRun")
            if not application:
                raise InputError(f"{CONTROL} has no application. Add it.")
        return self.split_command([application])

    def probe(self) -> str:
        builds, program = super().probe(), self.command()
        # A user's own executable may be a script that would take no notice of -help, and start a run.
        if self.options.executable or not shutil.which(program[0]):
            return builds
        usage = run_program([*program, "-help"], self.folder, timeout=60, environment=self.environment())
        release = re.search(r"Using: OpenFOAM-\D*(\d[\d.]*)", usage.stdout)
        return f"{builds} on OpenFOAM {release[1]}" if release else builds

    def environment(self) -> dict[str, str]:
        return {} if "WM_PROJECT_DIR" in os.environ else {"WM_PROJECT_DIR": DEBIAN_SHARE}

    def _solver_steps(self, words: list[str], job: Job) -> list[Step]:
        if self._mpi is None:
            return super()._solver_steps(words, job)
        steps = super()._solver_steps(words if "-parallel" in words else [*words, "-parallel"], job)
        if self._decomposes_itself():
            return steps
        if not job.leg:
            steps.insert(0, ([*self._mpi.wrapper, "decomposePar", "-force"], "log.decomposePar"))
        # The `after` commands expect the fields where a serial run leaves them.
        if self.options.after:
            steps.append(([*self._mpi.wrapper, "reconstructPar", "-latestTime"], "log.reconstructPar"))
        return steps

    def _decomposes_itself(self) -> bool:
        """Say whether a `before` command, or a script that it names, cuts the case into parts."""
        assert self.template
        words = [word for command in self.options.before for word in self.split_command(command)]
        paths = [self.template.root / word for word in words]
        scripts = [path for path in paths if os.path.isfile(path) and path.stat().st_size < MAX_SCRIPT_BYTES]
        texts = [*words, *(path.read_text("latin-1") for path in scripts)]
        return any(re.search(r"^[^#\n]*\b(decomposePar|redistributePar)\b", text, re.M) for text in texts)

    # Judging it.

    def assess(self, folder: Path, case: Case, log: str) -> Assessment:
        if "FOAM FATAL" in log:
            return Assessment(Status.CRASHED, "it reported a fatal error")
        if ran_as_copies(log):
            reason = (
                "the launcher started several serial copies. Name mpirun and its count in solver.launcher"
            )
            return Assessment(Status.CRASHED, reason)
        history, paths = force_coeffs.read_history(folder)
        forces = self.judged_forces(self._forces.body_coefficients(history, case), case)
        mismatch = self._mismatch(folder, case, paths) or force_coeffs.flat_mesh_mismatch(forces, case)
        if mismatch:
            return Assessment(Status.NO_RESULT, mismatch)
        assessment = assess_history(
            forces, self.options.tolerance, self._residuals_met(CaseFiles(folder), log)
        )
        if assessment.status is not Status.DIVERGED and not re.search(r"^End\b", log, re.MULTILINE):
            return Assessment(Status.CRASHED, "it stopped before its end")
        return assessment

    def drop_fields(self, folder: Path) -> None:
        for path in [*folder.iterdir(), folder / "constant/polyMesh"]:
            if path.name == "polyMesh" or (self.is_output(Path(path.name)) and path.name != "postProcessing"):
                shutil.rmtree(path, ignore_errors=True)

    def _mismatch(self, folder: Path, case: Case, force_files: list[Path]) -> str:
        """Say how what ran differs from the case, by the solver's own account, or give ""."""
        settings = self._forces.settings(case, self.freestream(case))
        references = {"lRef": self._forces.length, "Aref": self._forces.area, "CofR": self._forces.centre}
        expected = settings | {
            key: np.atleast_1d(value) for key, value in references.items() if value is not None
        }
        mismatches = [force_coeffs.echo_mismatch(path, expected) for path in force_files]
        mismatches.append(lost_velocity(CaseFiles(folder), settings["magUInf"] * settings["dragDir"]))
        return next(filter(None, mismatches), "")

    def _residuals_met(self, files: CaseFiles, log: str) -> bool | None:
        # rhoCentralFoam's residuals print as zero, and it has no such line.
        if "solution converged in" not in log:
            return None
        algorithms = files.read(SOLUTION).children.values()
        limits = [limit for algorithm in algorithms for limit in _residual_limits(algorithm)]
        return True if limits and max(limits) <= TRUSTED_RESIDUAL else None


class Hisa(OpenFoam):
    """HiSA, the implicit high-speed solver that is built on OpenFOAM."""

    shipped_template = TEMPLATES / "hisa"
    trial = TRIAL
    install_hint = "Build HiSA for your OpenFOAM and load its environment."

    def _outrun_residuals(self, files: CaseFiles) -> None:
        if pseudo_time.is_steady(files):
            pseudo_time.tighten(files, TRUSTED_RESIDUAL)

    def _residuals_met(self, files: CaseFiles, log: str) -> bool | None:
        # A limiter at a shock can hold the residuals up for good, so failing to meet them proves nothing.
        met = pseudo_time.is_steady(files) and pseudo_time.stopping_residual(log) <= TRUSTED_RESIDUAL
        return True if met else None


def _read_gas(properties: Dictionary) -> Gas:
    constant = UNIVERSAL_GAS_CONSTANT / properties.required("molWeight")[0]
    if properties.find("Cv") and not properties.find("Cp"):
        heat = properties.required("Cv")[0] + constant
    else:
        heat = properties.required("Cp")[0]
    gamma, transport = heat / (heat - constant), properties.find("transport")
    if transport and transport.value == "sutherland":
        return Gas(constant, gamma, (properties.required("As")[0], properties.required("Ts")[0]))
    return Gas(constant, gamma, fixed_viscosity=properties.required("mu")[0])


def _residual_limits(algorithm: Dictionary) -> list[float]:
    """List the residuals at which an algorithm, such as SIMPLE, ends the whole run."""
    control = algorithm.children.get("residualControl")
    limits = [entry.numbers for entry in control.entries.values()] if control else []
    return [np.inf if limit is None else float(limit[0]) for limit in limits]
