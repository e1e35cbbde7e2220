"""Workers as jobs of a real Slurm. benchmarks/faults.py waits for real walltimes."""

import contextlib
import re
import socket
import ssl
import stat
from pathlib import Path

import psutil
import pytest

import aerodb
from aerodb.flows.batch_cluster import batch_cluster
from aerodb.study.study import Execution
from tests.slurm import answer, is_installed, running_slurm
from tests.support import calls, program, started, stored, wait_until, wing_study


@pytest.fixture
def slurm():
    if not is_installed():
        pytest.skip("Needs Slurm: sudo apt-get install slurmctld slurmd slurm-client")
    with running_slurm():
        yield


def ports(*processes):
    """Where these processes and their children listen."""
    family = [each for process in processes for each in (process, *process.children(recursive=True))]
    return [c.laddr for each in family for c in each.net_connections() if c.status == psutil.CONN_LISTEN]


def greeting(address, context=None):
    """What a port says to a caller, which for a Dask server that accepts one is its handshake."""
    with socket.create_connection(address, 30) as plain, contextlib.suppress(ssl.SSLError, ConnectionError):
        if context is None:
            plain.sendall(b"GET /health HTTP/1.0\r\n\r\n")
            return plain.recv(100).partition(b"\x15")[0]  # TLS's alert is no answer.
        with context.wrap_socket(plain) as encrypted:
            return encrypted.recv(100)
    return b""


def assert_only_the_keys_holder_is_served(run):
    job = answer("squeue", "-h", "-o", "%i")
    script = answer("scontrol", "write", "batch_script", job, "-")
    key, certificate = (Path(re.search(rf"--tls-{part} (\S+)", script)[1]) for part in ("key", "cert"))
    assert "PRIVATE KEY" not in script and "--resources licence=1" in script
    assert [stat.S_IMODE(path.stat().st_mode) for path in (key, key.parent)] == [0o600, 0o700]
    stranger, holder = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    for context in (stranger, holder):
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    holder.load_cert_chain(certificate, key)
    listening = ports(psutil.Process(run.pid), psutil.Process(int(Path("job.pid").read_text())))
    assert len(listening) == 3  # the scheduler, the worker and its nanny
    for address in listening:
        assert greeting(address, holder) and not greeting(address, stranger) and not greeting(address)


def test_workers_are_submitted_guarded_replaced_and_cancelled(prefect, slurm, proxy, monkeypatch):
    """Slurm ends a job at its walltime with the same signals as when it is cancelled."""
    monkeypatch.setenv("WING_SECONDS", "0.3")
    execution = """[execution]
        cluster = "slurm"
        jobs = 1
        wait_minutes = 2
        [execution.options]
        cores = 1
        memory = "1GB"
        interface = "lo"
        job_script_prologue = ["echo $$ > job.pid"]
        worker_extra_args = ["--resources", "licence=1"]
        scheduler_options = { idle_timeout = "1h" }"""
    with started("run", wing_study(more=execution)) as run:
        wait_until(lambda: len(calls()) > 5 or run.poll() is not None, 240)
        assert_only_the_keys_holder_is_served(run)
        answer("scancel", answer("squeue", "-h", "-o", "%i"))
        assert run.wait(240) == 0, run.stderr.read()
    assert (aerodb.open("wing.aerodb").runs["status"] == "converged").sum() == 27
    assert len(stored()) == 27 and len(calls()) <= 27 + 1  # Only the case in flight runs again.
    assert len(list(Path().glob("slurm-*.out"))) == 2
    wait_until(lambda: not answer("squeue", "-h"), 60)
    assert proxy == [] and not list(Path().rglob("*.pem"))


@pytest.fixture
def pbs(monkeypatch):
    """Commands that take a job and never run it."""
    program("bin/qsub", "#!/bin/sh\necho 1\n")
    program("bin/qdel", "#!/bin/sh\n")
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=":")
    return lambda **more: Execution(
        cluster="pbs", options={"cores": 1, "memory": "1GB", "interface": "lo"} | more
    )


def test_a_users_options_keep_tls_and_may_ask_for_a_dashboard(pbs):
    Path("shared").mkdir()
    dashboard = {"dashboard_address": "127.0.0.1:0"}
    execution = pbs(protocol="tcp://", shared_temp_directory="shared", scheduler_options=dashboard)
    with batch_cluster(execution) as cluster:
        assert cluster.scheduler_address.startswith("tls://")
        assert f"--tls-key {Path('shared').absolute()}/" in cluster.job_script()
        assert b"200" in greeting(("127.0.0.1", cluster.scheduler.http_server.port))


@pytest.mark.parametrize(
    ("option", "cure"),
    [
        ({"security": False}, "always uses TLS"),
        ({"protocol": "ucx://"}, "always uses TLS"),
        ({"shared_temp_directory": "missing"}, "Set shared_temp_directory"),
        ({"scheduler_options": 3}, "refuses them"),
        ({"security": "yes"}, "always uses TLS"),
    ],
)
def test_options_that_cannot_have_tls_are_refused(pbs, option, cure):
    with pytest.raises(aerodb.InputError, match=cure), batch_cluster(pbs(**option)):
        pass
