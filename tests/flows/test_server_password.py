"""`aerodb server` is its owner's alone. Commands get their own processes, away from the browser's loop."""

import contextlib
import fcntl
import http.server
import json
import os
import re
import stat
import subprocess
import sys
import threading
from pathlib import Path

import cloudpickle
import httpx
import psutil
import pytest
from websockets.exceptions import ConnectionClosed
from websockets.sync.client import connect

import aerodb
from aerodb.flows import dask_workers
from aerodb.flows.prefect_server import lasting_server, private_files
from aerodb.support.environment import solver_environment
from tests.support import free_port, started, stored, wait_until, wing_study


def typed(*words, code=0, **variables):
    with started(*words, env=os.environ | variables) as process:
        out, err = process.communicate(timeout=400)
    assert process.returncode == code and "Traceback" not in err, err
    return out + err


@contextlib.contextmanager
def server_of_release_020(home):
    """Its files, and a process that holds their lock as that server does."""
    (home / "prefect").mkdir(mode=0o755, parents=True)
    (home / "server.log").touch(0o644)
    with (home / "server.json").open("w") as state:
        fcntl.flock(state, fcntl.LOCK_EX)
        process = subprocess.Popen(["sleep", "600"], stdin=state, start_new_session=True)
        json.dump({"pid": process.pid, "port": (port := int(free_port()))}, state)
    try:
        yield process, port
    finally:
        process.kill()
        process.wait()


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    """A real server, which `aerodb server start` put in the place of an open one."""
    home = tmp_path_factory.mktemp("server") / "home"
    with server_of_release_020(home) as (old, port):
        try:
            said = typed("server", "start", AERODB_HOME=str(home))
            assert old.poll() is not None and f"127.0.0.1:{port}" in said and "Restart each" in said
            yield home
        finally:
            typed("server", "stop", AERODB_HOME=str(home))


@pytest.fixture
def api(upgraded, monkeypatch):
    monkeypatch.setenv("AERODB_HOME", str(upgraded))
    return f"{lasting_server.address()}/api"


def read(api, kind):
    auth = tuple(lasting_server.password_for(api).split(":"))
    return httpx.post(f"{api}/{kind}/filter", auth=auth, timeout=60).raise_for_status().json()


def test_other_users_can_read_nothing(api):
    password = lasting_server.password_for(api)
    modes = {name: stat.S_IMODE((lasting_server.home() / name).stat().st_mode) for name in (".", "prefect")}
    assert modes == {".": 0o700, "prefect": 0o700} and (lasting_server.home() / "prefect/prefect.db").exists()
    for name in ("password", "server.json", "server.log"):
        assert stat.S_IMODE((lasting_server.home() / name).stat().st_mode) == 0o600
    server = psutil.Process(json.loads((lasting_server.home() / "server.json").read_text())["pid"])
    shown = [*server.cmdline(), (lasting_server.home() / "server.log").read_text(), typed("server", "status")]
    assert len(password) > 32 and password.partition(":")[2] not in "".join(shown)

    for auth in (None, ("aerodb", "wrong")):
        assert httpx.post(f"{api}/flow_runs/filter", auth=auth, timeout=60).status_code == 401
    for route in ("events/in", "events/out", "logs/out"):
        with connect(f"ws{api[4:]}/{route}", subprotocols=["prefect"], open_timeout=60) as socket:
            socket.send(json.dumps({"type": "auth", "token": None}))
            with pytest.raises(ConnectionClosed, match="policy violation"):
                socket.recv(60)


def test_a_run_finds_the_password_of_a_url_that_is_this_server_and_the_page_takes_it(api, browser):
    spelling = api.replace("127.0.0.1", "localhost") + "/"
    typed("run", wing_study(alpha="[0, 2, 4]"), PREFECT_API_URL=spelling, PREFECT_API_AUTH_STRING="a:b")
    # Tasks are told by way of the events' websocket.
    wait_until(lambda: "write the report" in [task["name"] for task in read(api, "task_runs")])

    said, address, outside = typed("server", "status"), lasting_server.address(), []
    page = browser.new_page()
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(address), lambda r: (outside.append(r.request.url), r.abort()))
    page.goto(f"{address}/v2/runs")
    page.fill("input[type=password]", Path(re.search(r"line from (\S+)\.", said)[1]).read_text().strip())
    page.keyboard.press("Enter")
    page.get_by_text(re.compile(r"wing 20\d\d-")).first.wait_for()
    page.close()
    assert outside == []


def test_another_server_is_not_sent_the_password(api):
    seen = []

    class Other(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            seen.append(self.headers["Authorization"])
            self.send_response(200 if self.path.endswith("health") else 401)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Other) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        said = typed(
            "schedule", "--list", code=1, PREFECT_API_URL=f"http://127.0.0.1:{other.server_port}/api"
        )
        other.shutdown()
    assert set(seen) == {None} and "Set PREFECT_API_AUTH_STRING" in said
    for url in (api.replace("127.0.0.1", "prefect.test"), api.replace("/api", "@prefect.test/api")):
        assert lasting_server.password_for(url) is None


def test_no_task_carries_it_off_this_machine_and_no_solver_sees_it(api, monkeypatch):
    from prefect import context, settings

    password = lasting_server.password_for(api)
    driver = {settings.PREFECT_API_URL: api, settings.PREFECT_API_AUTH_STRING: password}
    for scheduler, is_sent in (("tcp://127.0.0.1:8786", True), ("tls://login.test:8786", False)):
        with (
            settings.temporary_settings(driver),
            settings.temporary_settings(dask_workers.task_settings(scheduler)),
        ):
            assert (password.encode() in cloudpickle.dumps(context.serialize_context())) == is_sent

    monkeypatch.setenv("PREFECT_API_AUTH_STRING", password)  # as in a scheduled run
    assert password not in solver_environment().values()


def test_a_dask_worker_behind_a_proxy_shows_its_tasks(api, proxy):
    file, quiet = (
        Path("scheduler.json").absolute(),
        {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL},
    )
    common = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    with contextlib.ExitStack() as stack:
        for words in (["scheduler", "--port", "0"], ["worker", "--nthreads", "1", "--no-nanny"]):
            process = subprocess.Popen([sys.executable, "-m", "dask", *words, *common], **quiet)
            stack.callback(stack.enter_context(process).kill)
        address = wait_until(lambda: file.exists() and re.search(r"tcp://[\d.:]+", file.read_text()))[0]
        said = typed("run", wing_study(alpha="[5, 6, 7]", more=f'[execution]\naddress = "{address}"'))
        with httpx.Client(trust_env=False, auth=tuple(lasting_server.password_for(api).split(":"))) as client:
            wait_until(lambda: "alpha=5" in client.post(f"{api}/task_runs/filter", timeout=60).text)
        assert "could not be told" not in said and proxy == []
        # The workers of a cluster that reaches past this machine get no password, and still run their cases.
        code = (
            "import aerodb, aerodb.flows.dask_workers as workers; whole = workers.task_settings; "
            "workers.task_settings = lambda _: whole('tcp://far.test:1'); aerodb.run('study.toml', 'far')"
        )
        subprocess.run([sys.executable, "-c", code], check=True, timeout=300)
        assert (aerodb.open("far").runs["status"] == "converged").sum() == 9


@pytest.mark.slow
def test_a_server_of_release_020_is_told_nothing(command):
    with server_of_release_020(lasting_server.home()) as (old, port):
        assert "aerodb server start" in command("server", "status", code=1).err
        assert "no password" in typed("worker", code=1)
        study = wing_study(alpha="[0, 2, 4]")
        assert "no password" in typed("run", study, code=1, PREFECT_API_URL=f"http://127.0.0.1:{port}/api")
        assert "private server" in typed("run", study) and len(stored()) == 9
        command("server", "stop")
        assert old.wait(10) < 0


def test_a_server_on_a_machine_that_shares_the_folder_is_not_taken_for_this_ones(command):
    with server_of_release_020(lasting_server.home()), subprocess.Popen(["true"]) as absent:
        absent.wait()
        (lasting_server.home() / "server.json").write_text(
            json.dumps({"pid": absent.pid, "port": 1, "guarded": True})
        )
        private_files.write(lasting_server.password_file(), lasting_server.new_password())
        assert lasting_server.password_for("http://127.0.0.1:1/api") is None
        assert "another machine" in command("server", "--port", 0, code=1).err


def test_a_password_lasts_until_others_could_read_it():
    private_files.make_home()
    first = lasting_server._lasting_password()
    assert lasting_server._lasting_password() == first
    lasting_server.password_file().chmod(0o644)
    assert lasting_server._lasting_password() != first and private_files.is_private(
        lasting_server.password_file()
    )


def test_a_folder_with_other_files_keeps_its_mode_unless_anyone_can_write_there():
    lasting_server.home().mkdir()
    (lasting_server.home() / "notes.txt").touch()
    lasting_server.home().chmod(0o755)
    assert stat.S_IMODE(private_files.make_home().stat().st_mode) == 0o755
    lasting_server.home().chmod(0o777)
    with pytest.raises(aerodb.AerodbError, match="Set AERODB_HOME"):
        private_files.make_home()
