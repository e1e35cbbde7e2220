"""Simulated tunnel campaigns, whose run matrix is known. Nothing is fitted, so many can be tried."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from aerodb.importing import importer
from aerodb.storage.manifest import Manifest

SEEDS = range(4)
UP = np.arange(-4.0, 21)


@pytest.fixture(autouse=True)
def _no_fit(monkeypatch):
    monkeypatch.setattr(importer, "refit_if_stale", lambda *_: None)
    monkeypatch.setattr(aerodb.Database, "report", lambda _: None)


def sweep(random, angles=UP[:17], reynolds=1e6, stall=15.5, lift=0.0, **columns):
    """One run of a wing that stalls abruptly at ±`stall`, as a tunnel records it."""

    def noise(size):
        return random.normal(0, size, len(angles))

    alpha = np.round(angles + noise(0.03), 2)
    stalled = np.abs(alpha) > stall
    rows = {
        "alpha": alpha,
        "Re": np.round(reynolds * (1 + noise(0.004)), -2),
        "CL": np.where(stalled, 0.8 * np.sign(alpha), 0.1 * alpha) + lift + noise(0.004),
        "CD": (0.01 + 1e-4 * alpha**2 + 0.15 * stalled) * (1e6 / reynolds) ** 0.2 * (1 + noise(0.01)),
    }
    return pd.DataFrame(rows).round(5).assign(**columns)


def saved(name, *sweeps):
    pd.concat(sweeps).to_csv(name, index=False)
    return name


def axes(data, **options):
    aerodb.import_data(data, "db", **options)
    return {axis.name: list(axis.breakpoints) for axis in Manifest.read(Path("db")).envelope.axes}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_run_matrix_is_recovered_in_any_order(seed):
    random = np.random.default_rng(seed)
    levels = sorted(random.choice([2e5, 3e5, 5e5, 1e6, 3e6], random.integers(1, 4), replace=False))
    angles = np.arange(-4, 12.1, random.choice([0.5, 1, 2]))
    rows = pd.concat(sweep(random, angles, level) for level in levels for _ in range(3))
    found = axes(rows.sample(frac=1, random_state=seed) if seed % 2 else rows)
    assert found["alpha"] == pytest.approx(angles, abs=0.06) and found["reynolds"] == levels
    assert len(aerodb.open("db").runs) == len(rows)
    assert Manifest.read(Path("db")).interpretation.scatter["cl"] == pytest.approx(0.004, rel=0.4)


@pytest.mark.parametrize("seed", SEEDS)
def test_clean_and_scattered_tables_are_left_alone(seed):
    random = np.random.default_rng(seed)
    grid = {"alpha": np.unique(random.integers(-40, 80, 12) / 4), "beta": [0, 0.1], "mach": [0.78, 0.79, 0.8]}
    rows = pd.MultiIndex.from_product(grid.values(), names=grid).to_frame(index=False)
    if seed % 2:
        rows = pd.DataFrame(random.uniform([-5, -5, 0.2], [15, 5, 0.8], (60, 3)).round(4), columns=list(grid))
    rows = rows.assign(cl=0.1 * rows.alpha * (1 + rows.mach), cy=-0.01 * rows.beta)
    db = aerodb.import_data(rows, "db")
    pd.testing.assert_frame_equal(db.runs[rows.columns], rows, check_dtype=False)
    assert db.inputs == list(grid) and not Manifest.read(db.path).interpretation.notes


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_imports_changes_nothing(seed):
    random = np.random.default_rng(seed)
    runs = [sweep(random, reynolds=level) for level in (5e5, 5e5, 1e6)]
    together = aerodb.import_data(runs, "together")
    for place in random.permutation(3):
        apart = aerodb.import_data(runs[place], "apart")
    assert Manifest.read(apart.path).envelope == Manifest.read(together.path).envelope
    assert sorted(apart.runs["cl"]) == sorted(together.runs["cl"])


@pytest.mark.parametrize("filler", [-999, 9999, -99.99, 1e30, 0])
def test_fillers_anywhere_are_left_out(filler, caplog):
    rows = sweep(np.random.default_rng(1))
    rows.loc[[0, 9], ["CL", "CD"]] = filler
    db = aerodb.import_data(saved("run.csv", rows), "db")
    assert db.runs["cl"].tolist() == rows["CL"].drop([0, 9]).tolist() and "lines 2, 11" in caplog.text


def test_one_dead_channel_keeps_the_rest_of_its_row():
    rows = sweep(np.random.default_rng(2))
    rows.loc[14:, "CD"] = -999
    runs = aerodb.import_data(rows, "db").runs
    assert (runs["cl"].count(), runs["cd"].count()) == (17, 14)


def test_wind_off_zeros_are_left_out():
    rows = sweep(np.random.default_rng(3), lift=0.2)
    tare = rows[:1] * 0
    assert axes(saved("run.csv", tare, rows, tare))["reynolds"] == [1e6]
    assert len(aerodb.open("db").log) == len(rows)


def test_a_true_zero_stays():
    rows = pd.DataFrame({"alpha": UP[:9], "CL": 0.1 * UP[:9], "CD": 1e-4 * UP[:9] ** 2})
    assert len(aerodb.import_data(rows, "db").runs) == 9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_hidden_setting_is_refused_and_the_advice_works(seed, command):
    random = np.random.default_rng(seed)
    runs = [
        sweep(random, UP[:17:2] + random.uniform(0, 1), lift=0.02 * gap, Run=run, Gap=gap)
        for run, gap in enumerate((0, 10, 20))
    ]
    with pytest.raises(InputError, match="different 'Gap'"):
        aerodb.import_data(saved("runs.csv", *runs), "db")
    said = command("import", "runs.csv", "--out", "db", code=2).err
    assert not Path("db").exists()
    command("import", "runs.csv", "--out", "db", *shlex.split(re.search(r"Give (--.*?)\. If", said)[1]))
    assert [name.lower() for name in aerodb.open("db").inputs] == ["alpha", "gap"]


def test_configurations_are_not_averaged():
    random = np.random.default_rng(4)
    runs = sweep(random, Config="clean"), sweep(random, lift=0.4, Config="landing")
    with pytest.raises(InputError, match="Split the file by 'Config'"):
        aerodb.import_data(saved("runs.csv", *runs), "db")


def test_a_file_that_disagrees_with_the_database_is_refused():
    random = np.random.default_rng(5)
    aerodb.import_data(saved("monday.csv", sweep(random)), "db")
    aerodb.import_data(saved("tuesday.csv", sweep(random)), "db")
    with pytest.raises(InputError, match="flap_on.csv: is at the same conditions as monday.csv"):
        aerodb.import_data(saved("flap_on.csv", sweep(random, UP[:17] + 0.5, lift=0.3)), "db")
    assert len(aerodb.open("db").log) == 34


def test_housekeeping_columns_are_not_hidden_inputs(caplog):
    random = np.random.default_rng(6)
    runs = [
        sweep(random, Run=run, Point=range(17), Tt=random.normal(293, 0.3, 17).round(1), Operator=name)
        for run, name in enumerate("ABA")
    ]
    assert len(axes(saved("runs.csv", *runs))["alpha"]) == 17
    assert not [record for record in caplog.records if "averaged" in record.message]


@pytest.mark.parametrize("seed", SEEDS)
def test_loops_at_both_stalls_and_two_speeds(seed):
    random = np.random.default_rng(seed)
    out, back = np.arange(0.0, 21), np.arange(19.0, 0, -1)
    legs = [(out, 15.5), (back, 11.5), (-out, 15.5), (-back, 11.5)]
    name = saved("run.csv", *(sweep(random, a, level, stall) for level in (5e5, 1e6) for a, stall in legs))
    for branch, lift in ((None, 1.4), ("returning", 0.8), (None, 0.8)):
        runs = aerodb.import_data(name, "db", branch=branch).runs
        assert runs["cl"][(runs["alpha"].abs() - 14).abs() < 0.3].abs().tolist() == pytest.approx(
            [lift] * 4, abs=0.03
        )


def test_up_and_down_may_be_two_files():
    random = np.random.default_rng(7)
    files = saved("up.csv", sweep(random, UP)), saved("down.csv", sweep(random, UP[::-1], stall=11.5))
    runs = aerodb.import_data(sorted(files), "db").runs
    assert set(runs["origin"][runs["alpha"].between(11.5, 15.5)]) == {"up.csv"}


def test_up_and_down_without_stall_are_repeats():
    random = np.random.default_rng(8)
    db = aerodb.import_data(saved("run.csv", sweep(random), sweep(random, UP[15::-1])), "db")
    assert len(db.runs) == 33 and not db.log["sweep_branch"].any()


def test_check_points_after_a_sweep_are_repeats():
    random = np.random.default_rng(9)
    assert len(axes(saved("run.csv", sweep(random), sweep(random, np.array([4.0, 0]))))["alpha"]) == 17


def test_mach_and_reynolds_of_one_tunnel_move_together():
    random = np.random.default_rng(10)
    runs = [
        sweep(random, reynolds=6e6 * mach, Mach=(mach + random.normal(0, 0.001, 17)).round(4))
        for mach in (0.3, 0.5, 0.7)
    ]
    found = axes(saved("runs.csv", *runs))
    assert found["mach"] == [0.3, 0.5, 0.7] and "reynolds" not in found


def test_sideslip_sweeps_at_measured_angles_of_attack():
    random = np.random.default_rng(11)
    plan = np.array([(alpha, beta) for alpha in (0, 4, 8) for beta in range(-10, 11, 2)])
    alpha, beta = (plan + random.normal(0, 0.03, plan.shape)).round(2).T
    found = axes(pd.DataFrame({"alpha": alpha, "beta": beta, "CL": 0.1 * alpha, "CY": -0.01 * beta}))
    assert found["alpha"] == [0, 4, 8] and found["beta"] == pytest.approx(range(-10, 11, 2), abs=0.06)


def test_a_stated_deviation_is_the_noise():
    runs = aerodb.import_data(sweep(np.random.default_rng(12), CL_std=0.02), "db").runs
    assert (runs["cl_noise"] == 0.02).all()


def test_as_is_changes_nothing():
    random = np.random.default_rng(13)
    rows = pd.concat([sweep(random, UP), sweep(random, UP[::-1], stall=11.5)])
    db = aerodb.import_data(rows, "db", as_is=True)
    assert db.inputs == ["alpha", "reynolds"] and db.runs["reynolds"].tolist() == rows["Re"].tolist()


def test_an_unknown_branch_is_refused():
    with pytest.raises(InputError, match="branch.*leaving"):
        aerodb.import_data(sweep(np.random.default_rng(0)), "db", branch="up")


def test_the_zeros_of_a_table_round_the_circle_stay():
    lift = pd.DataFrame({"alpha": [-180, -170, -160, -90, -20, -10, 0, 5, 20, 90, 160, 170, 180]})
    lift["cl"] = [0, 0.75, 0.65, 0, -0.7, -1, 0, 0.55, 0.7, 0, -0.65, -0.75, 0]
    drag = pd.DataFrame({"alpha": [-175, -60, -3, 3, 60, 175], "cd": [0.05, 1.4, 0.01, 0.01, 1.4, 0.05]})
    assert aerodb.import_data(lift, "lift").runs["cl"].count() == 13
    assert aerodb.import_data(pd.concat([lift, drag]), "both").runs["cl"].count() == 13


def test_every_sweep_of_a_loop_is_put_on_its_branch():
    random = np.random.default_rng(14)
    ups, downs = ([sweep(random, UP[::way], stall=at) for _ in "ab"] for way, at in ((1, 15.5), (-1, 11.5)))
    log = aerodb.import_data(saved("run.csv", *ups, *downs), "db").log
    assert log["sweep_branch"][log["alpha"].round() == 14].tolist() == ["leaving"] * 2 + ["returning"] * 2


@pytest.mark.parametrize("settings", [(0, 5), ("off", "on")])
def test_a_setting_of_small_effect_is_not_averaged_unsaid(settings, caplog):
    random = np.random.default_rng(15)
    aerodb.import_data(pd.concat(sweep(random, Vanes=each) for each in settings), "db")
    assert "different 'Vanes' agree as closely as repeats do" in caplog.text


def test_pitch_and_pause_samples_are_one_sweep():
    assert axes(sweep(np.random.default_rng(16), np.repeat(UP[:17:2], 5)))["alpha"] == list(UP[:17:2])
