"""Starts flows and tasks in such a way that the work goes on if the Prefect server stops."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from aerodb.flows.head_start import HeadStart
from aerodb.flows.prefect_server.connect import FlowRefusedError
from aerodb.tasks.deferred import Deferred, is_ahead_of_flow
from aerodb.tasks.run_logs import forward_aerodb_logs, run_name


def server_errors() -> tuple[type[Exception], ...]:
    """Give what a task with tags raises if it asks the server for leave to start, and gets no answer."""
    import httpx
    from prefect.concurrency.asyncio import ConcurrencySlotAcquisitionError

    return httpx.HTTPError, ConcurrencySlotAcquisitionError


@dataclass
class _Attempt:
    """What became of a flow's own code, which tells its faults from the server's."""

    started: bool = False
    finished: bool = False
    error: Exception | None = None


_attempt = ContextVar[_Attempt]("attempt")


@contextlib.contextmanager
def flow_body() -> Iterator[None]:
    """Enclose the whole body of a flow that `ServerLink.run_flow` starts."""
    forward_aerodb_logs()
    attempt = _attempt.get()
    attempt.started = True
    try:
        yield
    except Exception as error:
        attempt.error = error
        raise
    attempt.finished = True


@contextlib.contextmanager
def ahead_of_flow() -> Iterator[None]:
    """Enclose work that belongs to a flow which may not have started."""
    with contextlib.ExitStack() as stack:
        stack.callback(_attempt.reset, _attempt.set(_Attempt()))
        stack.callback(is_ahead_of_flow.reset, is_ahead_of_flow.set(True))
        yield


@dataclass
class ServerLink:
    """A run's connection with its Prefect server."""

    is_lasting: bool  # A private server has no web page, so it is sent no tags or artifacts.
    is_lost: bool = False
    head_start: HeadStart | None = None  # if the build does not wait for the server

    @property
    def is_watched(self) -> bool:
        """Whether anyone can see what is sent to the server."""
        return self.is_lasting and not self.is_lost

    def run_flow(self, flow: Deferred, name: str, **parameters: Any) -> None:
        """Run a flow, or a subflow if one is running, and call that run `name`."""
        if is_ahead_of_flow.get():
            flow.fn(**parameters)
            return
        import httpx

        attempt, is_subflow = _Attempt(), _attempt.get(None) is not None
        token = _attempt.set(attempt)
        try:
            if is_subflow and self.is_lost:
                flow.fn(**parameters)
            else:
                flow.in_prefect.with_options(flow_run_name=run_name(name))(**parameters)
        except (httpx.HTTPError, RuntimeError) as error:  # Prefect raises the latter if it cannot connect.
            if attempt.error:
                raise attempt.error from None
            if not attempt.started and not is_subflow:
                raise FlowRefusedError(
                    f"The Prefect server failed ({error}). Run the same command again."
                ) from None
            if attempt.started and not attempt.finished:
                raise
            self.is_lost = True
            if not attempt.started:
                flow.fn(**parameters)
        finally:
            _attempt.reset(token)
        if self.is_lost and not is_subflow:
            logging.getLogger(__name__).warning(
                "The work is done, but the Prefect server could not be told all of it."
            )

    def run_task(self, task: Deferred, tags: Sequence[str], **parameters: Any) -> None:
        """Run a task in this thread. Without tags it needs nothing from the server."""
        if self.head_start:
            self.head_start.in_flow(task, **parameters)
            return
        if self.is_watched:
            import prefect

            try:
                with prefect.tags(*tags):
                    task(**parameters)
                return
            except server_errors():
                self.is_lost = True
        task(**parameters)
