"""Damaged and oversized input gives our own error, and gives it at once."""

import contextlib
import random
import resource
from pathlib import Path

import numpy as np
import pytest

from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.geometry.catalogue import load_airfoil
from aerodb.importing.reading import read_results
from aerodb.sampling import make_sampler
from aerodb.solvers import make_solver
from aerodb.study.study import load_study
from aerodb.support.errors import InputError
from aerodb.surrogates.registry import make_method
from tests.support import ROOT, started, wing_table

PIECES = [
    b"",
    b"\n",
    b"nan",
    b"inf",
    b"-",
    b"1e999",
    b"1e-320",
    b"0",
    b"99999999999",
    b'"',
    b",",
    b";",
    b"\xff",
    b"=",
    b"[",
    b"\0",
    b"true",
]


def damaged(content, count):
    chance = random.Random(0)
    for _ in range(count):
        spoilt = bytearray(content)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(min(len(spoilt), chance.choice([300, 1500, 10**9])) or 1)
            spoilt[at : at + chance.choice([0, 1, 3, 8, 60])] = chance.choice(PIECES)
        yield bytes(spoilt[: chance.randrange(len(spoilt) or 1)] if chance.random() < 0.1 else spoilt)


def readings(content, read, count=60):
    """Give what is read of each damaged copy that is not refused."""
    found = []
    for spoilt in damaged(content, count):
        Path("file").write_bytes(spoilt)
        with contextlib.suppress(InputError):
            found.append(read(Path("file")))
    return found


def check_damage_stays_local(path, options, count=60):
    """A copy is damaged in three places at most, so only a few numbers of any output may be new."""

    def read(file):
        return read_results(file, "cl", options)

    tables = readings(path.read_bytes(), read, count)
    assert len(tables) < count, path
    try:
        clean = read(path)
    except InputError:  # It holds nothing to import.
        return
    # A new word among the headers gives each column after it another's name, which nothing can notice.
    for table in (each for each in tables if set(each.unused) <= set(clean.unused)):
        for name in set(table.outputs) & set(clean.outputs):
            values = table.frame[name].dropna().to_numpy()
            is_known = np.isclose(values[:, None], clean.frame[name].to_numpy(), rtol=1e-9, atol=0).any(
                axis=1
            )
            assert np.isfinite(values).all() and (~is_known).sum() <= 3, (path, name)


def read_study(path):
    study = load_study(path)
    make_solver(study.solver, study.envelope, study.outputs, study.folder)
    make_sampler(study.envelope, study.sampling, study.outputs)
    make_method(study.surrogate)


def test_a_damaged_study():
    text = (ROOT / "docs/study.md").read_text().split("```")[1].removeprefix("toml")
    assert len(readings(text.encode(), read_study, 1000)) < 700


def test_a_damaged_outline():
    clean = load_airfoil("e387", Path())
    outlines = readings(clean.selig_text().encode(), lambda path: load_airfoil(str(path), Path()), 400)
    assert 10 < len(outlines) < 360
    for outline in outlines:
        assert np.ptp(outline.points, axis=0) == pytest.approx(np.ptp(clean.points, axis=0), abs=0.01)


def test_damaged_tables(samples):
    wing_table().to_csv("wing.csv", index=False)
    wing_table().to_parquet("wing.parquet")
    wing_table().to_excel("wing.xlsx", index=False)
    kinds = [
        min(filter(Path.is_file, kind.rglob("*")), key=lambda p: p.stat().st_size)
        for kind in samples.glob("polars/*/")
    ]
    for path in [*Path().glob("wing.*"), *kinds]:
        check_damage_stays_local(path, ReadOptions())


def test_damaged_files_of_other_programs(samples):
    for path in sorted(samples.glob("imports/*/*")):
        # Each reader gets about as many bytes, so that the large files do not take all the time.
        count = min(30, max(8, 300_000 // path.stat().st_size))
        options = ReadOptions(part="1" if path.parent.name in ("datcom", "hawc2", "windio") else None)
        check_damage_stays_local(path, options, count)


AXIS = "{ min = 0, max = 1, points = 100000 }"


@pytest.mark.parametrize(
    ("text", "field"),
    [
        (f"envelope = {{ alpha = {AXIS}, mach = {AXIS} }}", "cells"),
        ("envelope.alpha = { min = 0, max = 1, points = 10000000000 }", "points"),
        (f"outputs = {[f'y{n}' for n in range(64)]}\nenvelope = {{ a = {AXIS}, b = [1, 2, 3, 4] }}", "cells"),
        ("\n".join(f"envelope.x{n} = [0, 1]" for n in range(40)), "axes"),
        ("envelope.alpha = [0, 1]\nsampling.budget = 10000000000", "budget"),
        (f"envelope.alpha = [0, 1]\nsampling.constraints = ['{'(' * 9000}']", "constraints"),
        ("#" * 3_000_000, "MB"),
    ],
    ids=lambda value: value[:12],
)
@pytest.mark.slow
def test_past_a_limit_it_refuses_within_2_gb(text, field):
    Path("study.toml").write_text(f"solver.airfoil = 'naca0012'\n{text}")
    with started(
        "run", "study.toml", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    ) as run:
        _, err = run.communicate(timeout=60)
    assert run.returncode == 2 and field in err and "Traceback" not in err, err
