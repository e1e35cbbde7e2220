"""Whole aircraft from `aerodb init` to JSBSim: the time of each stage, and the model against its solver."""

import os
import resource
import shutil
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
from work import ROOT, WORK, figures

import aerodb

sys.path.insert(0, str(ROOT))
from tests.aircraft import geometry_file
from tests.formats.simulator import LOADS, Simulator, avl_glide, load_errors, paired, random_states
from tests.solvers.lattice.vehicles import lattice

STATES = 100
REACH = {"beta": 15, "p_hat": 0.1, "q_hat": 0.02, "r_hat": 0.1}
REGIMES = {
    "cruise": ((-4, 8), 1 / 3),
    "gentle stall": ((8, 25), 1 / 3),
    "violent stall": ((8, 25), 1),
    "deep stall": ((25, 90), 1),
}


def cpu_seconds():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def timed_path(name, geometry, solver):
    """Run the user's commands in a new folder, and then fly for a minute."""
    home = WORK / "simulator" / solver / name
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir(parents=True)
    folder = home / "sim/aircraft" / name

    def command(*words):
        done = subprocess.run(
            [sys.executable, "-m", "aerodb", *words], cwd=home, capture_output=True, text=True
        )
        assert not done.returncode, done.stderr

    stages = {
        "init": lambda: command("init", geometry, "--solver", solver),
        "run": lambda: command("run", "study.toml", "--out", "db"),
        "export": lambda: command("export", "db", "--to", folder, "--format", "jsbsim-aircraft"),
        "fly 60 s": lambda: Simulator(folder).fly(60),
    }
    times = {}
    for stage, run in stages.items():
        before = np.array([time.perf_counter(), cpu_seconds()])
        run()
        times[stage] = np.array([time.perf_counter(), cpu_seconds()]) - before
    times["all"] = sum(times.values())
    print(
        f"{name} in {solver}, seconds (CPU):",
        ", ".join(f"{at} {wall:.1f} ({cpu:.1f})" for at, (wall, cpu) in times.items()),
    )
    return aerodb.open(home / "db"), folder


def against_avl(database, folder, geometry):
    errors = 100 * load_errors(folder, geometry, random_states(database, STATES, seed=7))
    print(f"  {' / '.join(LOADS)}, largest miss in % of range: {figures(errors.max(axis=0))}")

    simulator = Simulator(folder)
    roots, (_, _, wanted) = simulator.roots(), avl_glide(geometry, simulator)
    usual = paired(avl_glide(geometry, simulator, apparent_mass=True)[2], wanted)
    for found, root, with_air in zip(paired(roots, wanted), wanted, usual):
        if root.imag >= 0:
            print(
                f"  root {found:.4g}: AVL {root:.4g}, miss {abs(found / root - 1):.2%}; "
                f"with apparent mass {with_air:.4g}"
            )
    # The glide is compared where it has come to, in thicker air.
    speed, angle, _ = avl_glide(geometry, simulator.fly(60))
    print(
        f"  after 60 s: {simulator.speed:.4g} m/s ({simulator.speed / speed - 1:+.2%}), "
        f"{simulator.glide_angle:.4g} degrees ({simulator.glide_angle / angle - 1:+.2%})"
    )


def against_lattice(database, geometry):
    """Give the worst output's RMS error in each regime, as a share of its range there."""
    options = tomllib.loads(database.path.with_name("study.toml").read_text())["solver"]
    loads = lattice(geometry, mass=str(geometry.with_suffix(".mass")), speed=options["speed"])
    random, errors = np.random.default_rng(7), []
    for name, (alphas, share) in REGIMES.items():
        sizes = {
            axis.name: REACH.get(axis.name, axis.high) for axis in database._view.fitted.envelope.varying
        }
        states = {axis: share * random.uniform(-size, size, 1000) for axis, size in sizes.items()}
        states["alpha"] = random.uniform(*alphas, 1000)
        truth = loads(**states)
        shares = np.sqrt(((pd.DataFrame(database.lookup(**states)) - truth) ** 2).mean()) / np.ptp(
            truth, axis=0
        )
        errors.append(f"{name} {shares.max():.1%}")
    print(f"  {len(database.runs)} runs; {', '.join(errors)}")


if __name__ == "__main__":
    samples = Path(os.environ["AERODB_SAMPLES"])
    files = {name: geometry_file(samples, name) for name in ("supra", "bd")}
    files |= {path.stem: path for path in ROOT.glob("examples/**/*.avl")}
    for name in sys.argv[1:] or files:
        against_lattice(timed_path(name, files[name], "lattice")[0], files[name])
        print(f"  {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6:.2f} GB at the most so far")
        against_avl(*timed_path(name, files[name], "avl"), files[name])
