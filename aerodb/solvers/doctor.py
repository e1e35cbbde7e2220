"""Runs the trial case of each registered solver, for `aerodb doctor`."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

from aerodb.solvers.base import Solver, Trial
from aerodb.solvers.kinds import SOLVERS, make_solver
from aerodb.study.envelope import Axis, Envelope
from aerodb.study.result import Result, Status
from aerodb.support.errors import AerodbError, InputError
from aerodb.support.process import scratch_folder
from aerodb.support.registry import Registration

# "loads" is for a solver that declares no trial, and could not run the case that was guessed for it.
Health = Literal["works", "loads", "no"]


@dataclass(frozen=True)
class Diagnosis:
    """Whether a solver works here, and what was found or what to do."""

    registration: Registration
    health: Health
    finding: str


def diagnose_solvers() -> Iterator[Diagnosis]:
    """Try each registered solver in turn. One that is broken does not stop the rest."""
    for registration in SOLVERS.registrations():
        try:
            health, finding = _diagnose(registration)
        except (AerodbError, ImportError) as error:
            health, finding = "no", str(error)
        yield Diagnosis(registration, health, " ".join(finding.split()))


def trial_error(trial: Trial, result: Result) -> str:
    """Say how a result falls short of its trial, or give "" if it passes."""
    if result.status is not Status.CONVERGED:
        return result.reason or result.status
    for name, expected in trial.expected.items():
        if abs(result.outputs[name] - expected) > trial.tolerance * (abs(expected) or 1):
            return f"{name} = {result.outputs[name]:.4f} on the trial case, not {expected:g}"
    return ""


def _diagnose(registration: Registration) -> tuple[Health, str]:
    solver_class = SOLVERS.load(registration)
    trial = solver_class.trial
    if trial is None:
        return _diagnose_by_guess(registration.name, solver_class)
    if not isinstance(trial, Trial):
        return "no", f"The {registration} has a `trial` that is not a Trial."
    try:
        program, result = _run(registration.name, trial)
    except AerodbError as error:
        return "no", f"{error} {trial.note}"
    if problem := trial_error(trial, result):
        return "no", f"{program}: {problem}. {trial.note}"
    found = ", ".join(f"{name} = {result.outputs[name]:.4f}" for name in trial.expected)
    return "works", f"{program}: {found} on the trial case. {trial.note}"


def _diagnose_by_guess(kind: str, solver_class: type[Solver[Any]]) -> tuple[Health, str]:
    """Run a solver that declares no trial in the middle of its ranges, or else at an alpha of 4."""
    try:
        middles = {name: (low + high) / 2 for name, (low, high) in (solver_class.ranges or {}).items()}
        case = {**middles, **solver_class.defaults} if middles else {"alpha": 4.0}
        program, result = _run(kind, Trial(case, expected={}))
    except (InputError, TypeError, ValueError, AttributeError) as error:
        return "loads", f"It declares no trial case, and none could be guessed: {error}"
    where = ", ".join(f"{name} {value:g}" for name, value in case.items())
    if result.status is not Status.CONVERGED:
        return "loads", f"{program} declares no trial case, and failed at {where}: {result.reason}"
    found = ", ".join(f"{name} = {value:.4f}" for name, value in result.outputs.items())
    return "works", f"{program}: {found} at {where}. It declares no trial case to check that against."


def _run(kind: str, trial: Trial) -> tuple[str, Result]:
    envelope = Envelope(tuple(Axis(name, (float(value),)) for name, value in trial.case.items()))
    with scratch_folder() as folder:
        trial.write_files(folder)
        solver = make_solver({**trial.options, "kind": kind}, envelope, list(trial.expected), folder, folder)
        with contextlib.closing(solver):
            program = solver.probe()
            [result] = solver.solve([envelope.fixed])
    return program, result
