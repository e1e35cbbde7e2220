"""A lasting Prefect server on loopback, with its web interface, which runs and workers find by themselves."""

import contextlib
import fcntl
import http.client
import json
import os
import secrets
import signal
import socket
import sys
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

from aerodb.flows.prefect_server import private_files, proxies
from aerodb.flows.prefect_server.private_files import home
from aerodb.support.environment import LOGIN
from aerodb.support.errors import AerodbError
from aerodb.support.process import start_daemon

NO_ANALYTICS = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
UNGUARDED = (
    "The running server has no password, or its password file is gone or open to other users. "
    "Run `aerodb server start`, which restarts it with one, and then restart each `aerodb worker`."
)
START_SECONDS = 300
STOP_SECONDS = 10  # for each signal to take effect


def password_file() -> Path:
    """Give the file that holds the server's password."""
    return home() / "password"


def new_password() -> str:
    """Make a password in the form that Prefect wants, which has a user's name in front."""
    return LOGIN + secrets.token_hex(16)


def _running() -> dict[str, int] | None:
    """Give the running server's process id and port. It locks their file, so a stale id is never trusted."""
    try:
        with (home() / "server.json").open() as file:
            try:
                fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                state = json.load(file)
                os.killpg(state["pid"], 0)  # Machines that share a home folder see each other's locks.
                return state
    except (OSError, ValueError):
        pass
    return None


def address() -> str | None:
    """Give the address of the web page, or None if no server is running. The API is under /api."""
    state = _running()
    return f"http://127.0.0.1:{state['port']}" if state else None


def is_guarded() -> bool:
    """Tell whether a server is running with a password that only this user has. Release 0.2.0 gave none."""
    return "guarded" in (_running() or {}) and private_files.is_private(password_file())


def is_at(url: str) -> bool:
    """Tell whether a URL, in any of its usual spellings, is that of the running server."""
    state, parts = _running(), urlsplit(url)
    hosts = ("127.0.0.1", "localhost", "0.0.0.0")
    return bool(
        state
        and parts.scheme == "http"
        and parts.netloc.lower() in (f"{host}:{state['port']}" for host in hosts)
    )


def password_for(url: str) -> str | None:
    """Give the password if the URL is that of the running server. No other may be sent it."""
    return password_file().read_text().strip() if is_at(url) and is_guarded() else None


def usable_port(port: int) -> int:
    """Check that a loopback port is free, and return it. Zero gives any free one."""
    try:
        with socket.create_server(("127.0.0.1", port)) as trial:
            return trial.getsockname()[1]
    except OSError as error:
        raise AerodbError(
            f"Port {port} cannot be used ({error.strerror}). Choose another with --port."
        ) from None


def server_command(port: int) -> list[str]:
    """Give Prefect's own command for a server on loopback."""
    prefect = [sys.executable, "-P", "-m", "prefect"]
    return [*prefect, "server", "start", "--host", "127.0.0.1", "--port", str(port)]


def start(port: int) -> None:
    """Start a server that outlives this process, and wait until it answers."""
    port = usable_port(port)
    private_files.make_home()
    environment = {
        **NO_ANALYTICS,
        "PREFECT_HOME": str(home() / "prefect"),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home() / "interface"),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port},http://localhost:{port}",
        # By default a new schedule's first runs would be made up to a minute late.
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "15",
    }
    with (home() / "server.json").open("a") as state:
        try:
            fcntl.flock(state, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise AerodbError(
                f"Another command is starting the server, or another machine runs one from {home()}. "
                "Try again in a moment, or set AERODB_HOME to a folder for this machine."
            ) from None
        _close_to_others()
        environment["PREFECT_SERVER_API_AUTH_STRING"] = _lasting_password()
        set_aside = proxies.route_to(environment["PREFECT_API_URL"])
        server = start_daemon(server_command(port), home() / "server.log", environment, state.fileno())
        proxies.put_back(set_aside)
        state.truncate(0)
        json.dump({"pid": server.pid, "port": port, "guarded": True}, state)
    if not becomes_healthy(port, lambda: server.poll() is None):
        stop()
        raise AerodbError(f"The Prefect server did not start. See {home() / 'server.log'}.")


def _close_to_others() -> None:
    """Keep the database and the log from other users, who could read them if release 0.2.0 made them."""
    (home() / "prefect").mkdir(exist_ok=True)
    (home() / "prefect").chmod(0o700)
    (home() / "server.json").chmod(0o600)
    private_files.write(home() / "server.log", "")


def _lasting_password() -> str:
    """Give the last server's password if it is still a secret, so that workers outlive a restart."""
    if not private_files.is_private(password_file()) or not password_file().read_text().strip():
        private_files.write(password_file(), f"{new_password()}\n")
    return password_file().read_text().strip()


def stop() -> bool:
    """Stop the server, by force if need be, and say whether there was one."""
    state = _running()
    if state is None:
        return False
    for how in (signal.SIGINT, signal.SIGKILL):
        if _running():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(state["pid"], how)
        deadline = time.monotonic() + STOP_SECONDS
        while _running() and time.monotonic() < deadline:
            time.sleep(0.1)
    return True


def becomes_healthy(port: int, is_alive: Callable[[], bool]) -> bool:
    """Wait for a starting server to answer. Give False if it dies or takes too long."""
    deadline = time.monotonic() + START_SECONDS
    while not _is_healthy(port):
        if not is_alive() or time.monotonic() > deadline:
            return False
        time.sleep(0.3)
    return True


def _is_healthy(port: int) -> bool:
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
        try:
            connection.request("GET", "/api/health")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
