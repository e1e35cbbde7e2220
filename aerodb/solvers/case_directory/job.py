"""One launch of a case's commands under the supervisor, and the files that record it."""

import contextlib
import fcntl
import hashlib
import itertools
import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from aerodb.solvers.case_directory import supervisor
from aerodb.solvers.meshes import wait_for_lock
from aerodb.study.envelope import Case
from aerodb.support.errors import AerodbError
from aerodb.support.process import Process

REJECTED, EXTEND = ".aerodb-rejected", ".aerodb-extend"
_TROUBLE = re.compile(r"fatal|error|\bnan\b|negative|exception|abort|cannot|not found", re.IGNORECASE)
_LINES_SEARCHED = 40

Step = tuple[list[str], str]  # a command, and the name of its log

EARLIER = "earlier"


@dataclass(frozen=True)
class Job:
    """A launch of a case. Its fields are stored in the case's folder, so their names are fixed."""

    case: Case
    leg: int = 0  # how many times the case has been continued
    seconds: float = 0.0  # spent on earlier legs
    # A case that is asked for again, with its legs or its time used up, has as many again from here.
    first_leg: int = 0
    first_second: float = 0.0
    false_starts: int = 0  # launches of this leg that came to nothing

    @property
    def solver_log(self) -> str:
        return f"log.solver.{self.leg}" if self.leg else "log.solver"


@dataclass(frozen=True)
class Ending:
    """How a launch ended, as the supervisor records it."""

    log: str  # of the last command that ran
    seconds: float  # of all legs
    code: int = 1
    timeout: bool = False
    flooded: bool = False
    unstartable: str = ""


def launch(
    folder: Path, job: Job, steps: list[Step], timeout: float, environment: Mapping[str, str]
) -> Ending:
    """Run the steps in turn, and wait. `timeout` is in seconds, for all of the case's legs together."""
    record = {**asdict(job), "steps": steps, "timeout": timeout - (job.seconds - job.first_second)}
    for stale in (supervisor.ENDING, REJECTED, EXTEND):
        (folder / stale).unlink(missing_ok=True)
    (folder / supervisor.JOB).write_text(json.dumps(record))
    arguments = [sys.executable, "-I", "-S", supervisor.__file__]
    with (
        (folder / "log.aerodb").open("wb") as log,
        Process(arguments, folder, environment=environment, stdout=log, durable=True) as process,
    ):
        process.wait(math.inf)
    ending = read_ending(folder)
    if ending is None or ending.unstartable:
        (folder / REJECTED).touch()
        killed = f"{folder}: the run was killed, or could not write there."
        raise AerodbError(ending.unstartable if ending else killed)
    return ending


def read_job(folder: Path) -> Job | None:
    """Give the job last launched in a folder, if there is one."""
    record = _read_json(folder / supervisor.JOB)
    return (
        Job(**{each.name: record[each.name] for each in fields(Job) if each.name in record})
        if record
        else None
    )


def launched_at(folder: Path) -> float:
    """Give the time of a folder's last launch, by the clock of its disk."""
    return (folder / supervisor.JOB).stat().st_mtime


def is_rejected(folder: Path) -> bool:
    """Tell whether a folder's result has been given as a failure, so that to ask for it again is to retry."""
    return (folder / REJECTED).exists()


def read_ending(folder: Path) -> Ending | None:
    record = _read_json(folder / supervisor.ENDING)
    return Ending(**record) if record else None


def wait_until_idle(folder: Path) -> None:
    """Wait for a case that is still running from before aerodb was killed."""
    with contextlib.suppress(FileNotFoundError), (folder / supervisor.RUNNING).open() as running:
        wait_for_lock(running, fcntl.LOCK_SH)


def log_tail(path: Path, size: int) -> str:
    """Read the last `size` bytes of a log."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace")


def quote_trouble(tail: str, log_name: str, sign_off: str) -> str:
    """Quote the first line near a log's end that tells of trouble, with the next.

    With no such line, quote the last, unless it holds the program's `sign_off`.
    """
    lines = [" ".join(line.split()) for line in tail.splitlines() if line.strip()][-_LINES_SEARCHED:]
    if not lines:
        return ""
    # OpenFOAM announces "Floating point exception trapping" at the start of every sound run.
    troubled = [at for at, line in enumerate(lines) if _TROUBLE.search(line) and "trapping" not in line]
    if not troubled and sign_off and sign_off in lines[-1]:
        return ""
    first = troubled[0] if troubled else len(lines) - 1
    return f'; {log_name}: "{" / ".join(lines[first : first + 2]):.200}"'


def _read_json(path: Path) -> dict[str, Any]:
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}


def folder_name(case: Case, axes: Sequence[str]) -> str:
    """Name a case's folder. A case that is running across an upgrade is found by it, so it is fixed.

    A case's values are rounded to ten digits when it is chosen, so every processor gives the same name.
    """
    values = "_".join(f"{name}{case[name]:.5g}" for name in axes)
    digest = hashlib.sha256(json.dumps(case, sort_keys=True).encode()).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9_.-]', '', values)[:100]}-{digest}"


def set_aside(folder: Path) -> None:
    """Move a folder, if there is one, to earlier/NAME.1 beside it, or to the next free number."""
    if folder.exists():
        places = (folder.parent / EARLIER / f"{folder.name}.{number}" for number in itertools.count(1))
        place = next(place for place in places if not place.exists())
        place.parent.mkdir(exist_ok=True)
        folder.rename(place)
