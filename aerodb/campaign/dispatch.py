"""Keeps the workers fed with batches of cases, and knows which cases are pending."""

from __future__ import annotations

import math
import random
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from aerodb.campaign.outages import OutageWatch
from aerodb.campaign.runner import Batch, Future, Runner
from aerodb.solvers.base import Solver
from aerodb.solvers.unasked import Point, UnaskedFilter
from aerodb.storage.queue import MAX_LISTED, Queue
from aerodb.storage.recorder import Recorder
from aerodb.study.envelope import Case, Envelope, describe_cases, round_significant
from aerodb.study.result import Result, Role, Status
from aerodb.support.arrays import Array
from aerodb.support.errors import AerodbError
from aerodb.support.process import Cancelled

# A Prefect task costs about 15 ms, so quick cases go many to a task.
BATCH_SECONDS = 1.0
MAX_BATCH_CASES = 8192
GROUPED_SWEEPS = 300
# Beside a case that takes this long, the wait for the flow to hand out the next is nothing.
SLOW_CASE_SECONDS = 30
POLL_SECONDS = 0.2
STOP_SECONDS = 5  # for the running tasks to end, once told to

MAX_LOSSES = 10
MAX_LOSSES_IN_A_ROW = 3  # with no case finished anywhere between them


@dataclass
class _Queued:
    """Cases that one solve task runs. It has no future until its meshes are made."""

    role: Role
    points: list[Point]
    cases: list[Case]
    meshes: set[str]
    future: Future | None = None


class BatchDispatcher:
    """Groups cases into batches, submits a task for each, and hands the results to the recorder.

    A case is pending from `add` until its result arrives. Nothing starts unless `poll` is called.
    """

    def __init__(
        self,
        solver: Solver,
        envelope: Envelope,
        recorder: Recorder,
        runner: Runner,
        outages: OutageWatch,
    ):
        self._outages = outages
        self._solver, self._envelope, self._recorder = solver, envelope, recorder
        self._runner, self._setup = runner, solver.setup
        self._reporters = {role: runner.reporter(partial(self._record, role)) for role in Role}
        self._stop, self._stop_signal = runner.stop_switch()
        self._waiting: deque[tuple[Role, list[Point]]] = deque()
        self._active: list[_Queued] = []
        self._pending: set[tuple[Role, Point]] = set()
        self._explored: set[Point] = set()  # training cases that are not worth a retry
        self._trained: dict[Point, set[Point]] = defaultdict(set)  # by sweep
        self._keeps_unasked = False
        self._meshes_started: set[str] = set()
        self._meshing: dict[str, Future] = {}
        self._lock, self._task_ended = threading.Lock(), threading.Event()
        self._lost = LostCases()
        self._seconds, self._busy_workers = 0.0, 0
        self._other: BatchDispatcher | None = None
        self.done = self.failed = self.unasked = self.batches_done = 0
        self.last_reason = ""

    def __enter__(self) -> BatchDispatcher:
        return self

    def __exit__(self, *_: object) -> None:
        """However the block ends, no solver of ours is left running."""
        self._stop()
        deadline = time.monotonic() + STOP_SECONDS
        jobs = [*self._meshing.values(), *(batch.future for batch in self._active if batch.future)]
        while not all(job.done() for job in jobs) and time.monotonic() < deadline:
            self._task_ended.wait(POLL_SECONDS)
            self._task_ended.clear()

    @property
    def workers(self) -> int:
        """How many batches can run at once."""
        return self._runner.workers()

    @property
    def busy(self) -> bool:
        """Whether any batch is waiting or running."""
        return bool(self._waiting or self._active)

    @property
    def unfinished_batches(self) -> int:
        """How many batches are running, plus how many sweeps are waiting."""
        return len(self._active) + len(self._waiting)

    @property
    def pending_count(self) -> int:
        """How many cases have no result yet."""
        return len(self._pending)

    @property
    def seconds_per_case(self) -> float | None:
        """The solver's mean time for a case and all on the way to it, or None before the first result."""
        return self._seconds / self.done if self.done else None

    def for_solver(self, solver: Solver) -> BatchDispatcher:
        """Make a dispatcher for another set-up, whose results go to the same log."""
        self._other = BatchDispatcher(solver, self._envelope, self._recorder, self._runner, self._outages)
        return self._other

    def queue(self) -> Queue:
        """List the pending cases, or those of the dispatcher that has taken over. Any thread may call this.

        The first batches are the ones that the workers have, and each is at its first pending case.
        """
        if self._other and self._other.pending_count:
            return self._other.queue()
        started = [batch for batch in list(self._active) if batch.future][: self._busy_workers]
        with self._lock:
            left = (
                [(b.role, point) for point in b.points if (b.role, point) in self._pending] for b in started
            )
            running = [cases[0] for cases in left if cases]
            queued = list(islice((case for case in self._pending if case not in running), MAX_LISTED))
            count = len(self._pending)
        cases = [
            {**dict(zip(self._envelope.names, point)), "role": role.value, "status": status}
            for status, listed in (("running", running), ("queued", sorted(queued)))
            for role, point in listed
        ]
        return {"running": len(running), "queued": count - len(running), "cases": cases}

    def keep_unasked(self, trained: Array) -> None:
        """Store from now on what is found on the way to training cases, unless it is among `trained`."""
        self._keeps_unasked = True
        for point in map(tuple, trained.tolist()):
            self._trained[self._sweep_of(point)].add(point)

    def add(self, role: Role, points: Array, explore: bool = False) -> None:
        """Queue the points that are not yet pending. Those that can share a sweep stay together.

        To `explore` is to want the results on the way to the points as much as the points themselves.
        """
        new = [point for point in map(tuple, points.tolist()) if (role, point) not in self._pending]
        with self._lock:
            self._pending.update((role, point) for point in new)
        if explore:
            self._explored.update(new)
        sweeps = self._sweeps(new)
        # Shuffling lets a run that is cut short, or starts by failing, see the whole envelope.
        sweeps = random.Random(0).sample(sweeps, len(sweeps))
        self._waiting.extend((role, sweep) for sweep in self._grouped(sweeps))

    def pending(self, role: Role) -> Array:
        """Give the points of one role that have no result yet, with shape (points, axes)."""
        with self._lock:
            points = sorted(point for its_role, point in self._pending if its_role is role)
        return np.array(points, dtype=float).reshape(-1, len(self._envelope.names))

    def drop_waiting(self) -> bool:
        """Forget the cases that have not started, and say whether there were any."""
        dropped, self._waiting = self._waiting, deque()
        with self._lock:
            self._pending.difference_update((role, point) for role, points in dropped for point in points)
        return bool(dropped)

    def poll(self) -> None:
        """Start what can start, wait a moment for a task to end, and collect those that have.

        In an outage it starts nothing, lets the running cases end, since they may be sound, and raises.
        """
        self._step()
        if self._outages.since is not None:
            while self.drop_waiting() or self._active:
                self._step()
            raise self._outages.error()

    def _step(self) -> None:
        # A batch that is queued with the runner starts at once, even while the flow is choosing more.
        self._busy_workers = workers = self.workers
        queued = workers if (self.seconds_per_case or 0) < SLOW_CASE_SECONDS else 0
        self._start_meshed_batches()
        while self._waiting and len(self._active) < workers + queued and self._outages.since is None:
            self._active.append(self._next_batch())
            self._start_meshed_batches()
        if self._active:
            self._task_ended.wait(POLL_SECONDS)
        self._task_ended.clear()
        self._recorder.raise_if_broken()
        if self._runner.stopping.is_set():
            raise Cancelled
        for batch in list(self._active):
            if batch.future is not None and batch.future.done():
                self._active.remove(batch)
                self._collect(batch, batch.future)

    def _sweeps(self, points: list[Point]) -> list[list[Point]]:
        """Group the points that differ only in the solver's sweep axis."""
        if self._solver.sweep_axis not in self._envelope.names:
            return [[point] for point in points]
        sweeps = defaultdict(list)
        for point in points:
            sweeps[self._sweep_of(point)].append(point)
        return list(sweeps.values())

    def _sweep_of(self, point: Point) -> Point:
        """Name a point's sweep by its other axes. For a solver that has no sweeps, all points share one."""
        if self._solver.sweep_axis not in self._envelope.names:
            return ()
        along = self._envelope.names.index(self._solver.sweep_axis)
        return point[:along] + point[along + 1 :]

    def _unasked_filter(self, batch: _Queued) -> UnaskedFilter | None:
        """Say which unasked results a batch is to keep. Those of a check would leak into the fit."""
        if batch.role is not Role.TRAIN or not self._keeps_unasked:
            return None
        sweeps = set(map(self._sweep_of, batch.points)) - {()}
        with self._lock:
            known = [point for sweep in sweeps for point in self._trained[sweep]]
        return UnaskedFilter(self._envelope, known, explores=self._explored.issuperset(batch.points))

    def _grouped(self, sweeps: list[list[Point]]) -> list[list[Point]]:
        """Bring together those that share a value of the solver's costly axis, a few hundred at a time."""
        names = self._envelope.names
        if self._solver.costly_axis not in names:
            return sweeps
        column = names.index(self._solver.costly_axis)
        order = sorted(range(len(sweeps)), key=lambda row: (row // GROUPED_SWEEPS, sweeps[row][0][column]))
        return [sweeps[row] for row in order]

    def _batch_size(self) -> int:
        first, seconds = self._solver.first_batch, self.seconds_per_case
        by_time = first if seconds is None or self._outages.is_wary else BATCH_SECONDS / max(seconds, 1e-9)
        # Toward the end batches shrink, so that the workers finish together.
        fair_share = max(len(self._waiting) / (2 * self.workers), first)
        return math.floor(min(by_time, fair_share, MAX_BATCH_CASES))

    def _next_batch(self) -> _Queued:
        size = self._batch_size()
        role, points = self._waiting.popleft()
        while self._waiting and self._waiting[0][0] is role and len(points) < size:
            points += self._waiting.popleft()[1]
        cases = self._envelope.cases(np.array(points))
        with self._lock:
            self._outages.launched((self._setup, role, point) for point in points)
        return _Queued(role, points, cases, self._start_meshes(cases))

    def _start_meshes(self, cases: list[Case]) -> set[str]:
        """Submit a task for each mesh that has had none, and name all that these cases need."""
        needed, defaults = set(), dict(self._solver.defaults)
        for case in cases:
            whole_case = defaults | case
            name = self._solver.mesh_name(whole_case)
            if name is None:
                continue
            needed.add(name)
            if name not in self._meshes_started:
                self._meshes_started.add(name)
                self._meshing[name] = self._watched(
                    self._runner.mesh(self._solver, whole_case, self._stop_signal)
                )
        return needed

    def _start_meshed_batches(self) -> None:
        """Submit the batches whose mesh tasks have ended.

        A mesh task that failed does not hold its cases back. The solver asks for the mesh again, and
        gives each case its own reason.
        """
        self._meshing = {name: future for name, future in self._meshing.items() if not future.done()}
        for batch in self._active:
            if batch.future is None and batch.meshes.isdisjoint(self._meshing):
                report, unasked = self._reporters[batch.role], self._unasked_filter(batch)
                work = Batch(self._solver, batch.role, batch.cases, report, self._stop_signal, unasked)
                batch.future = self._watched(self._runner.solve(work))

    def _watched(self, job: Future) -> Future:
        job.add_done_callback(lambda _: self._task_ended.set())
        return job

    def _collect(self, batch: _Queued, job: Future) -> None:
        try:
            results = job.result()
        except Exception as error:
            if not self._runner.was_lost(error):
                raise
            self._queue_unfinished(batch)
            return
        for result in results:
            self._record(batch.role, result)
        self._queue_unfinished(batch)
        self.batches_done += 1

    def _queue_unfinished(self, batch: _Queued) -> None:
        """A lost worker says nothing about its cases, so they are run again and are not recorded."""
        unfinished = [point for point in batch.points if (batch.role, point) in self._pending]
        if unfinished:
            self._lost.count(self._envelope.cases(np.array(unfinished)), self._envelope.names, self.done)
            self._waiting.extendleft((batch.role, sweep) for sweep in self._sweeps(unfinished))

    def _record(self, role: Role, result: Result) -> None:
        """Store a result. It may arrive twice, alone and with its batch, and only the first counts."""
        point = tuple([result.case[name] for name in self._envelope.names])
        if result.unasked:
            point = tuple(round_significant(point).tolist())
        with self._lock:
            trained = self._trained[self._sweep_of(point)] if role is Role.TRAIN else set()
            is_pending = (role, point) in self._pending
            is_new = not (is_pending or point in trained) if result.unasked else is_pending
            if not is_new:
                return
            # It is recorded first, so that a case is always either pending or stored.
            self._recorder.add(role, result, self._setup)
            trained.add(point)
            self._outages.ended((self._setup, role, point), self._sweep_of(point) or point, result)
            self._seconds += result.seconds
            if result.unasked:
                self.unasked += 1
                return
            self._pending.remove((role, point))
            self.done += 1
            if result.status is not Status.CONVERGED:
                self.failed += 1
            self.last_reason = result.reason or self.last_reason


class LostCases:
    """Counts how often each case was in flight on a worker that died, or whose job ended."""

    def __init__(self) -> None:
        self._in_all: Counter[tuple[float, ...]] = Counter()
        self._in_a_row: Counter[tuple[float, ...]] = Counter()
        self._done = 0

    def count(self, cases: Sequence[Case], axes: Sequence[str], done: int) -> None:
        """Count one more loss of these cases, or end the run. `done` is how many cases have finished."""
        if done > self._done:
            self._in_a_row, self._done = Counter(), done
        for case in cases:
            point = tuple(case[axis] for axis in axes)
            self._in_all[point] += 1
            self._in_a_row[point] += 1
            if self._in_all[point] >= MAX_LOSSES or self._in_a_row[point] >= MAX_LOSSES_IN_A_ROW:
                raise AerodbError(
                    f"The case {describe_cases([case], axes)} has lost its worker {self._in_all[point]} "
                    "times. It may need more than a job's walltime or memory. See the workers' logs, raise "
                    "that limit, and run again. Every finished case is stored."
                )
