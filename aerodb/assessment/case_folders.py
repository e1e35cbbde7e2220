"""Finds the folder of each of a database's runs, and reads its history on the database's reference."""

import contextlib

import numpy as np

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference
from aerodb.estimation.view import View
from aerodb.solvers.case_directory.record import JOB_FILES, CaseFolder, case_folders
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import round_significant
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError


def folders_by_point(view: View) -> dict[tuple[float, ...], CaseFolder]:
    """Give the folder of each point that has one. Where it has several, the latest counts."""
    manifest, found = view.manifest, {}
    for folder in case_folders(view.reader.case_files(JOB_FILES), manifest.solver_defaults):
        fixed = [folder.case.get(name, np.nan) for name in manifest.conditions]
        if np.allclose(fixed, [*manifest.conditions.values()], rtol=1e-9, atol=0):
            point = round_significant([folder.case.get(name, np.nan) for name in view.inputs])
            found[tuple(point.tolist())] = folder
    return found


def history_of(folder: CaseFolder, manifest: Manifest) -> dict[str, Array]:
    """Give each output and residual at every step. Loads that cannot be converted are left out."""
    history = folder.history
    loads = [name for name in manifest.outputs if name in LOADS and name in history]
    curves = {name: curve for name, curve in history.items() if name not in LOADS}
    with np.errstate(all="ignore"), contextlib.suppress(InputError, ValueError):
        references = manifest.run_reference, manifest.reference
        converted = history | change_reference({**folder.case, **history}, loads, manifest.frame, *references)
        curves = {name: np.asarray(converted[name]) for name in loads} | curves
    return curves
