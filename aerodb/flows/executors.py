"""Where cases run: on this machine's threads, or on a Dask cluster."""

from __future__ import annotations

import contextlib
import os
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from aerodb.study.result import Result, result_from_json, result_to_json
from aerodb.study.study import Execution
from aerodb.support.errors import AerodbError

if TYPE_CHECKING:
    from prefect.futures import PrefectWrappedFuture

    from aerodb.tasks.deferred import Deferred

Report = Callable[[Result], None]

CONNECT_SECONDS = 15
ASK_SECONDS = 1  # between questions to the Dask scheduler
MIN_REPORTED_SECONDS = 0.01  # A quicker case's result waits for the end of its batch.


class Executor:
    """Runs tasks on this machine's threads, each of which only waits for a solver's process.

    A flow and all its subflows share one, so that together they use no more cores than were asked for.
    """

    def __init__(self, runner: Any, workers: int):
        self._runner, self._workers = runner, workers
        self.stopping = threading.Event()  # Setting it ends every database's build.

    def workers(self) -> int:
        """Count the cases that can run at once."""
        return self._workers

    def submit(self, task: Deferred, tags: Sequence[str], **parameters: Any) -> PrefectWrappedFuture:
        """Queue a task as part of the flow that is running in this thread."""
        import prefect

        with prefect.tags(*tags):
            return self._runner.submit(task.in_prefect, parameters)

    def reporter(self, receive: Report) -> Report:
        """Make the function that a task calls to have `receive` called in this process."""
        return receive

    def was_lost(self, error: BaseException) -> bool:
        """Say whether a task failed only because its worker went away."""
        return False

    def ticket(self) -> Ticket | None:
        """Make what a batch must claim before it starts, if it could be started twice."""
        return None

    def stop_switch(self) -> tuple[Callable[[], None], Any]:
        """Make a function to call in this process, and the event that a task then sees set."""
        event = threading.Event()
        return event.set, event


class DaskExecutor(Executor):
    """Runs tasks on a Dask cluster, whose workers may come and go."""

    def __init__(self, runner: Any, client: Any, wait_seconds: float, task_settings: dict[Any, Any]):
        super().__init__(runner, workers=0)
        self._client, self._wait_seconds = client, wait_seconds
        self._task_settings = task_settings
        self._last_asked, self._last_had_workers = 0.0, time.monotonic()
        self._tickets = f"aerodb-tickets-{uuid.uuid4()}"

    def workers(self) -> int:
        now = time.monotonic()
        if now > self._last_asked + ASK_SECONDS:
            self._workers, self._last_asked = sum(self._client.nthreads().values()), now
            if self._workers:
                self._last_had_workers = now
        if now > self._last_had_workers + self._wait_seconds:
            raise AerodbError("The Dask cluster has no workers. Start some, or raise execution.wait_minutes.")
        return max(1, self._workers)

    def submit(self, task: Deferred, tags: Sequence[str], **parameters: Any) -> PrefectWrappedFuture:
        from prefect import settings

        with settings.temporary_settings(self._task_settings):
            return super().submit(task, tags, **parameters)

    def reporter(self, receive: Report) -> Report:
        topic = f"aerodb-{uuid.uuid4()}"
        self._client.subscribe_topic(topic, lambda event: receive(result_from_json(event[1])))
        return _RemoteReport(topic)

    def was_lost(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def ticket(self) -> Ticket:
        return Ticket(self._tickets, uuid.uuid4().hex)

    def discard_tickets(self) -> None:
        """Leave nothing of this run on a scheduler that outlasts it."""
        with contextlib.suppress(OSError, RuntimeError):
            self._client.set_metadata(self._tickets, None)

    def stop_switch(self) -> tuple[Callable[[], None], Any]:
        from distributed import Event

        event = Event(f"aerodb-stop-{uuid.uuid4()}", self._client)

        def stop() -> None:
            with contextlib.suppress(OSError, RuntimeError):  # The scheduler may be what has failed.
                event.set()

        return stop, _RemoteStop(event.name)


@dataclass(frozen=True)
class Ticket:
    """A batch's leave to start once.

    Dask would run a lost worker's batch again from its first case, stored or not. The second start finds
    the ticket used and ends at once, and the dispatcher then queues only the cases that have no result.
    """

    run: str
    batch: str

    def claim(self) -> bool:
        """Use the ticket, on a worker, and say whether it was unused. A worker that is cut off cannot."""
        from distributed import get_client

        try:
            client, key = get_client(), [self.run, self.batch]
            was_used = client.get_metadata(key, default=False)
            client.set_metadata(key, True)
        except Exception:  # noqa: BLE001  Dask has many errors for a lost connection.
            return False
        return not was_used


class _RemoteReport:
    """Sends each result of a long batch home at once. A quick batch's come back when it ends."""

    def __init__(self, topic: str):
        self._topic = topic

    def __call__(self, result: Result) -> None:
        from distributed import get_worker

        if result.seconds > MIN_REPORTED_SECONDS:
            get_worker().log_event(self._topic, result_to_json(result))


class _RemoteStop:
    """A Dask event as a worker sees it. Solvers look often, so the answer is kept for a moment."""

    def __init__(self, name: str):
        self._name, self._asked, self._is_set = name, 0.0, False

    def is_set(self) -> bool:
        from distributed import Event, get_client

        if not self._is_set and time.monotonic() > self._asked + ASK_SECONDS:
            try:
                self._is_set = Event(self._name, get_client()).is_set()
            except Exception:  # noqa: BLE001  Dask has many errors for a lost connection.
                self._is_set = True  # A worker that is cut off stops, and must not blame its case.
            self._asked = time.monotonic()
        return self._is_set


@contextlib.contextmanager
def open_executor(execution: Execution, cores: int | None, cores_per_case: int) -> Iterator[Executor]:
    """Open the Dask cluster that `[execution]` names, or else use `cores` of this machine (None is all)."""
    if execution.address or execution.cluster:
        with _open_dask(execution) as executor:
            yield executor
    else:
        from prefect.task_runners import ThreadPoolTaskRunner

        workers = local_workers(cores, cores_per_case)
        with ThreadPoolTaskRunner[Any](workers) as runner:
            yield Executor(runner, workers)


def local_workers(cores: int | None, cores_per_case: int) -> int:
    """Count the cases that can run at once on `cores` of this machine (None is all)."""
    return max(1, (cores or _usable_cores()) // cores_per_case)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextlib.contextmanager
def _open_dask(execution: Execution) -> Iterator[DaskExecutor]:
    try:
        import distributed
        import prefect_dask

        from aerodb.flows import dask_workers
        from aerodb.flows.batch_cluster import batch_cluster
    except ImportError:
        raise AerodbError(
            "[execution] needs Dask. Install aerodb with its extra: pip install 'aerodb[dask]'"
        ) from None
    with contextlib.ExitStack() as stack:
        address, security = execution.address, None
        if execution.cluster:
            cluster = stack.enter_context(batch_cluster(execution))
            address, security = cluster.scheduler_address, cluster.security
        try:
            client = stack.enter_context(
                distributed.Client(address, set_as_default=False, timeout=CONNECT_SECONDS, security=security)
            )
        except (OSError, ValueError) as error:
            raise AerodbError(
                f"execution.address: no Dask scheduler answers at {address} ({error})."
            ) from None
        stack.enter_context(dask_workers.prepared(client))
        runner = stack.enter_context(
            prefect_dask.DaskTaskRunner(
                address=client.scheduler.address, client_kwargs={"security": security}
            )
        )
        settings = dask_workers.task_settings(client.scheduler.address)
        executor = DaskExecutor(runner, client, 60 * execution.wait_minutes, settings)
        stack.callback(executor.discard_tickets)
        yield executor
