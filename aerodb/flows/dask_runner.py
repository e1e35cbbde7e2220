"""The runner that sends a campaign's meshes and cases to a Dask cluster."""

from __future__ import annotations

import contextlib
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import prefect
from distributed import Client, Event, KilledWorker, get_client, get_worker
from prefect.settings import temporary_settings
from prefect_dask import DaskTaskRunner

from aerodb.campaign.runner import Future, Report
from aerodb.flows import dask_workers
from aerodb.flows.batch_cluster import batch_cluster
from aerodb.flows.server_link import ServerLink
from aerodb.flows.task_runner import TaskRunner
from aerodb.study.result import Result, result_from_json, result_to_json
from aerodb.study.study import Execution
from aerodb.support.errors import AerodbError

CONNECT_SECONDS = 15
ASK_SECONDS = 1  # between questions to the Dask scheduler
MIN_REPORTED_SECONDS = 0.01  # A quicker case's result waits for the end of its batch.


@contextlib.contextmanager
def dask_runner(execution: Execution, link: ServerLink) -> Iterator[DaskRunner]:
    """Connect to the scheduler that `[execution]` names, or start the cluster that it describes."""
    with contextlib.ExitStack() as stack:
        address, security = execution.address, None
        if execution.cluster:
            cluster = stack.enter_context(batch_cluster(execution))
            address, security = cluster.scheduler_address, cluster.security
        try:
            client = Client(address, set_as_default=False, timeout=CONNECT_SECONDS, security=security)
        except (OSError, ValueError) as error:
            raise AerodbError(
                f"execution.address: no Dask scheduler answers at {address} ({error})."
            ) from None
        stack.enter_context(client)
        stack.enter_context(dask_workers.prepared(client))
        pool = DaskTaskRunner(address=client.scheduler.address, client_kwargs={"security": security})
        runner = DaskRunner(stack.enter_context(pool), link, client, 60 * execution.wait_minutes)
        stack.callback(runner.discard_tickets)
        yield runner


class DaskRunner(TaskRunner):
    """Runs tasks on a Dask cluster, whose workers may come and go."""

    def __init__(self, pool: Any, link: ServerLink, client: Any, wait_seconds: float):
        super().__init__(pool, 0, link)
        self._client, self._wait_seconds = client, wait_seconds
        self._task_settings = dask_workers.task_settings(client.scheduler.address)
        self._last_asked, self._last_had_workers = 0.0, time.monotonic()
        self._tickets = f"aerodb-tickets-{uuid.uuid4()}"

    def workers(self) -> int:
        now = time.monotonic()
        if now > self._last_asked + ASK_SECONDS:
            self.size, self._last_asked = sum(self._client.nthreads().values()), now
            if self.size:
                self._last_had_workers = now
        if now > self._last_had_workers + self._wait_seconds:
            raise AerodbError("The Dask cluster has no workers. Start some, or raise execution.wait_minutes.")
        return max(1, self.size)

    def _submit(self, task: prefect.Task, tags: Sequence[str], **parameters: Any) -> Future:
        with temporary_settings(self._task_settings):
            return super()._submit(task, tags, **parameters)

    def reporter(self, receive: Report) -> Report:
        topic = f"aerodb-{uuid.uuid4()}"
        self._client.subscribe_topic(topic, lambda event: receive(result_from_json(event[1])))
        return _RemoteReport(topic)

    def was_lost(self, error: BaseException) -> bool:
        return isinstance(error, KilledWorker) or super().was_lost(error)

    def _ticket(self) -> Ticket:
        return Ticket(self._tickets, uuid.uuid4().hex)

    def discard_tickets(self) -> None:
        """Leave nothing of this run on a scheduler that outlasts it."""
        with contextlib.suppress(OSError, RuntimeError):
            self._client.set_metadata(self._tickets, None)

    def stop_switch(self) -> tuple[Callable[[], None], Any]:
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
        if result.seconds > MIN_REPORTED_SECONDS:
            get_worker().log_event(self._topic, result_to_json(result))


class _RemoteStop:
    """A Dask event as a worker sees it. Solvers look often, so the answer is kept for a moment."""

    def __init__(self, name: str):
        self._name, self._asked, self._is_set = name, 0.0, False

    def is_set(self) -> bool:
        if not self._is_set and time.monotonic() > self._asked + ASK_SECONDS:
            try:
                self._is_set = Event(self._name, get_client()).is_set()
            except Exception:  # noqa: BLE001  Dask has many errors for a lost connection.
                self._is_set = True  # A worker that is cut off stops, and must not blame its case.
            self._asked = time.monotonic()
        return self._is_set
