"""What a case's folder can tell a person, whichever program ran in it: its history and its log."""

from __future__ import annotations

import contextlib
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aerodb.solvers.case_directory import job as jobs
from aerodb.solvers.case_directory import supervisor
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array

JOB_FILES = f"*/{supervisor.JOB}"  # Each case's folder has one.
HISTORY = ".aerodb-history.npz"


def keep_history(folder: Path, history: Mapping[str, Array]) -> None:
    """Keep the curves by which a case was judged, so that they can be shown without its solver."""
    with contextlib.suppress(OSError):  # The case's result does not depend on it.
        (folder / HISTORY).unlink(missing_ok=True)
        if history:
            np.savez(folder / HISTORY, np.array(list(history)), *history.values())


@dataclass(frozen=True)
class CaseFolder:
    """The folder of one case."""

    path: Path
    case: Case

    @property
    def history(self) -> dict[str, Array]:
        """Each output and residual at every step, as the solver gave it. It is empty if none was kept."""
        try:
            with np.load(self.path / HISTORY) as kept:
                names, *curves = kept.values()
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return {}
        return dict(zip(map(str, names), curves))

    @property
    def log(self) -> Path:
        """The log of the last command that ran, or that is running."""
        ending, job = jobs.read_ending(self.path), jobs.read_job(self.path) or jobs.Job(self.case)
        return self.path / (ending.log if ending and ending.code else job.solver_log)


def case_folders(job_files: Iterable[Path], defaults: Case) -> list[CaseFolder]:
    """Give the folders of some job files, the latest last."""
    found = []
    for path in job_files:
        with contextlib.suppress(OSError):
            if job := jobs.read_job(path.parent):
                found.append((path.stat().st_mtime, CaseFolder(path.parent, {**defaults, **job.case})))
    return [folder for _, folder in sorted(found, key=lambda each: each[0])]
