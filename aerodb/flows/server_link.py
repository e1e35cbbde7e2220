"""Starts flows and tasks in such a way that the work goes on if the Prefect server stops."""

import contextlib
import logging
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import httpx
import prefect
from prefect.concurrency.asyncio import ConcurrencySlotAcquisitionError

from aerodb.flows.prefect_server.connect import FlowRefusedError
from aerodb.tasks.run_logs import forward_aerodb_logs, run_name

# A task with tags raises one of these if it asks the server for leave to start, and gets no answer.
SERVER_ERRORS = (httpx.HTTPError, ConcurrencySlotAcquisitionError)


@dataclass
class _Attempt:
    """One run of a flow. What became of its own code tells its faults from the server's."""

    beside: Any
    started: bool = False
    finished: bool = False
    error: Exception | None = None


_attempt = ContextVar[_Attempt]("attempt")


@contextlib.contextmanager
def flow_body() -> Iterator[Any]:
    """Enclose the whole body of a flow that `ServerLink.run_flow` starts, and give what came `beside` it."""
    forward_aerodb_logs()
    attempt = _attempt.get()
    attempt.started = True
    try:
        yield attempt.beside
    except Exception as error:
        attempt.error = error
        raise
    attempt.finished = True


@dataclass
class ServerLink:
    """A run's connection with its Prefect server."""

    is_lasting: bool  # A private server has no web page, so it is sent no tags or artifacts.
    is_lost: bool = False

    @property
    def is_watched(self) -> bool:
        """Whether anyone can see what is sent to the server."""
        return self.is_lasting and not self.is_lost

    def run_flow(self, flow: prefect.Flow, name: str, beside: Any, **parameters: Any) -> None:
        """Run a flow, or a subflow if one is running, and call that run `name`.

        Prefect stores the parameters, and Dask sends them with every task. So a function comes `beside` them.
        """
        attempt, is_subflow = _Attempt(beside), _attempt.get(None) is not None
        token = _attempt.set(attempt)
        try:
            if is_subflow and self.is_lost:
                flow.fn(**parameters)
            else:
                flow.with_options(flow_run_name=run_name(name))(**parameters)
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

    def run_task(self, task: prefect.Task, tags: Sequence[str], **parameters: Any) -> None:
        """Run a task in this thread. Without tags it needs nothing from the server."""
        if self.is_watched:
            try:
                with prefect.tags(*tags):
                    task(**parameters)
                return
            except SERVER_ERRORS:
                self.is_lost = True
        task(**parameters)
