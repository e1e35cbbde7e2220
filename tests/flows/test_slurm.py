"""A real single-node Slurm, on loopback, that lasts for one test."""

import contextlib
import getpass
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

import aerodb
from tests.support import free_port, started, wait_until, wing_study

CONFIGURATION = """ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={home}/munge
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES
"""


def answer(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.strip()


@pytest.fixture
def slurm(monkeypatch):
    monkeypatch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "sbatch"))):
        pytest.skip("Needs Slurm: sudo apt-get install slurmctld slurmd slurm-client")
    with tempfile.TemporaryDirectory() as home, contextlib.ExitStack() as stack:
        names = {"host": socket.gethostname().split(".")[0], "user": getpass.getuser(), "home": home}
        Path(home, "slurm.conf").write_text(CONFIGURATION.format(ports=[free_port(), free_port()], **names))
        Path(home, "key").write_bytes(os.urandom(64))
        Path(home, "key").chmod(0o600)
        Path(home).chmod(0o755)
        monkeypatch.setenv("SLURM_CONF", f"{home}/slurm.conf")
        files = [f"--{name}-file={home}/{name}" for name in ("key", "pid", "seed")]
        for words in (
            ["munged", "-F", f"--socket={home}/munge", *files],
            ["slurmctld", "-D"],
            ["slurmd", "-D"],
        ):
            stack.callback(stack.enter_context(subprocess.Popen(words)).terminate)
            wait_until(Path(home, "munge").exists, 20)
        wait_until(lambda: answer("sinfo", "-h", "-o", "%T") == "idle", 40)
        yield


def test_workers_are_submitted_do_the_cases_and_are_cancelled(prefect, slurm):
    execution = """[execution]
        cluster = "slurm"
        jobs = 2
        wait_minutes = 2
        options = { cores = 1, memory = "1GB", interface = "lo" }"""
    with started("run", wing_study(more=execution)) as run:
        assert run.wait(240) == 0, run.stderr.read()
    assert (aerodb.open("wing.aerodb").runs["status"] == "converged").sum() == 27
    assert list(Path().glob("slurm-*.out"))
    wait_until(lambda: not answer("squeue", "-h"), 60)
