"""Finds a Prefect API for a run: the configured one, else `aerodb server`, else a private server."""

import contextlib
import logging
import os
import re
import socket
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from aerodb.flows.prefect_server import internals, local, proxies
from aerodb.flows.prefect_server.local import NO_ANALYTICS, START_SECONDS
from aerodb.support.errors import AerodbError
from aerodb.support.process import Process, scratch_folder

ANSWER_SECONDS = 20  # for a server that is already running
ASK_SECONDS = 2  # for each question to one that is starting
MAX_RETRIES = 2  # of a call. Prefect's usual five would wait a minute on a dead server.


class FlowRefusedError(AerodbError):
    """The Prefect server failed before a flow had begun its work."""


class QuickServerError(AerodbError):
    """The private server that leans on Prefect's internals does not work. The stock one may."""


class PrivateServer(NamedTuple):
    """How to reach a server that lasts for one run, and where it writes its errors."""

    url: str
    password: str
    log: Path


def has_lasting_api() -> bool:
    """Tell whether a run would use a server that is already there. Prefect is imported only if in doubt."""
    if _local_api():
        return True
    if "prefect" not in sys.modules and not _may_be_configured():
        return False
    os.environ.update(NO_ANALYTICS)
    from prefect import settings

    return bool(settings.get_current_settings().api.url)


def _may_be_configured() -> bool:
    """Look for any sign of an API's address, in each of the places that Prefect takes settings from."""
    if any(re.match("PREFECT_(API|PROFILE)", name, re.IGNORECASE) for name in os.environ):
        return True
    home = Path(os.path.expanduser(os.environ.get("PREFECT_HOME", "~/.prefect")))
    signs: dict[Path | str, bytes] = {
        home / "profiles.toml": b"url",
        ".env": b"prefect",
        "prefect.toml": b"url",
        "pyproject.toml": b"prefect",
    }
    for path, sign in signs.items():
        with contextlib.suppress(OSError):
            if os.path.isfile(path) and sign in Path(path).read_bytes().lower():
                return True
    return False


@contextlib.contextmanager
def prefect_api(
    lasting: bool = False, stock_server: bool = False, give_up: threading.Event | None = None
) -> Iterator[bool]:
    """Point Prefect at an API, and give whether that API outlasts the block.

    If it must be `lasting`, a private server will not do. With `stock_server`, a private server is
    started by Prefect's own command, which is slower. Setting `give_up` ends the wait for a private one.
    """
    os.environ.update(NO_ANALYTICS)
    from prefect import settings

    with contextlib.ExitStack() as stack:
        updates: dict[Any, Any] = {settings.PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False}
        if "PREFECT_CLIENT_MAX_RETRIES" not in os.environ:
            updates[settings.PREFECT_CLIENT_MAX_RETRIES] = MAX_RETRIES
        url, private = _lasting_api(settings.get_current_settings().api.url, lasting), None
        if url and (password := local.password_for(url)):
            updates[settings.PREFECT_API_AUTH_STRING] = password
        if not url:
            private = stack.enter_context(stock_private_server() if stock_server else private_server())
            url = private.url
            updates[settings.PREFECT_API_AUTH_STRING] = private.password
            updates[settings.PREFECT_LOGGING_TO_API_ENABLED] = False
        stack.callback(proxies.put_back, proxies.route_to(url))
        stack.enter_context(settings.temporary_settings(updates | {settings.PREFECT_API_URL: url}))
        from prefect import flow, task  # noqa: F401  They load while the server starts.

        stack.enter_context(_quiet_console())
        error = _start_error(give_up) if private else _api_error(ANSWER_SECONDS)
        if error and private and not stock_server:
            raise QuickServerError(_reason_in(private.log) or str(error))
        if error:
            raise AerodbError(
                f"The Prefect API at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL."
            )
        if not private:
            _check_password(url)
        stack.callback(internals.send_last_events, lambda: bool(private or _api_error(5)))
        try:
            yield private is None
        except FlowRefusedError:
            if private and not stock_server:
                raise QuickServerError(_reason_in(private.log) or "it refused the flow") from None
            raise


@contextlib.contextmanager
def private_server() -> Iterator[PrivateServer]:
    """Start a server in a few seconds, by way of Prefect's internals. Calls wait until it is ready."""
    with scratch_folder() as home, socket.create_server(("127.0.0.1", 0)) as listener:
        server, environment = _private_settings(home, listener.getsockname()[1])
        arguments = [sys.executable, "-P", internals.__file__, "prefect.db"]
        with (
            server.log.open("wb") as log,
            Process(arguments, home, environment=environment, stdin=listener.fileno(), stdout=log),
        ):
            listener.close()  # If the server dies, connections are now refused and do not hang.
            yield server


@contextlib.contextmanager
def stock_private_server() -> Iterator[PrivateServer]:
    """Start a server with `prefect server start`, and wait until it is ready."""
    with scratch_folder() as home:
        port = local.usable_port(0)
        server, environment = _private_settings(home, port)
        environment |= {"PREFECT_API_URL": server.url, "PREFECT_SERVER_UI_ENABLED": "false"}
        with (
            server.log.open("wb") as log,
            Process(local.server_command(port), home, environment=environment, stdout=log) as process,
        ):
            if not local.becomes_healthy(port, lambda: process.exit_code is None):
                raise AerodbError(f"The private Prefect server did not start: {_reason_in(server.log)}")
            yield server


def _private_settings(home: Path, port: int) -> tuple[PrivateServer, dict[str, str]]:
    """Give a server a password and a home of its own, so that two runs never share an SQLite file."""
    server = PrivateServer(f"http://127.0.0.1:{port}/api", local.new_password(), home / "log")
    return server, {
        **NO_ANALYTICS,
        "no_proxy": "*",  # It calls nobody, and must start whatever kind of proxy the user has.
        "PREFECT_HOME": str(home),
        "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
        "PREFECT_SERVER_API_AUTH_STRING": server.password,
    }


def _lasting_api(configured: str | None, is_needed: bool) -> str | None:
    """Choose between the configured API and `aerodb server`, which may be one and the same."""
    if configured and not local.is_at(configured):
        return configured
    if url := _local_api():  # It is not spelt with localhost, which on IPv6 could be another's server.
        return url
    if local.address():
        if configured or is_needed:
            raise AerodbError(local.UNGUARDED)
        logging.getLogger(__name__).warning("This run uses a private server. %s", local.UNGUARDED)
    elif is_needed:
        raise AerodbError("This needs a Prefect server. Run `aerodb server start`, or set PREFECT_API_URL.")
    return None


def _local_api() -> str | None:
    """Give the API of `aerodb server`. A run tells nothing to one that other users can read."""
    return f"{local.address()}/api" if local.is_guarded() else None


def _reason_in(log: Path) -> str:
    """Give a log's last exception, or else its last line. Prefect signs off with a line that says nothing."""
    lines = log.read_text(errors="replace").strip().split("\n")
    return next((line for line in reversed(lines) if re.match(r"[\w.]+(Error|Exception): ", line)), lines[-1])


def _start_error(give_up: threading.Event | None) -> Exception | None:
    """Wait for a private server's first answer, and give the error if none comes."""
    import httpx

    deadline = time.monotonic() + START_SECONDS
    while not (give_up and give_up.is_set()):
        error = _api_error(ASK_SECONDS)
        if not isinstance(error, httpx.TimeoutException) or time.monotonic() > deadline:
            return error
    raise InterruptedError("Stopped.")


def _api_error(seconds: float) -> Exception | None:
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_CLIENT_MAX_RETRIES, temporary_settings

    with temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}):
        return get_client(httpx_settings={"timeout": seconds}, sync_client=True).api_healthcheck()


def _check_password(url: str) -> None:
    """Refuse a wrong password at once. A server tells anyone that it is healthy."""
    import httpx
    from prefect.client.orchestration import get_client

    try:
        get_client(httpx_settings={"timeout": ANSWER_SECONDS}, sync_client=True).hello()
    except httpx.HTTPError as error:
        if (
            isinstance(error, httpx.HTTPStatusError)
            and error.response.status_code == httpx.codes.UNAUTHORIZED
        ):
            cure = (
                "Run `aerodb server stop` and `aerodb server start`."
                if local.is_at(url)
                else "Set PREFECT_API_AUTH_STRING to it, or unset PREFECT_API_URL."
            )
            raise AerodbError(f"The Prefect API at {url} wants another password. {cure}") from None


@contextlib.contextmanager
def _quiet_console() -> Iterator[None]:
    """Let only aerodb's own messages through Prefect's console handler.

    Prefect would print a line for each task, and a traceback for errors that aerodb reports itself.
    """
    handlers = logging.getLogger().handlers + logging.getLogger("prefect").handlers
    consoles = [handler for handler in handlers if handler.name == "console"]
    only_ours = logging.Filter("aerodb")
    for handler in consoles:
        handler.addFilter(only_ours)
    was_raising, logging.raiseExceptions = logging.raiseExceptions, False
    try:
        yield
    finally:
        logging.raiseExceptions = was_raising
        for handler in consoles:
            handler.removeFilter(only_ours)
