"""A database with too many cells for a cube, read back from each format by something other than aerodb."""

import json
import shutil
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fastapi.testclient import TestClient
from lxml import etree
from scipy.interpolate import interpn
from scipy.io import loadmat

import aerodb
from aerodb.campaign.plan import Plan
from aerodb.service.app import make_app
from aerodb.storage.manifest import Manifest
from aerodb.study.study import load_study
from tests.formats.consumers import AREA, CHORD, SPAN, Aircraft, imported
from tests.formats.test_export_jsbsim import in_body_axes
from tests.support import GLIDER, LATERAL, glider, wing_table

REFERENCE = {"area": AREA, "span": SPAN, "chord": CHORD, "moment_point": [0, 0, 0]}
NEUTRAL = {name: 0 for name in GLIDER if name not in ("alpha", "mach")}


def states(count, seed):
    random = np.random.default_rng(seed)
    return {
        name: random.uniform(*np.multiply(ends, 1 if count > 99 else 0.9), count)
        for name, ends in GLIDER.items()
    }


POINTS = states(6, 1) | {"mach": np.linspace(0.15, 0.45, 6)}


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    runs, folder = states(120, 0), tmp_path_factory.mktemp("many") / "glider.aerodb"
    return imported(pd.DataFrame(runs | glider(**runs)), folder, model="kriging", reference=REFERENCE)


def looked_up(axes, breakpoints, values):
    return interpn(breakpoints, values, np.column_stack([POINTS[axis] for axis in axes]))


def assert_is_the_lookup(found, db):
    assert set(found) == set(db.outputs)
    for name, values in db.lookup(**POINTS).items():
        assert found[name] == pytest.approx(values, abs=1e-8)


def test_there_is_no_cube_and_the_lookup_is_close(db):
    assert not (db.path / "cube.nc").exists()
    found, one = db.lookup(**POINTS), db.lookup(**{name: float(at[0]) for name, at in POINTS.items()})
    for name, values in glider(**POINTS).items():
        assert found[name] == pytest.approx(values, abs=0.015 * db.build_up.errors[name].range)
        assert one[name] == found[name][0]
    with pytest.raises(aerodb.InputError, match="outside the envelope"):
        db.lookup(alpha=40, mach=0.3, **NEUTRAL)


def test_status_query_and_the_service_use_the_build_up(db, command):
    assert "a build-up of" in command("status", db.path).out
    point = {"alpha": 3, "mach": 0.3, **NEUTRAL}
    wanted = db.lookup(**point)["cd"]
    with closing(TestClient(make_app(db.path.parent, "127.0.0.1", None, True), "http://127.0.0.1")) as client:
        answer = client.get("/models/glider/evaluate", params=point | {"table": True}).json()
        assert answer["cd"] == pytest.approx(wanted, rel=1e-9)
        described = client.get("/models/glider").json()["build_up"]["outputs"]["cd"]
        assert described["max_error"] == db.build_up.errors["cd"].largest
        assert "<sum>" in client.get("/models/glider/table?format=jsbsim").text


def test_jsbsim_flies_the_sum(db):
    aircraft = Aircraft(db.export("t.xml"))
    assert "RMS (largest)" in Path("t.xml").read_text()
    for row in pd.DataFrame(POINTS).to_dict("records"):
        aircraft.at(row["alpha"], row["beta"], row["mach"])
        speed = aircraft.fdm["velocities/vt-fps"] * 0.3048
        sizes = {"p": SPAN, "q": CHORD, "r": SPAN}
        inputs = {f"ic/{k}-rad_sec": row[f"{k}_hat"] * 2 * speed / size for k, size in sizes.items()}
        surfaces = {"left-aileron": "aileron", "elevator": "elevator", "rudder": "rudder"}
        inputs |= {f"fcs/{surface}-pos-deg": row[axis] for surface, axis in surfaces.items()}
        wanted = db.lookup(**row)
        wanted |= in_body_axes(wanted.pop("cl"), wanted.pop("cd"), wanted["cy"], row["alpha"], row["beta"])
        flown = aircraft.at(row["alpha"], row["beta"], row["mach"], properties=inputs)
        assert flown == pytest.approx(wanted, abs=1e-6)


def daveml_outputs(tree, inputs):
    """Evaluate a DAVE-ML file by the standard's rules: lookups first, then sums in the order written."""

    def numbers(node):
        return np.array(node.text.split(","), float)

    lines = {node.get("bpID"): numbers(node.find("{*}bpVals")) for node in tree.iter("{*}breakpointDef")}
    tables = {node.get("gtID"): node for node in tree.iter("{*}griddedTableDef")}
    known = dict(inputs)
    for function in tree.iter("{*}function"):
        table = tables[function.find(".//{*}griddedTableRef").get("gtID")]
        levels = [lines[node.get("bpID")] for node in table.iter("{*}bpRef")]
        values = numbers(table.find("{*}dataTable")).reshape([len(level) for level in levels])
        at = np.column_stack([known[node.get("varID")] for node in function.iter("{*}independentVarRef")])
        known[function.find("{*}dependentVarRef").get("varID")] = interpn(levels, values, at)
    outputs = [node for node in tree.iter("{*}variableDef") if node.find("{*}isOutput") is not None]
    for node in outputs:
        if node.find("{*}calculation/{*}math/{*}apply/{*}plus") is not None:
            known[node.get("varID")] = sum(known[part.text] for part in node.iter("{*}ci"))
    return {node.get("varID"): known[node.get("varID")] for node in outputs}


def test_daveml_is_valid_and_sums_to_the_lookup_and_to_its_check_cases(db, samples):
    tree = etree.parse(db.export("t.dml"))
    grammar = (samples / "exports/DAVEfunc.dtd").read_text()
    # The entities that name MathML's symbols are in files of their own, and none is used.
    mathml = '<!ENTITY % mathml-charent.module "IGNORE">'
    mathml += f'<!ENTITY % mathml2 SYSTEM "{samples}/exports/mathml2.dtd">'
    Path("offline.dtd").write_text(mathml + grammar[grammar.index("<!") :])
    etree.DTD("offline.dtd").assertValid(tree)
    assert_is_the_lookup(daveml_outputs(tree, POINTS), db)
    shots = np.reshape([float(node.text) for node in tree.iter("{*}signalValue")], (-1, 15))
    found = daveml_outputs(tree, dict(zip(db.inputs, shots[:, :9].T)))
    assert np.column_stack(list(found.values())) == pytest.approx(shots[:, 9:], abs=1e-8)


def netcdf_outputs(path):
    found = {}
    with xr.open_dataset(path) as dataset:
        for term in dataset.data_vars.values():
            lines = [dataset[name] for name in term.dims]
            part = looked_up([line.input for line in lines], [line.values for line in lines], term.values)
            found[term.output] = found.get(term.output, 0) + part
        return found, json.loads(dataset.build_up)


def test_netcdf_and_mat_hold_the_tables_and_their_errors(db):
    found, described = netcdf_outputs(db.export("t.nc"))
    assert_is_the_lookup(found, db)
    mat = loadmat(db.export("t.mat"), simplify_cells=True)
    found = {}
    for name, terms in mat["terms"].items():
        for term in np.atleast_1d(terms):
            lines = list(term["breakpoints"]) if term["values"].ndim > 1 else [term["breakpoints"]]
            found[name] = found.get(name, 0) + looked_up(np.atleast_1d(term["axes"]), lines, term["values"])
    assert_is_the_lookup(found, db)
    assert described["cd"]["error"] == mat["errors"]["cd"] == vars(db.build_up.errors["cd"])
    with pytest.raises(aerodb.InputError, match="is a build-up"):
        aerodb.import_data("t.nc", out="again")


def test_the_options_keep_their_meaning(db, command):
    options = [
        "--frame",
        "body",
        "--reference",
        f"area={2 * AREA}",
        "--set",
        "rudder=5,p_hat=0,r_hat=0,aileron=0",
    ]
    options += ["--tolerance", "cx=0.0008", "--breakpoints", "mach=0.15,0.25,0.35,0.4,0.45"]
    command("export", db.path, "--to", "t.nc", *options)
    found, described = netcdf_outputs("t.nc")
    wind = db.predict(**POINTS | {"rudder": 5, "p_hat": 0, "r_hat": 0, "aileron": 0})
    wanted = in_body_axes(wind["cl"], wind["cd"], wind["cy"], POINTS["alpha"], POINTS["beta"])
    assert found["cx"] == pytest.approx(wanted["cx"] / 2, abs=0.0008)
    assert described["cx"]["error"]["tolerance"] == 0.0008
    with xr.open_dataset("t.nc") as dataset:
        machs = [line.values.tolist() for line in dataset.coords.values() if line.input == "mach"]
    assert machs == [[0.15, 0.25, 0.35, 0.4, 0.45]]


def test_a_missed_tolerance_is_a_warning_in_the_file_too(db, command):
    said = command(
        "export",
        db.path,
        "--to",
        "t.xml",
        "--build-up",
        "--set",
        "q_hat=0,p_hat=0,r_hat=0,rudder=0,aileron=0",
        "--tolerance",
        "cd=1e-7",
    )
    assert "MISSES its tolerance in cd" in said.err and "MISSES" in Path("t.xml").read_text()


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_format_of_one_table_takes_a_slice(db, name):
    with pytest.raises(aerodb.InputError, match=r"Export a slice.*set="):
        db.export(name, breakpoints={"alpha": [0, 2, 4]})
    with pytest.raises(aerodb.InputError, match="cannot hold a build-up"):
        db.export(name, set=NEUTRAL, build_up=True)
    assert not Path(name).exists()
    table = (pd.read_csv if name == "t.csv" else pd.read_parquet)(db.export(name, set=NEUTRAL))
    wanted = db.predict(alpha=table["alpha"], mach=table["mach"], **NEUTRAL)
    assert table["cl"].to_numpy() == pytest.approx(wanted["cl"])


def test_a_mirror_makes_lateral_loads_exactly_zero_and_a_lost_build_up_is_made_again(db):
    folder = Path(shutil.copytree(db.path, "copy"))
    replace(Manifest.read(folder), lateral_axes=LATERAL).write(folder)
    (folder / "models/build_up.npz").write_bytes(b"damaged")
    found = aerodb.open(folder).lookup(**POINTS | dict.fromkeys(LATERAL, 0))
    assert not np.any([found["cy"], found["croll"], found["cyaw"]])


@pytest.mark.parametrize("name", ["t.xml", "t.dml", "t.nc", "t.mat", "t.parquet", "t.dat", "t.csv"])
def test_every_export_repeats_the_caveats(name, command):
    folder = imported(wing_table()).path
    replace(Manifest.read(folder), caveats=["There is no stall."]).write(folder)
    assert "There is no stall." in command("export", folder, "--to", name, "--no-extend").err
    assert name in ("t.csv", "t.parquet") or b"There is no stall." in Path(name).read_bytes()


def test_twelve_axes_and_some_fixed_ones_run_on_a_thinned_grid_and_thirteen_are_refused():
    Path("plain.py").write_text("def f(**x):\n    return {'y': x['x0'] * x['x11'] + x['k']}")
    envelope = {f"x{number}": {"min": 0, "max": 1} for number in range(12)} | {"k": 2}
    study = {"solver": {"kind": "python", "function": "plain:f"}, "outputs": ["y"], "envelope": envelope}
    plan = Plan.of(load_study(study | {"sampling": {"method": "grid", "budget": 5000}}), Path("db"))
    assert not plan.manifest.has_cube and len(plan.sampler.design_points()) == 2**12
    with pytest.raises(aerodb.InputError, match="13 axes vary"):
        load_study(study | {"envelope": envelope | {"k": [1, 2]}})


def test_a_small_database_gives_a_build_up_when_asked():
    small = imported(wing_table(), model="rbf")
    aircraft = Aircraft(small.export("t.xml", build_up=True, set={"reynolds": 3e5}))
    assert "This is a build-up" in Path("t.xml").read_text()
    assert aircraft.at(alpha=5)["cm"] == pytest.approx(small.lookup(alpha=5, reynolds=3e5)["cm"], abs=2e-4)


def test_scattered_imported_data_of_many_axes_still_gives_a_cube_and_a_csv(caplog):
    points = np.random.default_rng(0).uniform(size=(40, 12))
    frame = pd.DataFrame(points, columns=list("abcdefghijkl")).add_prefix("knob_")
    inputs = list(frame)
    db = imported(frame.assign(total=points.sum(axis=1)), inputs=inputs, outputs=["total"], model="kriging")
    assert db.lookup(**dict.fromkeys(inputs, 0.5))["total"] == pytest.approx(6, abs=0.05)
    db.export("full.csv")
    assert db.cube["total"].shape == (2,) * 12 and len(pd.read_csv("full.csv", comment="#")) == 2**12
    assert caplog.text.count("only a few breakpoints on each") == 2
