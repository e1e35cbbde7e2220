"""A colleague's runs, and the small difference between two configurations."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc

import aerodb

ENVELOPE = {"mach": {"min": 0.3, "max": 3, "points": 28}, "alpha": {"min": 0, "max": 16, "points": 5}}


def study(function, **sections):
    solver = {"kind": "python", "function": f"missile:{function}"}
    return {"name": function, "outputs": ["ca", "cn"], "solver": solver, "envelope": ENVELOPE} | sections


def test_an_increment_is_found_from_fifteen_pairs(missile):
    clean = aerodb.run(study("clean", sampling={"budget": 40}), workers=1)
    pod = aerodb.run(
        study("with_pod", sampling={"budget": 15}, low_fidelity={"database": "clean.aerodb"}), workers=1
    )
    assert len(pod.runs.merge(clean.runs, on=["mach", "alpha"])) == 15
    assert (pod.cube["ca"] - clean.cube["ca"]).values == pytest.approx(0.005, rel=0.2)
    # The increment is known far better than either configuration, and the error bars must not mix those up.
    between = {"mach": np.linspace(0.35, 2.95, 30), "alpha": 7}
    assert pod.std(**between)["ca"] == pytest.approx(clean.std(**between)["ca"], rel=0.05, abs=1e-4)
    assert pod.status()["error"]["rmse"]["ca"] > 0.1 * clean.status()["error"]["rmse"]["ca"]


def test_a_colleagues_runs_keep_their_provenance_on_our_reference(missile, command):
    def grid(function, x, machs):
        reference = {"area": 0.0314, "chord": 0.2, "span": 0.2, "moment_point": [x, 0, 0]}
        envelope = {"mach": machs, "alpha": [0, 8, 16]}
        more = {
            "outputs": ["ca", "cn", "cm"],
            "sampling": {"method": "grid"},
            "surrogate": {"model": "kriging"},
        }
        return aerodb.run(study(function, reference=reference, envelope=envelope, **more))

    ours, theirs = grid("clean", 1.5, [1.5, 2, 2.5]), grid("about_another_point", 1.7, [1.7, 1.8])
    theirs.cases.reject(mach=1.7, alpha=16, why="a bad mesh")
    theirs.release("v1")
    command("import", f"{theirs.path}@v1", "--out", ours.path)
    db = aerodb.open(ours.path)
    merged = db.cases.show(mach=1.8, alpha=8)
    assert merged["outputs"]["cm"] == pytest.approx(missile.clean(1.8, 8)["cm"]) and len(db.runs) == 9 + 5
    original = theirs.cases.show(mach=1.8, alpha=8)
    assert (merged["origin_id"], merged["seconds"]) == (str(original["id"]), original["seconds"])
    assert merged["origin"].endswith("@v1") and merged["program_version"] == original["program_version"]
    assert "about_another_point@v1, by Python function" in db.report().read_text()
    assert "(1.7, 0, 0)" in grid("clean", 1.5, [1.5, 2, 2.5]).report().read_text()


def test_configurations_on_a_text_axis_are_increments_too_and_one_with_no_run_gets_no_answer(missile):
    points = (qmc.Sobol(2, rng=1).random(32) * [2.7, 16] + [0.3, 0]).round(3)
    rows = [("clean", *point) for point in points] + [("two pods", *point) for point in points[:15]]
    pd.DataFrame(rows, columns=["config", "mach", "alpha"]).to_csv("matrix.csv", index=False)
    envelope = ENVELOPE | {"config": ["clean", "pod", "two pods"]}
    db = aerodb.run(study("configured", envelope=envelope, outputs=["ca"], sampling={"matrix": "matrix.csv"}))
    axial = db.cube["ca"]
    assert (axial.sel(config="two pods") - axial.sel(config="clean")).values == pytest.approx(0.011, rel=0.2)
    slopes = db.gradient(config=["clean", "two pods"], mach=2, alpha=8)["ca"]["alpha"]
    step = np.diff(db.predict(config="clean", mach=2, alpha=[7.99, 8.01])["ca"]).item()
    assert slopes == pytest.approx(step / 0.02, rel=0.01)
    with pytest.raises(aerodb.InputError, match="At config pod, .* there is no data"):
        db.predict(config="pod", mach=2, alpha=8)
