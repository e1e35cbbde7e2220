"""What the tasks share in order to speak to Prefect's web page."""

import logging
import re
from collections.abc import Callable
from typing import Any

from aerodb.tasks.deferred import get_run_logger

MAX_NAME_LENGTH = 160


class _RunLogHandler(logging.Handler):
    """Copies a record to the log of whichever flow or task is running in this thread."""

    def emit(self, record: logging.LogRecord) -> None:
        get_run_logger().log(record.levelno, "%s", record.getMessage())


_HANDLER = _RunLogHandler()


def forward_aerodb_logs() -> None:
    """Show aerodb's own messages in Prefect's logs too. A second call changes nothing."""
    logging.getLogger("aerodb").addHandler(_HANDLER)


def run_name(text: str) -> str:
    """Make text safe as the name of a run, which Prefect treats as a format string and puts in pages."""
    name = re.sub(r"[^\w .,:=()+-]", "_", text)
    return name if len(name) <= MAX_NAME_LENGTH else name[: MAX_NAME_LENGTH - 3] + "..."


def named_by(describe: Callable[[dict[str, Any]], str]) -> Any:
    """Make a `task_run_name` from a function that describes a task's arguments."""
    return lambda parameters: run_name(describe(parameters))
