"""Real processes, stopped in unkind ways."""

import contextlib
import multiprocessing
import os
import re
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import aerodb
from aerodb.flows.prefect_server.connect import private_server
from aerodb.geometry.catalogue import load_airfoil
from tests.support import calls, descendants, is_alive, started, stored, wait_until, wing_study

SLOW_TO_LOAD = [
    *("aerodb.database", "aerodb.flows.launch", "xarray", "netCDF4", "numba", "scipy.stats"),
    *("prefect.main", "prefect.flow_engine", "prefect.task_engine", "prefect.artifacts"),
]


def assert_complete(count):
    db = aerodb.open("wing.aerodb")
    assert len(db.log) == len(db.runs) == count
    assert (db.runs["status"] == "converged").all() and not db.cube["cl_source"].any()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_run_carries_on_and_repeats_nothing_stored(prefect, monkeypatch, stop):
    monkeypatch.setenv("WING_SECONDS", "0.3")
    with started("run", wing_study(), "--workers", 2) as process:
        wait_until(lambda: len(stored()) >= 4)
        children = descendants(process)
        process.send_signal(stop)
        _, err = process.communicate(timeout=60)
    assert "Traceback" not in err
    assert stop == signal.SIGKILL or (process.returncode, "carries on" in err) == (1, True), err
    wait_until(lambda: not any(map(is_alive, children)), 10)
    kept, before = len(stored()), len(calls())
    assert before - 10 <= kept < 27
    monkeypatch.delenv("WING_SECONDS")
    aerodb.run("study.toml")
    assert len(calls()) - before == 27 - kept
    assert_complete(27)


@contextlib.contextmanager
def forked_run(study):
    """A run that starts at once, as a copy of a process that has already loaded the slow libraries.

    Every such run has the environment variables that the first had.
    """
    forks = multiprocessing.get_context("forkserver")
    forks.set_forkserver_preload(SLOW_TO_LOAD)
    process = forks.Process(target=aerodb.run, args=[study])
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


@pytest.mark.slow
def test_twenty_kills_at_random_moments_lose_and_double_nothing(prefect, monkeypatch):
    """Each round widens the study, so that there is solving, fitting and cube writing to be killed in."""
    monkeypatch.setenv("WING_SECONDS", "0.02")
    random, kept = np.random.default_rng(0), set()
    for turn in range(20):
        before = len(calls())
        with forked_run(wing_study(alpha=str(list(range(4 + 2 * turn))))) as process:
            wait_until(lambda: len(calls()) > before or not process.is_alive())  # noqa: B023
            children = descendants(process)
            if turn % 2:
                time.sleep(random.uniform(0, 0.8))
            else:
                name = ["runs/.partial-*", ".partial-*cube.nc", "models/.partial-*"][turn // 2 % 3]
                while process.is_alive() and not any(Path("wing.aerodb").glob(name)):
                    time.sleep(0.0003)
        assert process.exitcode in (-signal.SIGKILL, 0)
        wait_until(lambda: not any(map(is_alive, children)), 10)  # noqa: B023
        rows = [(row.alpha, row.reynolds) for row in stored().itertuples()]
        assert len(rows) == len(set(rows)) and kept <= set(rows)
        kept = set(rows)
    aerodb.run("study.toml")
    assert_complete(42 * 3)
    assert not list(Path("wing.aerodb").rglob(".partial-*"))


@pytest.mark.slow
def test_a_reader_during_a_run_sees_whole_states(prefect, monkeypatch):
    aerodb.run(wing_study(alpha="[0, 2, 4]"))
    monkeypatch.setenv("WING_SECONDS", "0.1")
    counts = []
    with started("run", wing_study(alpha=str(list(range(-4, 13))))) as process:
        while process.poll() is None:
            db = aerodb.open("wing.aerodb")
            counts.append(len(db.log))
            time.sleep(0.02)  # The run needs a core too.
            assert db.lookup(alpha=2, reynolds=1e5)["cl"] == pytest.approx(
                db.predict(alpha=2, reynolds=1e5)["cl"], abs=1e-3
            )
    assert counts == sorted(counts) and len(set(counts)) > 2


@pytest.mark.slow
def test_a_full_disk_is_an_error_and_loses_nothing(prefect):
    """A limit on file size makes writes fail as a full disk does, and needs no root."""
    aerodb.run(wing_study())

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))

    with started("run", wing_study(alpha=str(list(range(-4, 13)))), preexec_fn=limit) as process:
        _, err = process.communicate(timeout=120)
    assert (
        (process.returncode, len(stored())) == (1, 27)
        and "cannot be written" in err
        and "Traceback" not in err
    )
    aerodb.run("study.toml")
    assert_complete(51)


@pytest.mark.slow
def test_the_work_outlasts_the_prefect_server(monkeypatch):
    monkeypatch.setenv("WING_SECONDS", "0.2")
    with contextlib.ExitStack() as server:
        url, password, _ = server.enter_context(private_server())
        monkeypatch.setenv("PREFECT_API_URL", url)
        monkeypatch.setenv("PREFECT_API_AUTH_STRING", password)
        with started("run", wing_study(), "--workers", 2) as process:
            wait_until(lambda: len(calls()) > 2)
            server.close()
            _, err = process.communicate(timeout=200)
    assert process.returncode == 0 and "could not be told" in err and "Traceback" not in err, err
    assert_complete(27)


@contextlib.contextmanager
def dask(*words):
    Path("elsewhere").mkdir(exist_ok=True)
    arguments = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(arguments, cwd="elsewhere", env=os.environ, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture
def cluster(prefect, monkeypatch):
    """A real scheduler, and two workers in processes of their own."""
    monkeypatch.setenv("WING_SECONDS", "0.3")
    file = Path("scheduler.json").absolute()
    with dask("scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file):
        address = wait_until(lambda: file.exists() and re.search(r"tcp://[\d.:]+", file.read_text()))[0]
        worker = ("worker", address, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0")
        with dask(*worker) as first, dask(*worker) as second:
            yield address, [first, second]


@pytest.mark.slow
def test_a_dask_worker_killed_mid_case_is_not_a_solver_failure(cluster):
    address, workers = cluster
    with started("run", wing_study(more=f'[execution]\naddress = "{address}"')) as process:
        wait_until(lambda: len(calls()) > 3 or process.poll() is not None)
        victim = max(workers, key=lambda worker: len(descendants(worker)))
        children = descendants(victim)
        victim.kill()
        _, err = process.communicate(timeout=200)
    assert process.returncode == 0 and "Traceback" not in err, err
    assert_complete(27)
    assert children and not any(map(is_alive, children))


def test_xfoil_on_dask_needs_no_shared_disk(xfoil, cluster):
    Path("own.dat").write_text(load_airfoil("naca2412", Path()).selig_text())
    Path("study.toml").write_text(f"""
        solver = {{ kind = "xfoil", airfoil = "own.dat" }}
        envelope = {{ alpha = [0, 2, 4], reynolds = [5e5, 1e6] }}
        sampling = {{ method = "grid" }}
        execution = {{ address = "{cluster[0]}" }}
    """)
    with started("run", "study.toml") as process:
        wait_until(Path("study.aerodb/manifest.json").exists)
        Path("own.dat").unlink()
        assert process.wait(200) == 0, process.stderr.read()
    assert aerodb.open("study.aerodb").lookup(alpha=4, reynolds=1e6)["cl"] == pytest.approx(0.7146, abs=1e-3)
