"""Build-ups of two aircraft: their size, cost, and error against the surrogate and against AVL itself."""

import os
import sys
import time
from pathlib import Path

import numpy as np
from work import ROOT, WORK, figures, rms

import aerodb
from aerodb.estimation.tabulator import Tabulator
from aerodb.estimation.view import open_view

sys.path.append(str(ROOT))
from tests.aircraft import aircraft_study, ask_avl, build_database, geometry_file

SAMPLES = Path(os.environ["AERODB_SAMPLES"])
RUNS, CHECKS = 200, 60
# Each new Mach number costs AVL a new matrix, so there are few.
MORE_AXES = {
    "supra": {"mach": {"values": [0, 0.2, 0.4, 0.6], "discrete": True}, "flap": {"min": -5, "max": 10}},
    "b737": {
        "mach": {"values": [0.2, 0.5, 0.65, 0.78], "discrete": True},
        "flap": {"min": 0, "max": 15},
        "slat": {"min": 0, "max": 15},
    },
}


def database(name):
    if not (WORK / f"{name}-build-up" / "models").exists():
        study = aircraft_study(SAMPLES, name, RUNS)
        study["envelope"] |= MORE_AXES[name]
        build_database(study, WORK / f"{name}-build-up")
    return open_view(WORK / f"{name}-build-up")


def random_points(envelope, count, seed):
    return envelope.from_unit(np.random.default_rng(seed).random((count, len(envelope.varying))))


def from_avl(name, reader, points):
    if not (kept := WORK / f"{name}-build-up.npy").exists():
        answers = ask_avl(geometry_file(SAMPLES, name), reader.manifest.envelope.cases(points))
        np.save(kept, [[answer[output] for output in reader.outputs] for answer in answers])
    return np.load(kept)


def report(label, misses, ranges):
    largest = 100 * np.abs(misses).max(axis=0) / ranges
    print(f"  {label}, % of range: RMS {figures(100 * rms(misses) / ranges)}; largest {figures(largest)}")


def measure(name):
    reader = database(name)
    envelope, points = reader.manifest.envelope, random_points(reader.manifest.envelope, 20_000, 1)
    wanted = reader.model(points)
    started = time.process_time()
    build_up = Tabulator(reader.manifest, reader.runs, reader.model).build_up()
    sizes = [term.values.size for terms in build_up.terms.values() for term in terms]
    print(f"{name}, {len(reader.inputs)} axes, {', '.join(reader.outputs)}")
    print(f"  {len(sizes)} tables, {sum(sizes)} cells, {time.process_time() - started:.1f} CPU s")
    ranges = np.array([error.range for error in build_up.errors.values()])
    for figure in ("largest", "at_corners"):
        stated = np.array([getattr(error, figure) for error in build_up.errors.values()])
        print(f"  stated {figure}, % of range: {figures(100 * stated / ranges)}")
    report("against the surrogate", build_up(points) - wanted, ranges)
    checks = points[:CHECKS][np.argsort(points[:CHECKS, reader.inputs.index("mach")])]
    report("against AVL", build_up(checks) - from_avl(name, reader, checks), ranges)

    steady = np.where(np.isin(envelope.names, ["alpha", "mach"]), points[:500], 0)
    drag = [function(steady)[:, reader.outputs.index("cd")] for function in (build_up, reader.model)]
    print(f"  drag with neutral controls, largest error: {np.abs(drag[0] / drag[1] - 1).max():.2%} of itself")

    db, point = aerodb.open(reader.folder), envelope.cases(points[:1])[0]
    db.lookup(**point)
    started = time.process_time()
    for _ in range(10_000):
        db.lookup(**point)
    print(f"  one lookup: {(time.process_time() - started) * 100:.0f} microseconds")


if __name__ == "__main__":
    for name in sys.argv[1:] or MORE_AXES:
        measure(name)
