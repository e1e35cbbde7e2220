"""Any other program: input templates, an argument list and a result file."""

import re
from dataclasses import replace
from pathlib import Path

from pydantic import PositiveFloat

from aerodb.solvers.base import Trial
from aerodb.solvers.case_directory.convergence import (
    MIN_STEPS,
    Assessment,
    assess_history,
    diverged_residuals,
)
from aerodb.solvers.case_directory.job import Job, log_tail, read_job
from aerodb.solvers.case_directory.solver import (
    LOG_BYTES_ASSESSED,
    CaseDirectoryOptions,
    CaseDirectorySolver,
    Command,
)
from aerodb.solvers.printed_results import (
    Columns,
    as_numbers,
    is_history,
    read_json,
    read_pairs,
    read_tables,
    residuals_of,
    values_of,
)
from aerodb.study.envelope import Case
from aerodb.study.result import Status
from aerodb.support.errors import InputError
from aerodb.support.text import read_text

MAX_PRINTED_BYTES = 5_000_000


class CommandOptions(CaseDirectoryOptions):
    always_in_setup = CaseDirectoryOptions.always_in_setup | {"command", "result", "tolerance"}
    only_judge = frozenset({"tolerance"})

    command: Command
    result: str | None = None  # If there is none, the results are in what the program prints.
    tolerance: PositiveFloat = 0.005


class CommandSolver(CaseDirectorySolver[CommandOptions]):
    """The user's own program, whose result is a file or what it prints."""

    trial = Trial(
        {"alpha": 4.0}, {"cl": 0.44}, {"command": ["python", "-c", "print('cl =', 0.11 * {{alpha}})"]}
    )

    def prepare(self) -> None:
        result = Path(self.options.result or "")
        if result.is_absolute() or ".." in result.parts:
            raise InputError(
                "solver.result: must be a path within the case's folder, or cases would share it."
            )
        if not self.options.command:
            raise InputError("solver.command: is empty. Give the program and its arguments.")
        super().prepare()

    def command(self) -> list[str]:
        return self.split_command(self.options.command)

    def is_output(self, path: Path) -> bool:
        return path == Path(self.options.result) if self.options.result else False

    def assess(self, folder: Path, case: Case, log: str) -> Assessment:
        if self.options.result and not (folder / self.options.result).is_file():
            return Assessment(Status.NO_RESULT, f"it wrote no {self.options.result}")
        if self.options.result:
            text = read_text(folder / self.options.result)
        else:
            job = read_job(folder)  # The header of a long history lies before the part that `log` holds.
            text = log_tail(folder / job.solver_log, MAX_PRINTED_BYTES) if job else log
        if text.lstrip().startswith("{"):
            return self._judged(read_json(text))
        pairs, tables = read_pairs(text), read_tables(text, self.outputs)
        has_outputs = [table for table in tables if not self._missing(table)]
        if has_outputs and self._missing(pairs):
            return self._judged(has_outputs[-1])
        if self._missing(pairs):
            return self._judged(min([pairs, *tables], key=lambda found: len(self._missing(found))))
        # Totals that are printed under a history are only as settled as it is.
        histories = [self._judged(table) for table in has_outputs if is_history(table)]
        if histories and histories[-1].status is not Status.CONVERGED:
            return histories[-1]
        return self._judged(pairs, may_be_brief=True)

    def _judged(self, found: Columns, may_be_brief: bool = False) -> Assessment:
        if missing := self._missing(found):
            return Assessment(Status.NO_RESULT, f"gave no {missing[0]}")
        residuals = {name: values for name, values in residuals_of(found).items() if name not in self.outputs}
        if blown_up := diverged_residuals(residuals):
            return replace(blown_up, history=residuals)
        forces = {name: as_numbers(values_of(name, found)) for name in self.outputs}
        last = {name: float(values[-1]) for name, values in forces.items()}
        # Two values under one name are a first guess and the answer, and no history.
        histories = {name: values for name, values in forces.items() if len(values) > 1 + may_be_brief}
        if not histories:
            return Assessment(Status.CONVERGED, outputs=last)
        # A program that stops after a few steps has met its own test, and is asked only to have levelled off.
        has_stopped_itself = may_be_brief and min(map(len, histories.values())) < MIN_STEPS
        assessment = assess_history(histories, self.options.tolerance, has_stopped_itself or None)
        assessment = replace(assessment, history=histories | residuals)
        return replace(assessment, outputs=last | assessment.outputs) if assessment.outputs else assessment

    def _missing(self, found: Columns) -> list[str]:
        return [name for name in self.outputs if not values_of(name, found)]

    def _has_begun(self, folder: Path, job: Job) -> bool:
        if self.options.result:
            return super()._has_begun(folder, job)
        log = folder / job.solver_log
        names = "|".join(map(re.escape, self.outputs))
        return log.is_file() and bool(re.search(rf"(?i)\b({names})\b", log_tail(log, LOG_BYTES_ASSESSED)))
