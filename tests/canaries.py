"""Databases with the word CANARY wherever something private could be, and a search of files for it."""

import io
import json
import re
import socket
import zipfile
import zlib
from base64 import b64decode
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.io
import xarray as xr

import aerodb
from aerodb.storage.manifest import Manifest
from aerodb.storage.saved_model import SavedModel
from aerodb.storage.table_files import write_cube
from aerodb.surrogates.serialization import dump
from tests.aircraft import build_database

SOLVE = """
if [ "$2" = 8 ]; then echo "error: $0 $1 in $PWD on $(uname -n), as canaryuser" >&2; exit 3; fi
awk "BEGIN { print \\"cl =\\", 0.1 * $2, \\"cd =\\", 0.01 + $3 / 1e9 + $4 / 100, \\"cm = -0.05\\" }"
"""
FUNCTION = """
import socket

def solve(alpha, elevator):
    if (alpha, elevator) == (4, 10):
        raise RuntimeError(f"no answer from canaryhost or {socket.gethostname()}: see {__file__}")
    doubt = f"the flow is separated, says {__file__}; canaryuser thinks that it has stalled"
    loads = {"cl": 0.2 + 0.1 * alpha, "cd": 0.03, "cm": 0.04 - 0.01 * alpha - 0.02 * elevator}
    return loads | {"doubt": doubt if alpha > 3 else ""}
"""
FIT = {"sampling": {"method": "grid", "budget": 99}, "surrogate": {"model": "rbf"}}


def private_folder(parent="."):
    folder = Path(parent, "CANARY project", "CANARY runs").absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def command_study(parent="."):
    """A program with a key in each of its commands, which fails at alpha 8 and echoes all that it knows."""
    template = private_folder(parent) / "CANARY-template"
    template.mkdir()
    (template / "solve.sh").write_text(SOLVE)
    solver = {
        "kind": "command",
        "template": str(template),
        "command": "sh solve.sh --licence-key=CANARY-1 {{alpha}} {{reynolds}} {{mach}}",
        "before": ["true --key CANARY-2"],
        "after": [["true", "CANARY-3"]],
        "launcher": "env LICENCE=27000@canaryhost",
        "tolerance": 0.004,
    }
    envelope = {"alpha": [-4, 0, 4, 8, 12], "reynolds": [1e5, 1e6], "mach": [0.1, 0.3]}
    return {"name": "keyed", "solver": solver, "envelope": envelope, **FIT}


def keyed_database(parent):
    database = private_folder(parent) / "keyed.aerodb"
    build_database(command_study(parent), database)
    return database


def anchored_aircraft(parent):
    """A Python function with private words in its errors and doubts, and measurements from a folder."""
    folder = private_folder(parent)
    (folder / "plane.py").write_text(FUNCTION)
    (folder / "study.toml").write_text("""
        name = "plane"
        solver = { kind = "python", function = "plane:solve" }
        envelope = { alpha = [-4, 0, 4, 8, 12], elevator = [-10, 0, 10] }
        reference = { area = 0.5, span = 2, chord = 0.25, moment_point = [0, 0, 0] }
        sampling = { method = "grid", budget = 99 }
        surrogate = { model = "rbf" }
    """)
    build_database(folder / "study.toml", folder / "plane.aerodb")
    alpha = np.arange(-4.0, 17, 2)  # The last two are outside the envelope, which earns a warning.
    pd.DataFrame({"alpha": alpha, "elevator": 0, "cl": 0.18 + 0.1 * alpha}).to_csv(
        folder / "tunnel.csv", index=False
    )
    aerodb.import_data(folder / "tunnel.csv", folder / "plane.aerodb", measured=True)
    return folder / "plane.aerodb"


def as_an_old_release_left_it(database):
    """Put the manifest's whole provenance into the cube and the report, as 0.2.0 did."""
    provenance = json.dumps(json.loads((database / "manifest.json").read_text())["provenance"])
    write_cube(
        xr.load_dataset(database / "cube.nc").assign_attrs(provenance=provenance), database / "cube.nc"
    )
    saved = SavedModel.read(database, Manifest.read(database))
    with (database / "models/surrogate.npz").open("wb") as file:
        dump(replace(saved, is_sound_throughout=False), file)  # It had no such field.
    (database / "report.html").write_text(f"<!doctype html><title>report</title><td>{provenance}")
    assert leaks(database / "cube.nc") and leaks(database / "report.html")


def leaks(content):
    """List the private words in a text, some bytes, a file or a folder, with what stands around them."""
    if isinstance(content, Path) and content.is_dir():
        return [leak for path in content.iterdir() for leak in leaks(path)]
    content = content.read_bytes() if isinstance(content, Path) else content
    content = content.encode() if isinstance(content, str) else content
    private = rb"canary|pytest-of|\bon " + re.escape(socket.gethostname().encode()) + rb"\b"
    return [
        layer[max(0, found.start() - 60) : found.end() + 30]
        for layer in _layers(content)
        for found in re.finditer(private, layer, re.IGNORECASE)
    ]


def _layers(content):
    """Give some bytes, and all that is packed inside them."""
    yield content
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            for name in archive.namelist():
                yield from _layers(archive.read(name))
    elif content.startswith(b"PAR1"):
        frame = pd.read_parquet(io.BytesIO(content))
        yield f"{frame.attrs} {frame.to_csv()}".encode()
    elif content.startswith(b"\x89HDF"):
        cube = xr.load_dataset(content, engine="netcdf4")
        yield f"{cube.attrs} {[each.attrs for each in cube.variables.values()]}".encode()
    elif content.startswith(b"MATLAB"):
        yield str(scipy.io.loadmat(io.BytesIO(content), simplify_cells=True)).encode()
    elif content.startswith(b"<!doctype html>"):
        for data in re.findall(rb"<script>const \w+ = (\{.*?\});</script>", content):
            for key, packed in re.findall(rb'(?:"(\w+)": )?"((?:[A-Za-z0-9+/=]{4}){4,})"', data):
                yield zlib.decompress(b64decode(packed)) if key == b"rays" else b64decode(packed)
