"""Finds a Prefect API for a run: the configured one, else `aerodb server`, else a private server."""

import contextlib
import logging
import os
import re
import socket
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from aerodb.flows.prefect_server import internals, lasting_server, proxies
from aerodb.flows.prefect_server.lasting_server import NO_ANALYTICS, START_SECONDS
from aerodb.support.errors import AerodbError
from aerodb.support.process import Process, scratch_folder

ANSWER_SECONDS = 20  # for a server that is already running
MAX_RETRIES = 2  # of a call. Prefect's usual five would wait a minute on a dead server.


class FlowRefusedError(AerodbError):
    """The Prefect server failed before a flow had begun its work."""


class PrivateServer(NamedTuple):
    """How to reach a server that lasts for one run, and where it writes its errors."""

    url: str
    password: str
    log: Path

    def failure(self, error: Exception) -> AerodbError:
        """Say why it does not work, by the last exception in its log if there is one."""
        raised = re.findall(r"(?m)^[\w.]+(?:Error|Exception): .*", self.log.read_text(errors="replace"))
        return AerodbError(
            f"aerodb's quick start of Prefect failed ({raised[-1] if raised else error}). "
            "Run `aerodb server start`, which starts Prefect's own server, and then run this again."
        )


@contextlib.contextmanager
def prefect_api(lasting: bool = False) -> Iterator[bool]:
    """Point Prefect at an API, and give whether that API outlasts the block.

    If it must be `lasting`, a private server will not do.
    """
    os.environ.update(NO_ANALYTICS)
    from prefect import settings

    with contextlib.ExitStack() as stack:
        updates: dict[Any, Any] = {settings.PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: False}
        if "PREFECT_CLIENT_MAX_RETRIES" not in os.environ:
            updates[settings.PREFECT_CLIENT_MAX_RETRIES] = MAX_RETRIES
        url, private = _lasting_api(settings.get_current_settings().api.url, lasting), None
        if url and (password := lasting_server.password_for(url)):
            updates[settings.PREFECT_API_AUTH_STRING] = password
        if not url:
            private = stack.enter_context(private_server())
            url = private.url
            updates[settings.PREFECT_API_AUTH_STRING] = private.password
            updates[settings.PREFECT_LOGGING_TO_API_ENABLED] = False
        stack.callback(proxies.put_back, proxies.route_to(url))
        stack.enter_context(settings.temporary_settings(updates | {settings.PREFECT_API_URL: url}))
        from prefect import flow, task  # noqa: F401  They load while the server starts.

        stack.enter_context(_quiet_console())
        if error := _api_error(START_SECONDS if private else ANSWER_SECONDS):
            if private:
                raise private.failure(error)
            raise AerodbError(
                f"The Prefect API at {url} does not answer ({error}). Start it, or unset PREFECT_API_URL."
            )
        if not private:
            _check_password(url)
        stack.callback(internals.send_last_events, lambda: bool(private or _api_error(5)))
        try:
            yield private is None
        except FlowRefusedError as refusal:
            raise (private.failure(refusal) if private else refusal) from None


@contextlib.contextmanager
def private_server() -> Iterator[PrivateServer]:
    """Start a server in a few seconds, by way of Prefect's internals. Calls wait until it is ready."""
    with scratch_folder() as home, socket.create_server(("127.0.0.1", 0)) as listener:
        url = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
        server = PrivateServer(url, lasting_server.new_password(), home / "log")
        environment = {
            **NO_ANALYTICS,
            "no_proxy": "*",  # It calls nobody, and must start whatever kind of proxy the user has.
            "PREFECT_HOME": str(home),  # Two runs must never share an SQLite file.
            "PREFECT_SERVER_DATABASE_CONNECTION_URL": f"sqlite+aiosqlite:///{home / 'prefect.db'}",
            "PREFECT_SERVER_API_AUTH_STRING": server.password,
        }
        arguments = [sys.executable, "-P", internals.__file__, "prefect.db"]
        with (
            server.log.open("wb") as log,
            Process(arguments, home, environment=environment, stdin=listener.fileno(), stdout=log),
        ):
            listener.close()  # If the server dies, connections are now refused and do not hang.
            yield server


def _lasting_api(configured: str | None, is_needed: bool) -> str | None:
    """Choose between the configured API and `aerodb server`, which may be one and the same."""
    if configured and not lasting_server.is_at(configured):
        return configured
    if lasting_server.is_guarded():  # A run tells nothing to a server that other users can read.
        # It is not spelt with localhost, which on IPv6 could be another's.
        return f"{lasting_server.address()}/api"
    if lasting_server.address():
        if configured or is_needed:
            raise AerodbError(lasting_server.UNGUARDED)
        logging.getLogger(__name__).warning("This run uses a private server. %s", lasting_server.UNGUARDED)
    elif is_needed:
        raise AerodbError("This needs a Prefect server. Run `aerodb server start`, or set PREFECT_API_URL.")
    return None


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
                if lasting_server.is_at(url)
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
