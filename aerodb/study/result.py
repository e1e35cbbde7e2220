"""What a solver says about one case."""

import json
from dataclasses import dataclass, field
from enum import StrEnum

from aerodb.study.envelope import Case


class Status(StrEnum):
    """How a case ended. Only a converged case is fitted, but every one is stored.

    Attributes
    ----------
    CONVERGED
        The outputs can be trusted.
    NOT_CONVERGED
        The iterations did not settle, and no word below says more.
    OSCILLATING
        The forces swing so widely that their mean says little.
    DRIFTING
        The forces were still moving at the end.
    OUT_OF_ITERATIONS
        The run was too short to judge, or its residuals had not converged.
    DIVERGED
        The solution blew up.
    IMPLAUSIBLE
        The solver was content, but its numbers are physically impossible.
    BEYOND_THEORY
        The solver's method cannot describe this flow, as a panel method cannot a shock.
    CRASHED
        The program or the function ended with an error.
    TIMEOUT
        The case ran out of time.
    NO_RESULT
        An output is missing, or is not a finite number.
    REJECTED
        It converged, and someone has since taken it out of the database.

    Examples
    --------
    Each status equals the text in the run log's `status` column.

    >>> Status.NOT_CONVERGED == "not_converged"
    True
    """

    CONVERGED = "converged"
    NOT_CONVERGED = "not_converged"
    OSCILLATING = "oscillating"
    DRIFTING = "drifting"
    OUT_OF_ITERATIONS = "out_of_iterations"
    DIVERGED = "diverged"
    IMPLAUSIBLE = "implausible"
    BEYOND_THEORY = "beyond_theory"
    CRASHED = "crashed"
    TIMEOUT = "timeout"
    NO_RESULT = "no_result"
    REJECTED = "rejected"


# These tell only that the program gave no answer. Any other status is an answer about the flow.
CRASHES = (Status.CRASHED, Status.NO_RESULT, Status.TIMEOUT)
# Only a run that converged has a result, whatever has been said of it since.
WITH_RESULT = (Status.CONVERGED, Status.REJECTED)

VERDICT = "verdict"  # the role and the set-up of a row of the log that judges a run


class Role(StrEnum):
    """Why a case was run: to fit the model, to check it, to fill the baseline table, or to check the mesh."""

    TRAIN = "train"
    CHECK = "check"
    TABLE = "table"
    MESH = "mesh"


@dataclass(frozen=True)
class Result:
    """What a solver says about one case, whether it succeeded or failed.

    Parameters
    ----------
    case : dict of str to float
        The case as it was asked for, unchanged, or another that was solved on the way.
    status : Status, default Status.CONVERGED
        How it ended.
    outputs : dict of str to float, optional
        The value of each output, such as ``cl``. A converged case needs all that the study asks for.
    reason : str, optional
        One line that tells the user why the case failed.
    method : str, optional
        How the result was reached, where a solver has more than one way.
    seconds : float, optional
        The time that the case took. If it is left out, aerodb measures it.
    log : str, optional
        Evidence, such as the end of the program's output. It is kept under the database's ``cases/``.
    noise : dict of str to float, optional
        The standard deviation of each output, in that output's unit, where it is known.
    doubt : str, optional
        One line on why a converged result may be wrong, as when the case is beyond the solver's theory.
        The run is fitted all the same. Its doubt is counted in the status, and exports repeat it.
    unasked : bool, default False
        Whether the solver found it on the way to the cases that it was asked for. aerodb sets this.
    retryable : bool, default False
        Whether the failure says nothing of the flow, as when a licence server is down. The next few runs
        of the study then try the case again.

    Examples
    --------
    >>> print(Result({"alpha": 4.0}, outputs={"cl": 0.44}).status)
    converged
    >>> Result({"alpha": 25.0}, Status.NOT_CONVERGED, reason="the flow has stalled").outputs
    {}
    """

    case: Case
    status: Status = Status.CONVERGED
    outputs: dict[str, float] = field(default_factory=dict)
    reason: str = ""
    method: str = ""
    seconds: float = 0.0
    log: str = ""
    noise: dict[str, float] = field(default_factory=dict)
    doubt: str = ""
    unasked: bool = False
    retryable: bool = False


def result_to_json(result: Result) -> str:
    """Encode a result for its way home from a remote worker."""
    return json.dumps(vars(result))


def result_from_json(text: str) -> Result:
    """Undo `result_to_json`."""
    fields = json.loads(text)
    return Result(**{**fields, "status": Status(fields["status"])})
