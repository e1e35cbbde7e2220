"""Takes a case through its legs. A leg is one launch, which goes on from the restart file of the last."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from aerodb.solvers.case_directory import job as jobs
from aerodb.solvers.case_directory import supervisor
from aerodb.solvers.case_directory.convergence import Assessment
from aerodb.solvers.case_directory.job import Ending, Job
from aerodb.study.result import Status
from aerodb.support.process import KILLED

LAUNCH_SECONDS = 120  # A program that has written nothing when it fails within these has not begun to solve.
MAX_FALSE_STARTS = 2  # of one continuation, after which the case starts afresh


@dataclass(frozen=True)
class Leg:
    """A launch that has ended, and what was made of it."""

    job: Job
    ending: Ending
    assessment: Assessment


@dataclass(frozen=True)
class Legs:
    """The legs of the case in one folder. The functions are its solver's, and each takes that folder."""

    folder: Path
    timeout: float
    continuations: int
    launch: Callable[[Path, Job], Ending]
    assess: Callable[[Path, Job, Ending], Assessment]
    has_begun: Callable[[Path, Job], bool]
    can_continue: Callable[[Path], bool]
    continue_case: Callable[[Path], None]

    def last(self) -> Leg | None:
        """Assess the folder's last launch, or give None if there is none that has ended."""
        job, ending = jobs.read_job(self.folder), jobs.read_ending(self.folder)
        return Leg(job, ending, self.assess(self.folder, job, ending)) if job and ending else None

    def run(self, job: Job) -> Leg:
        """Launch a leg, and continue the case until it settles or its legs or its time are used up."""
        return self._settled(self._launched(job))

    def resume(self) -> Leg | None:
        """Finish the case from what its folder holds, or give None if it must start afresh."""
        job, last = jobs.read_job(self.folder), self.last()
        if job is None:
            return None
        if last and (self.folder / jobs.EXTEND).exists():  # The user has asked for more, however it ended.
            job = replace(job, first_leg=job.leg, first_second=last.ending.seconds)
            return self.run(self._next_job(job, last.ending.seconds))
        if last and not jobs.is_rejected(self.folder):
            return self._settled(last)  # It ended while aerodb was down.
        has_crashed = last is None or last.assessment.status is Status.CRASHED
        if job.leg and has_crashed and not self.has_begun(self.folder, job):
            # The earlier legs are still there to go on from, unless it is they that cannot be read.
            job = replace(job, false_starts=job.false_starts + 1)
            return self.run(job) if job.false_starts <= MAX_FALSE_STARTS else None
        if not ((self._is_unsettled(last) if last else job.leg) and self.can_continue(self.folder)):
            return None
        seconds = last.ending.seconds if last else job.seconds
        if not (last and self.has_allowance(last)):
            job = replace(job, first_leg=job.leg, first_second=seconds)
        return self.run(self._next_job(job, seconds))

    def has_allowance(self, leg: Leg) -> bool:
        """Tell whether the options leave a case more time and, unless it timed out, another leg."""
        has_legs = leg.ending.timeout or leg.job.leg - leg.job.first_leg < self.continuations
        return has_legs and leg.ending.seconds - leg.job.first_second < self.timeout

    def is_retryable(self, leg: Leg) -> bool:
        """Tell whether a failure says nothing of the flow: the program was killed, or never got going."""
        has_failed_at_launch = (
            leg.assessment.status in (Status.CRASHED, Status.NO_RESULT)
            and leg.ending.seconds - leg.job.seconds < LAUNCH_SECONDS
            and not (leg.ending.flooded or self.has_begun(self.folder, leg.job))
        )
        return has_failed_at_launch or leg.ending.code in KILLED

    def _is_unsettled(self, leg: Leg) -> bool:
        is_cut_short = leg.ending.timeout or leg.ending.code in KILLED
        return leg.assessment.unfinished or (is_cut_short and leg.ending.log == leg.job.solver_log)

    def _settled(self, leg: Leg) -> Leg:
        while leg.assessment.unfinished and self.has_allowance(leg):
            before, leg = leg, self._launched(self._next_job(leg.job, leg.ending.seconds))
            if leg.assessment == before.assessment:
                break  # A program that has no restart only says the same again.
        return leg

    def _next_job(self, job: Job, seconds: float) -> Job:
        (self.folder / supervisor.ENDING).unlink(missing_ok=True)
        self.continue_case(self.folder)
        return replace(job, leg=job.leg + 1, seconds=seconds, false_starts=0)

    def _launched(self, job: Job) -> Leg:
        ending = self.launch(self.folder, job)
        return Leg(job, ending, self.assess(self.folder, job, ending))
