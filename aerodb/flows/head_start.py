"""Lets a build begin while its private Prefect server is starting, which takes some seconds.

The build runs on the caller's thread, with its usual dispatcher and recorder, and so results are stored as
they always are. The flow runs on another thread. Once it has started, each new task is one of its tasks.
"""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable, Sequence
from concurrent import futures
from typing import Any

from aerodb.flows.executors import Executor
from aerodb.tasks.deferred import Deferred


class HeadStart:
    """The meeting point of a build and of the flow that starts after it."""

    def __init__(self) -> None:
        self._flow_context: futures.Future[contextvars.Context] = futures.Future()
        self._build: futures.Future[None] = futures.Future()
        self.is_wanted = threading.Event()  # Loading Prefect any sooner would hold up the first case.
        self.interrupted = threading.Event()  # Ctrl-C should not wait for a server to start.

    @property
    def has_flow(self) -> bool:
        return self._flow_context.done() and not self._flow_context.exception()

    def run(self, build: Callable[[], None], start_flow: Callable[[], None]) -> None:
        """Call `build` here and `start_flow` on another thread. The flow's body must call `host`."""
        flow_errors: list[BaseException] = []

        def keep_flow() -> None:
            self.is_wanted.wait()
            try:
                start_flow()
            except BaseException as error:  # noqa: BLE001  The caller's thread raises it.
                flow_errors.append(error)
                if not self._flow_context.done():
                    self._flow_context.set_exception(error)

        thread = threading.Thread(target=contextvars.copy_context().run, args=[keep_flow], daemon=True)
        thread.start()
        try:
            build()
            self._build.set_result(None)
        except BaseException as error:
            if not isinstance(error, Exception):
                self.interrupted.set()
            self._build.set_exception(error if isinstance(error, Exception) else InterruptedError("Stopped."))
            raise
        finally:
            self.is_wanted.set()
            thread.join()  # Python can abort if it exits while another thread is importing.
        if flow_errors:
            raise flow_errors[0]

    def host(self) -> None:
        """Take the build's tasks into the flow that is running in this thread, and end as the build does."""
        self._flow_context.set_result(contextvars.copy_context())
        self._build.result()

    def in_flow(self, function: Callable[..., Any], **parameters: Any) -> Any:
        """Wait for the flow to start, and call a function as if its body had."""
        self.is_wanted.set()
        return self._flow_context.result().copy().run(function, **parameters)

    def raise_if_refused(self) -> None:
        """Raise the error that kept the flow from starting, if there was one."""
        if self._flow_context.done():
            self._flow_context.result()


class EarlyExecutor(Executor):
    """Runs each task on one of this machine's threads: in the flow if it has started, and else by itself."""

    def __init__(self, threads: futures.ThreadPoolExecutor, workers: int, head_start: HeadStart):
        super().__init__(threads, workers)
        self._head_start = head_start

    def submit(self, task: Deferred, tags: Sequence[str], **parameters: Any) -> Any:
        self._head_start.raise_if_refused()
        return _Job(self._runner.submit(contextvars.copy_context().run, self._run, task, parameters))

    def _run(self, task: Deferred, parameters: dict[str, Any]) -> Any:
        if self._head_start.has_flow:
            state = self._head_start.in_flow(task, return_state=True, **parameters)
            return state.result(raise_on_failure=False)
        self._head_start.is_wanted.set()
        return task.fn(**parameters)


class _Job:
    """As much of a Prefect future as the dispatcher uses."""

    def __init__(self, future: futures.Future[Any]):
        self.wrapped_future = future

    def wait(self, timeout: float) -> None:
        futures.wait([self.wrapped_future], timeout)

    def result(self, raise_on_failure: bool) -> Any:
        return self.wrapped_future.result()
