"""What a run is told to do, and what it tells whoever is watching."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral, Real

from aerodb.support.errors import InputError


@dataclass(frozen=True)
class Progress:
    """How far one stage of a run has come. A stage that counts no cases has a `total` of zero."""

    stage: str
    done: int = 0  # cases, the failed ones included
    failed: int = 0
    total: int = 0
    errors: dict[str, float] = field(default_factory=dict)  # the estimated RMS error of each output

    @classmethod
    def summed(cls, stage: str, parts: list["Progress"]) -> "Progress":
        """Add up the progress of several databases."""
        done, failed = sum(part.done for part in parts), sum(part.failed for part in parts)
        return cls(stage, done, failed, sum(part.total for part in parts))

    def __str__(self) -> str:
        if not self.total:
            return self.stage
        return f"{self.stage}: {self.done} of {self.total} done, {self.failed} failed"


Watcher = Callable[[Progress], None]


@dataclass(frozen=True)
class RunLimit:
    """The most that one run may add to a database. None sets no limit."""

    cases: int | None = None
    minutes: float | None = None

    @classmethod
    def asked(cls, cases: object, minutes: object) -> "RunLimit":
        """Check a caller's limits."""
        if not (cases is None or (isinstance(cases, Integral) and int(cases) >= 1)):
            raise InputError(f"cases: must be a whole number of 1 or more, not {cases!r:.40}.")
        if not (minutes is None or (isinstance(minutes, Real) and float(minutes) > 0)):
            raise InputError(f"minutes: must be a number above 0, not {minutes!r:.40}.")
        return cls(None if cases is None else int(cases), None if minutes is None else float(minutes))

    @property
    def most_cases(self) -> float:
        return math.inf if self.cases is None else self.cases

    @property
    def seconds(self) -> float:
        return math.inf if self.minutes is None else 60 * self.minutes

    def less(self, cases: int, seconds: float) -> "RunLimit":
        """Give what is left once so many cases and seconds are used."""
        return RunLimit(
            None if self.cases is None else max(self.cases - cases, 0),
            None if self.minutes is None else max(self.minutes - seconds / 60, 0.0),
        )


NO_LIMIT = RunLimit()


@dataclass(frozen=True)
class Repeat:
    """Stored cases that are to be solved again, and no others."""

    database: str  # its absolute path
    ids: list[int]
    afresh: bool  # or else on from their restart files
    settings: str = ""  # as in "cfl=10 iterations=900"


@dataclass(frozen=True)
class RunOptions:
    """The choices that belong to one run, and not to its study."""

    workers: int | None = None  # cores; None takes them all
    retry_failed: bool = False
    limits: RunLimit = NO_LIMIT
    watch: Watcher = lambda progress: None
    keep_runs: bool = False  # the user's word that what has changed in the set-up alters no result
    is_scheduled: bool = False  # Nobody is watching, so the run stops where it would start afresh.
    repeat: Repeat | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"workers: must be 1 or more, not {self.workers}.")
