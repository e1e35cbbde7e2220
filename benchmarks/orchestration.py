"""What a run costs besides its solver, on a running `aerodb server`. Arguments choose among the parts."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from functions import solver_function
from peers import timed
from work import WORK, study

import aerodb
from aerodb.flows.prefect_server import lasting_server
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import with_log_columns
from aerodb.storage.run_writer import RunWriter
from aerodb.study.study import load_study

SLEEPER = """
import math, os, random, time

def solve(a, b):
    started = time.time()
    time.sleep(float(os.environ["SECONDS_A_CASE"]) * 10 ** random.Random(a).random())
    with open("times", "a") as times:
        times.write(f"{started} {time.time()}\\n")
    return {"y": math.sin(5 * a) * b}
"""


def run(name, text, *words):
    shutil.rmtree(WORK / f"{name}.aerodb", ignore_errors=True)
    command = [sys.executable, "-m", "aerodb", "run", study(name, text), *words]
    seconds = timed(lambda: subprocess.run(command, cwd=WORK, check=True, capture_output=True))[1]
    return aerodb.open(WORK / f"{name}.aerodb"), seconds


def sleeping(budget, seconds, workers):
    """When each case started and ended, counted from the command."""
    (WORK / "sleeper.py").write_text(SLEEPER)
    (WORK / "times").unlink(missing_ok=True)
    os.environ["SECONDS_A_CASE"], started = str(seconds), time.time()
    text = f"""outputs = ["y"]
        solver = {{ kind = "python", function = "sleeper:solve" }}
        envelope = {{ a = [0, 1], b = [0, 1] }}
        sampling = {{ budget = {budget} }}"""
    run("sleeper", text, "--workers", str(workers))
    return np.loadtxt(WORK / "times") - started


def busy():
    starts, ends = sleeping(320, 1, 16).T
    share = (np.minimum(ends, starts.max()) - starts).sum() / (16 * (starts.max() - starts.min()))
    print(f"16 workers, adaptive, cases of 1 to 10 s: {share:.1%} busy until the last case starts")


def two_workers():
    text = """solver = { kind = "xfoil", airfoil = "naca2412" }
        sampling = { method = "grid" }
        envelope.alpha = { min = -4, max = 14, points = 37 }
        envelope.reynolds = { min = 5e5, max = 3e6, points = 20 }"""

    def span_and_work(workers):
        runs = run("pair", text, "--workers", str(workers))[0].runs
        return (runs["finished"].max() - runs["finished"].min()).total_seconds(), runs["seconds"].sum()

    # XFOIL's own speed drifts, and the server stalls the workers in some runs and not in others.
    alone, _ = span_and_work(1)
    for together, work in (span_and_work(2) for _ in range(3)):
        print(
            f"XFOIL grid: {alone:.1f} s on one, {together:.1f} s on two ({alone / together:.2f} x), "
            f"which are {work / (2 * together):.0%} busy"
        )


def large_grid():
    text = """solver = { kind = "neuralfoil", airfoil = "naca2412" }
        sampling = { method = "grid" }
        [envelope]
        alpha = { min = -5, max = 20, points = 100 }
        reynolds = { min = 1e5, max = 1e7, points = 50, scale = "log" }
        flap_deflection = { min = -10, max = 10, points = 20 }"""
    db, total = run("grid", text)
    solving = (db.runs["finished"].max() - db.runs["finished"].min()).total_seconds()
    envelope = load_study(WORK / "grid.toml").envelope
    solve = solver_function("naca2412", envelope)
    solve(envelope.grid()[:9])
    bare = timed(lambda: [solve(part) for part in np.split(envelope.grid(), 20)])[1]
    command = [sys.executable, "-m", "aerodb", "report", db.path]
    page = timed(lambda: subprocess.run(command, check=True, capture_output=True))[1]
    print(
        f"100,000 NeuralFoil cases: solved and stored in {solving:.1f} s, the solver alone {bare:.1f} s "
        f"({solving / bare:.2f} x); {total:.0f} s in all; the report alone {page:.1f} s, "
        f"{(db.path / 'report.html').stat().st_size / 1e6:.1f} MB"
    )


def long_log():
    shutil.rmtree(folder := WORK / "long.aerodb", ignore_errors=True)
    path = study("long", "solver = {}\nenvelope = { a = [0, 1], b = [0, 1] }")
    manifest, writer = Manifest("long", load_study(path).envelope, ["y"]).write(folder), RunWriter(folder)
    for seed in range(200):
        rows = pd.DataFrame(np.random.default_rng(seed).random((5000, 3)), columns=["a", "b", "y"])
        writer.append(with_log_columns(rows, manifest))
    print("a log of {:,} rows opens in {:.1f} s".format(*timed(lambda: len(aerodb.open(folder).runs))))


if __name__ == "__main__":
    os.environ.update(lasting_server.NO_ANALYTICS, AERODB_HOME=str(WORK / "home"))
    lasting_server.start(0)
    try:
        for job in (busy, two_workers, large_grid, long_log):
            if job.__name__ in sys.argv or len(sys.argv) == 1:
                job()
    finally:
        lasting_server.stop()
