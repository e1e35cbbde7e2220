"""Stands between a solver's code and the run log, so that a slip in it never becomes a stored number.

A fault of one case fails that case. A fault that casts doubt on other results stops the run.
"""

import errno
import math
import numbers
import time
import traceback
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.errors import AerodbError, choices
from aerodb.support.process import Cancelled, check_clock
from aerodb.support.registry import _describe

MAX_LOG = 3000
# These say nothing about a case, so no case is stored as having failed by them.
_MACHINE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES, errno.EMFILE, errno.ENOMEM}

CaseKey = frozenset[tuple[str, float]]


class GuardedBatch:
    """One batch of cases, for which `results` gives exactly one well-formed result each.

    It also gives the converged results that were not asked for. Such a result may be a slip, as when a case
    comes back in radians. So it is held until every case has an answer, unless the solver `climbs` to them.
    """

    def __init__(
        self,
        label: str,
        solve_cases: Callable[[list[Case]], Iterable[Result]],
        cases: Sequence[Case],
        outputs: Sequence[str],
        climbs: bool = False,
    ):
        self._climbs = climbs
        self._label, self._solve_cases, self._outputs = label, solve_cases, outputs
        self._cases = {_key(case): case for case in cases}
        self._unanswered = Counter(map(_key, cases))

    def results(self) -> Generator[Result]:
        if self._cases:
            yield from self._attempt(list(self._cases))

    def _attempt(self, keys: list[CaseKey]) -> Generator[Result]:
        started = time.monotonic()
        try:
            yield from self._answers(keys)
            failure = Result({}, Status.NO_RESULT, reason="the solver skipped this case")
        except (AerodbError, Cancelled):
            raise
        except (Exception, SystemExit) as error:
            left = [key for key in keys if key in self._unanswered]
            if not left or _is_machine_fault(error):
                raise AerodbError(f"{self._label} failed: {_describe(error)}.") from error
            if len(keys) > 1:
                # Any case of the batch may have raised it. Alone, each answers for itself.
                for key in left:
                    check_clock(math.inf)
                    yield from self._attempt([key])
                return
            failure = Result(
                {},
                Status.TIMEOUT if isinstance(error, TimeoutError) else Status.CRASHED,
                reason=_describe(error),
                seconds=time.monotonic() - started,
                log=traceback.format_exc()[-MAX_LOG:],
                retryable=isinstance(error, OSError) and not isinstance(error, TimeoutError),
            )
        for key in keys:
            for _ in range(self._unanswered.pop(key, 0)):
                yield replace(failure, case=self._cases[key])

    def _answers(self, keys: list[CaseKey]) -> Generator[Result]:
        copies = [dict(self._cases[key]) for key in keys]
        key_of_copy = {id(copy): key for copy, key in zip(copies, keys)}
        started = time.monotonic()
        answers = self._solve_cases(list(copies))
        if not isinstance(answers, Iterable):
            raise self._broken(f"returned {type(answers).__name__}", "Yield a Result for each case")
        # The results of a list were all made at once, so they share the time.
        shared_seconds = (time.monotonic() - started) / len(keys)
        started, held = time.monotonic(), []
        try:
            for answer in answers:
                key = self._key_of(answer, key_of_copy)
                if key not in self._unanswered:
                    # Its time is left to the next case that was asked for, unless the solver has told it.
                    unasked = replace(self._well_formed(answer, self._unasked_case(answer), 0), unasked=True)
                    started += unasked.seconds
                    held.append(unasked)
                else:
                    seconds = shared_seconds + max(time.monotonic() - started, 0)
                    result = self._well_formed(answer, self._cases[key], seconds)
                    for _ in range(self._unanswered.pop(key)):
                        yield result
                    started = time.monotonic()
                while self._climbs and held:
                    yield held.pop()
        finally:
            if isinstance(answers, Generator):
                answers.close()
        if held and any(key in self._unanswered for key in keys):
            deed = f"answered {held[0].case}, which was not asked, and skipped a case that was"
            raise self._broken(deed, "Give back the case itself")
        yield from held

    def _unasked_case(self, answer: Result) -> Case:
        """Check that a case which was not asked for has a number for each axis, and nothing else."""
        case, axes = _finite_values(answer.case), next(iter(self._cases.values())).keys()
        if case.keys() != axes or len(answer.case) != len(axes):
            cure = f"Give back the case itself, or a number for each of {', '.join(axes)}"
            raise self._broken(f"answered {answer.case}, which was not asked", cure)
        return case

    def _key_of(self, answer: object, key_of_copy: Mapping[int, CaseKey]) -> CaseKey:
        """Say which case an answer is for."""
        if not isinstance(answer, Result):
            raise self._broken(f"gave a {type(answer).__name__}", "Yield a Result for each case")
        try:
            key = _key(answer.case)
        except (AttributeError, TypeError):
            raise self._broken(f"gave {answer.case!r:.80} as a case", "Give back the case itself") from None
        if key_of_copy.get(id(answer.case), key) != key:
            raise self._broken(f"changed a case to {answer.case}", "Work on a copy")
        # A climb may well pass through a case that has its answer, as both sides of a sweep do through zero.
        if key in self._cases and key not in self._unanswered and not self._climbs:
            raise self._broken(
                f"answered {answer.case} twice, and its first answer may be stored", "Yield each case once"
            )
        return key

    def _well_formed(self, answer: Result, case: Case, measured_seconds: float) -> Result:
        """Copy a result into plain Python values, and fail it if an output is unusable."""
        if not isinstance(answer.status, str):
            raise self._broken(f"gave {answer.status!r:.80} as a status", "Write Result(case, outputs=...)")
        if answer.status not in set(Status):
            cure = choices(answer.status, Status).removesuffix(".")
            raise self._broken(f"gave the unknown status {answer.status!r:.80}", cure)
        result = Result(
            case,
            Status(answer.status),
            _finite_values(answer.outputs),
            str(answer.reason or ""),
            str(answer.method or ""),
            max(_finite_number(answer.seconds) or 0.0, 0.0) or measured_seconds,
            str(answer.log or ""),
            {name: abs(value) for name, value in _finite_values(answer.noise).items()},
            str(answer.doubt or ""),
            retryable=bool(answer.retryable) and answer.status != Status.CONVERGED,
        )
        missing = [name for name in self._outputs if name not in result.outputs]
        if result.status is not Status.CONVERGED or not missing:
            return result
        name = missing[0]
        given = answer.outputs.get(name) if hasattr(answer.outputs, "items") else None
        reason = f"gave no {name}" if given is None else f"gave {name} = {given!r:.60}"
        return replace(result, status=Status.NO_RESULT, outputs={}, reason=reason)

    def _broken(self, deed: str, cure: str) -> AerodbError:
        return AerodbError(f"{self._label} is faulty: solve_cases {deed}. {cure}.")


def _key(case: Case) -> CaseKey:
    return frozenset(case.items())


def _finite_values(values: object) -> dict[str, float]:
    items = values.items() if hasattr(values, "items") else ()
    converted = {str(name): _finite_number(value) for name, value in items}
    return {name: value for name, value in converted.items() if value is not None}


def _finite_number(value: object) -> float | None:
    """Give one real, finite number as a float, and None for text, truth values and anything else."""
    if isinstance(value, np.ndarray) and value.size == 1 and not np.ma.is_masked(value):
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return None
    return float(value) if math.isfinite(value) else None


def _is_machine_fault(error: BaseException) -> bool:
    if isinstance(error, OSError):
        return error.errno in _MACHINE_FAULTS
    return isinstance(error, MemoryError | ImportError)
