"""A table in is the same table out."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import aerodb
from aerodb.estimation.cube import build_cube
from aerodb.estimation.fitting import fit_rows
from aerodb.estimation.own_tables import best_values, own_tables
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import with_log_columns
from aerodb.study.envelope import Axis, Envelope
from aerodb.tables.cell_sources import CellSource, is_unsupported, least_trusted, source_names

CASES = Path(__file__).parents[1] / "cases" / "import"


def imported(rows, axes=("alpha", "mach")):
    """Give the manifest, runs and model of some rows, as an import would make them."""
    frame = pd.DataFrame(rows, dtype=float)
    envelope = Envelope(tuple(Axis(name, tuple(np.unique(frame[name]))) for name in axes))
    manifest = Manifest("test", envelope, [name for name in frame if name not in axes])
    runs = with_log_columns(frame, manifest, origin="test.csv")
    return manifest, runs, fit_rows(manifest, runs, {"model": "rbf"})


def sweeps(alphas_by_mach):
    return [
        {"alpha": alpha, "mach": mach, "cl": np.sin(alpha / 8) + mach}
        for mach, alphas in alphas_by_mach.items()
        for alpha in alphas
    ]


def test_a_deck_whose_tables_have_their_own_angles_keeps_each_lookup():
    db = aerodb.import_data(CASES / "own_grids.c81", "deck.aerodb")
    cells = db.cube.sel(alpha=[-60, -45, -30], mach=0.4)
    assert cells["cl"].values == pytest.approx([-0.75, -1.1, -0.92])
    assert cells["cd"].values == pytest.approx([1.51, 1.01, 0.51])
    assert list(source_names(cells["cl_source"])) == ["interpolated", "solved", "interpolated"]
    assert db.predict(alpha=[-60, -30], mach=0.1)["cl"] == pytest.approx([-0.75, -0.92])
    db.export("fine.csv", set={"mach": 0.1}, breakpoints={"alpha": [-90, -17]})
    assert pd.read_csv("fine.csv", comment="#")["cl"].tolist() == pytest.approx([-0.05, -1.05])


def test_every_cell_of_a_real_deck_is_its_own_lookup(samples):
    db = aerodb.import_data(samples / "polars/c81/sample1.C81", "deck.aerodb")
    for output in db.outputs:
        own = db.runs.dropna(subset=output).groupby(db.inputs)[output].mean().to_xarray()
        held = {name: db.cube[name].values.clip(*own[name].values[[0, -1]]) for name in db.inputs}
        assert db.cube[output].values == pytest.approx(own.interp(held).values, abs=1e-12)
        alpha, mach = np.meshgrid(
            np.linspace(-180, 180, 77), np.linspace(*db.cube["mach"].values[[0, -1]], 13)
        )
        assert db.predict(alpha=alpha, mach=mach)[output] == pytest.approx(
            db.lookup(alpha=alpha, mach=mach)[output], abs=1e-9
        )
    assert db.lookup(alpha=-60, mach=0.3)["cl"] == pytest.approx(-0.88, abs=0.005)


def test_an_output_holds_its_edge_beyond_its_own_grid():
    rows = sweeps({0.2: range(5), 0.4: range(5), 0.8: range(5)})
    for row in rows:
        row["cm"] = row["alpha"] * row["mach"] if row["mach"] < 0.5 else np.nan
        row["cd"] = 1 + row["alpha"] if row["mach"] == 0.2 else np.nan
    cube = build_cube(*imported(rows), [[1.5, 2], [0.3, 0.8]])
    assert cube["cm"].values == pytest.approx(np.array([[0.45, 0.6], [0.6, 0.8]]))
    assert cube["cd"].values.tolist() == [[2.5, 2.5], [3, 3]]
    linear = fit_rows(*imported(rows)[:2], {"model": "linear"})
    assert linear([2, 0.8])[0, 1:] == pytest.approx([0.8, 3])
    assert linear.gradient([2, 0.8])[0, 1] == pytest.approx([0.4, 0])


def test_a_spike_in_a_table_is_kept():
    manifest, runs, model = imported(
        {"alpha": range(30), "cl": [0.01, 0.02] * 7 + [9] + [0.01] * 15}, ["alpha"]
    )
    assert build_cube(manifest, runs, model)["cl"][14] == 9
    assert best_values(manifest, runs, model)(np.array([[14.5]])).item() == pytest.approx(4.505)


def test_sweeps_keep_their_own_lookup_and_only_their_gaps_are_holes():
    with_gap = [0, 2, 4, 6, 12, 14, 16]
    manifest, runs, model = imported(sweeps({0.2: with_gap, 0.4: [0, 1, 5, 9, 15, 16]}))
    cube = build_cube(manifest, runs, model).sel(mach=0.2, alpha=[4, 5, 9])
    assert list(source_names(cube["cl_source"])) == ["solved", "interpolated", "surrogate"]
    between = (np.sin(4 / 8) + np.sin(6 / 8)) / 2 + 0.2
    assert cube["cl"].values == pytest.approx([np.sin(4 / 8) + 0.2, between, model([9, 0.2]).item()])


def test_a_failure_on_an_uneven_grid_is_a_hole():
    alphas = [0, 1, 3, 7, 8, 12, 17]
    cube = build_cube(*imported(sweeps({0.2: alphas, 0.4: alphas, 0.6: [0, 1, 3, 8, 12, 17]})))
    assert cube["cl_source"].sel(alpha=7, mach=0.6) == CellSource.SURROGATE


def test_scattered_points_are_no_table():
    alpha, mach = np.random.default_rng(0).random((2, 30))
    manifest, runs, model = imported({"alpha": alpha, "mach": mach, "cl": alpha * mach})
    assert not own_tables(manifest, runs)
    point = np.array([[0.5, 0.5]])
    assert best_values(manifest, runs, model)(point) == model(point)


def test_sources_are_compared_by_trust_and_not_by_number():
    cube = xr.Dataset({"cl_source": ("alpha", [6, 6, 6, 4]), "cd_source": ("alpha", [0, 1, 2, 6])})
    sources = least_trusted(cube, ["cl", "cd"])
    assert sources.tolist() == [6, 1, 2, 4]
    assert is_unsupported(sources).tolist() == [False, False, True, True]
