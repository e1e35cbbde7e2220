"""Writes a release: the runs that count, the model and the table, with only what may be passed on."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from aerodb.storage.database_reader import DatabaseReader
from aerodb.storage.file_names import file_name, file_names
from aerodb.storage.layout import BUILD_UP, CUBE, LOG, MODEL, SOLVER_BUILD_UP, SOLVER_CUBE, files_stamp
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import fingerprint
from aerodb.storage.run_writer import as_table, by_origin, write_file
from aerodb.storage.saved_model import LOW_FIDELITY_MODEL
from aerodb.storage.sharing import shared_provenance, shared_reader
from aerodb.storage.table_files import read_cube, with_meanings, write_cube
from aerodb.storage.verdicts import verdicts_in
from aerodb.support.files import atomic_write
from aerodb.surrogates.serialization import dump


def freeze(reader: DatabaseReader, folder: Path, inputs: list[Path]) -> None:
    """Fill an empty folder from a database whose model is up to date. `inputs` are files under its cases/."""
    shared = shared_reader(reader)
    manifest, saved = _frozen_manifest(shared.manifest), reader.stored_model
    assert saved
    rows = _frozen_log(shared, manifest)
    write_file(
        folder / LOG / "00000001.parquet", as_table(rows).append_column(ROW_ID, pa.array(rows[ROW_ID]))
    )
    # The model and the cube name their measurements by the files' paths, which are now left out.
    anchored_to = fingerprint(manifest.measurements)
    with atomic_write(folder / MODEL) as partial, partial.open("wb") as file:
        dump(replace(saved, measurements=anchored_to), file)
    for name in (CUBE, SOLVER_CUBE):
        if (reader.folder / name).exists():
            cube = with_meanings(read_cube(reader.folder / name), manifest)
            cube.attrs |= {"measurements": anchored_to} if cube.attrs.get("measurements") else {}
            write_cube(cube, folder / name)
    copied = [
        BUILD_UP,
        SOLVER_BUILD_UP,
        LOW_FIDELITY_MODEL,
        *(str(p.relative_to(reader.folder)) for p in inputs),
    ]
    for path in copied:
        if (reader.folder / path).exists():
            with atomic_write(folder / path) as partial:
                partial.write_bytes((reader.folder / path).read_bytes())
    replace(manifest, logged=dict(by_origin(rows)), fitted_to=files_stamp(folder)).write_as_is(folder)


def shared_setup(manifest: Manifest, setup: str) -> dict[str, Any]:
    """Give the part of a set-up's record that may be passed on. It selects its runs, and tells it apart."""
    record = manifest.setup_records.get(setup, {})
    outline = record.get("identity", {}).get("outline")
    return {
        **shared_provenance(manifest.provenance, setup).get("setups", {}).get(setup, {}),
        **{key: record[key] for key in ("same_as", "defaults") if key in record},
        "identity": {"outline": outline} if outline else {},
        "files": {name: record["files"][path] for path, name in file_names(record.get("files", {})).items()},
    }


def _frozen_manifest(manifest: Manifest) -> Manifest:
    setups = [
        setup for setup in (*manifest.setups, *_mesh_setups(manifest)) if setup in manifest.setup_records
    ]
    provenance = shared_provenance(manifest.provenance, manifest.setup)
    return replace(
        manifest,
        provenance=provenance | {"setups": {setup: shared_setup(manifest, setup) for setup in setups}},
        measurements=[
            replace(each, origin=file_name(each.origin), place="") for each in manifest.measurements
        ],
        of_other_shapes={},
        judged_by={},
    )


def _frozen_log(shared: DatabaseReader, manifest: Manifest) -> pd.DataFrame:
    """Keep the rows that count, and give each run the status that it has today, whatever rules come later."""
    log, runs, verdicts = shared.log, shared.runs.set_index(ROW_ID), verdicts_in(shared.log)
    others = [*_mesh_setups(manifest), *(each.setup for each in manifest.measurements)]
    verdicts = verdicts[verdicts["verdict_on"].isin(log[ROW_ID][log["setup"].isin(manifest.setups)])]
    ids = [*runs.index, *verdicts[ROW_ID], *verdicts["verdict_on"]]
    rows = log[log[ROW_ID].isin(ids) | log["setup"].isin(set(others) - {*manifest.setups})].set_index(ROW_ID)
    rows.update(runs[["status", "reason", "doubt"]])
    programs = {setup: record.get("program", "") for setup, record in manifest.setup_records.items()}
    is_own = (rows["origin"] == "") & (rows["program_version"] != "")
    rows.loc[is_own, "program_version"] = [programs.get(setup, "") for setup in rows["setup"][is_own]]
    return rows.assign(origin=rows["origin"].map(file_names(rows["origin"].unique()))).reset_index()


def _mesh_setups(manifest: Manifest) -> list[str]:
    return list(manifest.progress.get("mesh_check", {}).get("setups", {}).values())
