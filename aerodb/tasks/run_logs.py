"""What the tasks share in order to speak to Prefect's web page."""

import contextlib
import logging
import re
from collections.abc import Callable
from typing import Any

from prefect import Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.exceptions import MissingContextError

MAX_NAME_LENGTH = 160


class _RunLogHandler(logging.Handler):
    """Copies a record to the log of whichever flow or task is running in this thread."""

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(MissingContextError):
            get_run_logger().log(record.levelno, "%s", record.getMessage())


_HANDLER = _RunLogHandler()


def forward_aerodb_logs() -> None:
    """Show aerodb's own messages in Prefect's logs too. A second call changes nothing."""
    logging.getLogger("aerodb").addHandler(_HANDLER)


def run_name(text: str) -> str:
    """Make text safe as the name of a run, which Prefect treats as a format string and puts in pages."""
    name = re.sub(r"[^\w .,:=()+-]", "_", text)
    return name if len(name) <= MAX_NAME_LENGTH else name[: MAX_NAME_LENGTH - 3] + "..."


def as_task(name: str, function: Callable[..., Any], describe: Callable[..., str]) -> Task:
    """Make a task, each of whose runs is named by `describe`, from the same arguments.

    This is no decorator, so that Dask can send the function by its name, and not its code.
    """
    options: dict[str, Any] = {"task_run_name": lambda parameters: run_name(describe(**parameters))}
    return task(name=name, persist_result=False, cache_policy=NO_CACHE, **options)(function)
