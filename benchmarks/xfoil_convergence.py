"""XFOIL on 765 hard cases: aerodb's sweeps on two workers, beside one plain ASEQ a polar."""

import os
import subprocess
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from aerodb.solvers import make_solver
from aerodb.solvers.xfoil.fpe_shim import preload_environment
from aerodb.study.axes import parse_envelope
from aerodb.support.process import scratch_folder

AIRFOILS = ["dae21", "s1223", "naca0012"]
REYNOLDS = [75e3, 225e3, 375e3, 525e3, 675e3]
ENVELOPE = parse_envelope({"alpha": {"min": -5, "max": 20, "points": 51}, "reynolds": REYNOLDS})


def solver_for(airfoil):
    return make_solver({"kind": "xfoil", "airfoil": airfoil}, ENVELOPE, ["cl", "cd", "cm"], Path())


def plain_polar(solver, reynolds):
    """Converged points, and the seconds it took. A hang counts only up to its last point."""
    script = (
        f"PLOP\nG F\n\nLOAD a.dat\nPANE\nOPER\nVISC {reynolds}\nITER 100\nPACC\np\n\nASEQ -5 20 0.5\n\nQUIT\n"
    )
    with scratch_folder() as folder:
        (folder / "a.dat").write_text(solver.airfoil.selig_text())
        started = time.time()
        try:
            environment = {**os.environ, **preload_environment()}
            subprocess.run(
                "xfoil", input=script.encode(), cwd=folder, env=environment, capture_output=True, timeout=15
            )
            ended = time.time()
        except subprocess.TimeoutExpired:
            ended = (folder / "p").stat().st_mtime
        return len((folder / "p").read_text().splitlines()) - 12, ended - started


def polar(job):
    solver, reynolds = job
    return list(
        solver.solve([case for case in ENVELOPE.cases(ENVELOPE.grid()) if case["reynolds"] == reynolds])
    )


def main():
    jobs = [(solver_for(airfoil), reynolds) for airfoil in AIRFOILS for reynolds in REYNOLDS]
    converged, seconds = np.sum([plain_polar(*job) for job in jobs], axis=0)
    print(f"plain ASEQ, serial: {converged:.0f} of 765 in {seconds:.1f} s")
    started = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        polars = list(pool.map(polar, jobs))
    elapsed = time.perf_counter() - started
    won = Counter(result.method or result.status.value for results in polars for result in results)
    converged = sum(result.status == "converged" for results in polars for result in results)
    print(
        f"aerodb, two workers: {converged} of 765 in {elapsed:.1f} s ({elapsed / seconds:.2f} x); {dict(won)}"
    )

    swept = [(job[0], r) for job, results in zip(jobs, polars) for r in results if r.status == "converged"]
    picks = [swept[index] for index in np.random.default_rng(0).choice(len(swept), 60, replace=False)]
    with ThreadPoolExecutor(2) as pool:
        alone = list(pool.map(lambda pick: next(pick[0].solve([pick[1].case])), picks))
    gaps = np.array(
        [abs(lone.outputs.get("cl", np.nan) - r.outputs["cl"]) for lone, (_, r) in zip(alone, picks)]
    )
    print(f"run alone, {(gaps < 1e-3).sum()} of 60 give the sweep's CL within 0.001; the rest differ by")
    print("   ", gaps[~(gaps < 1e-3)].round(4))


if __name__ == "__main__":
    main()
