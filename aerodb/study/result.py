"""What a solver says about one case."""

import json
from dataclasses import dataclass, field
from enum import StrEnum

from aerodb.study.envelope import Case


class Status(StrEnum):
    CONVERGED = "converged"
    NOT_CONVERGED = "not_converged"
    OSCILLATING = "oscillating"
    DRIFTING = "drifting"
    OUT_OF_ITERATIONS = "out_of_iterations"
    DIVERGED = "diverged"
    IMPLAUSIBLE = "implausible"
    CRASHED = "crashed"
    TIMEOUT = "timeout"
    NO_RESULT = "no_result"


class Role(StrEnum):
    TRAIN = "train"
    CHECK = "check"
    TABLE = "table"


@dataclass(frozen=True)
class Result:
    case: Case
    status: Status = Status.CONVERGED
    outputs: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    method: str = ""  # how the result was won, where a solver has more than one way
    seconds: float = 0.0
    log: str = ""  # evidence, kept under cases/
    noise: dict[str, float] = field(default_factory=dict)  # the scatter of each output, where known

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Result":
        fields = json.loads(text)
        return cls(**{**fields, "status": Status(fields["status"])})
