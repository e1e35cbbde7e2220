"""Finds a Prefect API for a run: the configured one, else `aerodb server`, else a private server."""

import contextlib
import logging
import os
import secrets
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from aerodb.errors import AerodbError
from aerodb.flows.server import NO_ANALYTICS, START_SECONDS, address
from aerodb.solvers.process import Process, scratch_folder


@contextlib.contextmanager
def prefect_api(lasting: bool = False) -> Iterator[bool]:
    """Gives whether the API outlasts the block. If it must be `lasting`, a private server will not do."""
    os.environ.update(NO_ANALYTICS)
    from prefect import settings

    with contextlib.ExitStack() as stack:
        updates: dict[Any, Any] = {settings.PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False}
        url, log = settings.get_current_settings().api.url, None
        if not url and (local := address()):
            url = updates[settings.PREFECT_API_URL] = f"{local}/api"
        if not url and lasting:
            raise AerodbError(
                "This needs a Prefect server. Run `aerodb server start`, or set PREFECT_API_URL."
            )
        if not url:
            url, password, log = stack.enter_context(private_server())
            updates |= {settings.PREFECT_API_URL: url, settings.PREFECT_API_AUTH_STRING: password}
            updates |= {settings.PREFECT_LOGGING_TO_API_ENABLED: False}
        stack.enter_context(settings.temporary_settings(updates))
        import aerodb.flows.build  # noqa: F401  It loads while the server starts.

        stack.enter_context(_quiet())
        _wait_for_api(url, log)
        stack.callback(_send_last_events)
        yield log is None


@contextlib.contextmanager
def private_server() -> Iterator[tuple[str, str, Path]]:
    """With a home of its own, so that two runs never share an SQLite file."""
    password = f"aerodb:{secrets.token_hex(16)}"
    with scratch_folder() as home, socket.create_server(("127.0.0.1", 0)) as listener:
        environment = {
            "PREFECT_HOME": str(home),
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
            "PREFECT_SERVER_API_AUTH_STRING": password,
        }
        arguments = [sys.executable, "-P", str(Path(__file__).with_name("private_server.py")), "prefect.db"]
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        with (
            (home / "log").open("wb") as log,
            Process(arguments, home, environment=environment, stdin=listener.fileno(), stdout=log),
        ):
            listener.close()  # If the server dies, connections are now refused and do not hang.
            yield url, password, home / "log"


def _wait_for_api(url: str, log: Path | None) -> None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        client = get_client(httpx_settings={"timeout": START_SECONDS if log else 20}, sync_client=True)
        error = client.api_healthcheck()
    if error and log:
        raise AerodbError(
            f"The private Prefect server did not start:\n{log.read_text(errors='replace')[-600:]}"
        )
    if error:
        raise AerodbError(
            f"The Prefect API at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL."
        )


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Prefect would print a line for each task, and a traceback for errors that aerodb reports itself."""
    consoles = [
        h for name in ("", "prefect") for h in logging.getLogger(name).handlers if h.name == "console"
    ]
    levels = [handler.level for handler in consoles]
    for handler in consoles:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in zip(consoles, levels):
            handler.setLevel(level)


def _send_last_events() -> None:
    from prefect.events.worker import EventsWorker

    with contextlib.suppress(TimeoutError):
        EventsWorker.drain_all(timeout=5)
