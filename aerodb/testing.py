"""The laws that every solver must obey, for a plug-in's own tests. They need no test framework."""

import contextlib
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from aerodb.solvers import Case, Result, Solver, Status, make_solver, scratch_folder
from aerodb.solvers.doctor import trial_error
from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.support.errors import AerodbError

__all__ = ["check_solver", "solve"]

Axes = Mapping[str, float | Sequence[float]]


def solve(
    solver: str | type[Solver[Any]],
    axes: Axes,
    *,
    options: Mapping[str, Any] | None = None,
    outputs: Sequence[str] = (),
    folder: str | Path = ".",
) -> list[Result]:
    """Run a solver on every combination of some values, with no study and no database.

    Parameters
    ----------
    solver : str or Solver subclass
        A registered kind, or the class itself.
    axes : mapping of str to float or sequence of float
        The value or values of each axis.
    options : mapping, optional
        The keys of the [solver] section, besides `kind`.
    outputs : sequence of str, optional
        The outputs to ask for. By default they are the solver's `default_outputs`.
    folder : str or Path, default "."
        The folder to which paths in the options are relative.

    Returns
    -------
    list of Result
        One for each combination, with the last axis changing fastest.

    Raises
    ------
    AerodbError
        If the solver refuses the options or the axes, or breaks its contract.

    Examples
    --------
    >>> results = solve("command", {"x": [1, 2]}, options={"command": "echo y = {{x}}"}, outputs=["y"])
    >>> [result.outputs["y"] for result in results]
    [1.0, 2.0]
    """
    subject = _Subject(solver, axes, options or {}, outputs, Path(folder).absolute())
    return subject.solve(subject.cases)


def check_solver(
    solver: str | type[Solver[Any]],
    axes: Axes,
    *,
    options: Mapping[str, Any] | None = None,
    outputs: Sequence[str] = (),
    folder: str | Path = ".",
    tolerance: float = 1e-9,
) -> None:
    """Check that a solver obeys the laws on which a database relies.

    1. It answers each case once, and these cases converge.
    2. Each axis that is given several values changes some output.
    3. A result does not depend on the order of the cases, or on which others are in its batch.
    4. Threads can share it.
    5. A pickled copy has the same set-up id, and gives the same results.
    6. Its set-up id is the same each time, whatever the timeout, and running does not change it.
    7. It passes its own `trial`, if it declares one.

    Parameters
    ----------
    solver, axes, options, outputs, folder
        As for `solve`. Give two or more cases, all of which should converge. Each is run about four times.
    tolerance : float, default 1e-9
        How far two results for one case may differ, in the outputs' own units.

    Raises
    ------
    AssertionError
        With the law that is broken, and the evidence.

    Examples
    --------
    >>> class Plate(Solver):
    ...     def solve_cases(self, cases):
    ...         for case in cases:
    ...             yield Result(case, outputs={"cl": 0.11 * case["alpha"], "cd": 0.01, "cm": 0.0})
    >>> check_solver(Plate, {"alpha": [0, 2, 4]})
    """
    subject = _Subject(solver, axes, options or {}, outputs, Path(folder).absolute(), tolerance)
    if len(subject.cases) < 2:
        raise ValueError("axes: the laws compare cases, so give some axis two or more values.")
    with _law("each case is answered once, and converges"):
        reference = subject.solve(subject.cases)
        for result in reference:
            _require(result.status is Status.CONVERGED, f"{result.case} is {result.status}: {result.reason}")
    for name, law in _LAWS.items():
        with _law(name):
            law(subject, reference)


@dataclass(frozen=True)
class _Subject:
    """A solver under test, with the study that it is tried on."""

    solver: str | type[Solver[Any]]
    axes: Axes
    options: Mapping[str, Any] = field(default_factory=dict)
    outputs: Sequence[str] = ()
    folder: Path = Path()
    tolerance: float = 0.0

    @property
    def levels(self) -> dict[str, list[float]]:
        return {name: np.array(values, float).ravel().tolist() for name, values in self.axes.items()}

    @property
    def cases(self) -> list[Case]:
        return [dict(zip(self.axes, row)) for row in full_factorial(list(self.levels.values())).tolist()]

    @contextlib.contextmanager
    def made(self, **changes: Any) -> Iterator[Solver[Any]]:
        """Make the solver afresh, with an empty workspace, so that no stored case can answer for it."""
        envelope = Envelope(tuple(Axis(name, tuple(sorted(values))) for name, values in self.levels.items()))
        kind = self.solver if isinstance(self.solver, str) else self.solver.__name__.lower()
        make = make_solver if isinstance(self.solver, str) else self.solver
        solver = make({**self.options, **changes, "kind": kind}, envelope, self.outputs, self.folder)
        with scratch_folder() as workspace, contextlib.closing(solver):
            solver.workspace = workspace
            yield solver

    def solve(self, cases: list[Case]) -> list[Result]:
        with self.made() as solver:
            return _in_order(solver, cases)

    def require_same(self, results: Sequence[Result], reference: Sequence[Result]) -> None:
        for result, expected in zip(results, reference, strict=True):
            _require(result.status is Status.CONVERGED, f"{result.case} is {result.status}: {result.reason}")
            for name, value in expected.outputs.items():
                again = result.outputs.get(name)
                agrees = again is not None and abs(again - value) <= self.tolerance
                _require(agrees, f"{name} at {result.case} was {value}, and then {again}")


def _every_axis_counts(subject: _Subject, reference: list[Result]) -> None:
    for axis, values in subject.levels.items():
        lines: dict[str, set[str]] = {}
        for result in reference:
            others = {name: value for name, value in result.case.items() if name != axis}
            lines.setdefault(str(others), set()).add(str(result.outputs))
        changes = any(len(answers) > 1 for answers in lines.values())
        _require(changes or len(values) == 1, f"no output changes with {axis}")


def _order_and_company_do_not_count(subject: _Subject, reference: list[Result]) -> None:
    subject.require_same(subject.solve(subject.cases[::-1]), reference[::-1])
    subject.require_same(subject.solve(subject.cases[-1:]), reference[-1:])


def _threads_can_share_it(subject: _Subject, reference: list[Result]) -> None:
    with subject.made() as solver, ThreadPoolExecutor(4) as threads:
        batches = threads.map(lambda case: _in_order(solver, [case]), subject.cases)
        subject.require_same([result for [result] in batches], reference)


def _a_pickled_copy_is_the_same(subject: _Subject, reference: list[Result]) -> None:
    with subject.made() as solver:
        solver.probe()  # A run probes its solver before it sends it to the workers.
        try:
            copy = pickle.loads(pickle.dumps(solver))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            # A class defined in a function or at a prompt never pickles, so only its state is tried.
            copy = _copy_by_state(solver, error)
        with contextlib.closing(copy):
            _require(copy.setup == solver.setup, "the copy has another set-up id")
            subject.require_same(_in_order(copy, subject.cases[:1]), reference[:1])


def _copy_by_state(solver: Solver[Any], error: Exception) -> Solver[Any]:
    copy = object.__new__(type(solver))
    state = {name: value for name, value in vars(solver).items() if name != "options"}
    try:
        vars(copy).update(pickle.loads(pickle.dumps(state)), options=solver.options)
    except (pickle.PicklingError, TypeError, AttributeError):
        raise AssertionError(f"it cannot be pickled ({error})") from None
    return copy


def _the_setup_id_is_steady(subject: _Subject, reference: list[Result]) -> None:
    with subject.made() as solver, subject.made(timeout=solver.options.timeout + 1) as other:
        setup = solver.setup
        _require(other.setup == setup, f"it was {setup}, and then {other.setup}")
        _in_order(solver, subject.cases[:1])
        _require(solver.setup == setup, "it changed as a case ran")


def _it_passes_its_trial(subject: _Subject, reference: list[Result]) -> None:
    with subject.made() as solver:
        trial = solver.trial
    if trial is None:
        return
    with scratch_folder() as folder:
        trial.write_files(folder)
        tried = replace(
            subject, axes=trial.case, options=trial.options, outputs=list(trial.expected), folder=folder
        )
        [result] = tried.solve(tried.cases)
    problem = trial_error(trial, result)
    _require(not problem, problem)


_LAWS: dict[str, Callable[[_Subject, list[Result]], None]] = {
    "every axis changes some output": _every_axis_counts,
    "a result does not depend on the other cases or their order": _order_and_company_do_not_count,
    "threads can share a solver": _threads_can_share_it,
    "a pickled copy is the same solver": _a_pickled_copy_is_the_same,
    "the set-up id is steady": _the_setup_id_is_steady,
    "a solver passes its own trial": _it_passes_its_trial,
}


def _in_order(solver: Solver[Any], cases: list[Case]) -> list[Result]:
    results = {frozenset(result.case.items()): result for result in solver.solve(cases)}
    return [results[frozenset({**solver.defaults, **case}.items())] for case in cases]


@contextlib.contextmanager
def _law(name: str) -> Iterator[None]:
    try:
        yield
    except (AssertionError, AerodbError) as error:
        raise AssertionError(f"The law that {name} is broken: {error}") from error


def _require(holds: bool, evidence: str) -> None:
    if not holds:
        raise AssertionError(evidence)
