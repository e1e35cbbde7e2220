"""The [low_fidelity] section: another solver, whose database is built inside ours, or an existing one."""

from __future__ import annotations

import contextlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from pydantic import Field

from aerodb.aero.reference import Reference, differing_parts
from aerodb.estimation.view import View, open_view
from aerodb.solvers.fingerprint import text_fingerprint
from aerodb.solvers.kinds import DEFAULT_KIND
from aerodb.storage.manifest import Manifest
from aerodb.storage.saved_model import LOW_FIDELITY_MODEL, SavedModel, read_low_fidelity
from aerodb.study.envelope import Envelope
from aerodb.study.schema import Section, validated
from aerodb.study.study import MAX_BUDGET, Compare, Execution, Sampling, Study
from aerodb.support.errors import AerodbError, InputError, error_context
from aerodb.support.files import atomic_write
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.model import is_tabular, training_data
from aerodb.surrogates.serialization import dump

DEFAULT_RUNS_PER_AXIS = 250  # of the low-fidelity solver, for each axis that varies
COMPARED_POINTS = 200
ROUND_OFF = 1e-6  # as a share of an output. A fit magnifies the round-off in its data.
NO_SOURCE = {"kind": "none"}  # the section that turns off a solver's default prior


class LowFidelitySection(Section):
    """The section's own keys. Any other key is an option of the low-fidelity solver."""

    database: str | None = None
    budget: int | None = Field(None, ge=3, le=MAX_BUDGET)


def low_fidelity_source(study: Study, reference: Reference) -> Study | View | None:
    """Open the database that the section names, or derive the study that builds one. None if it is absent.

    `reference` is that of the study's own coefficients, which the source must share.
    """
    if study.low_fidelity is None or study.low_fidelity == NO_SOURCE:
        return None
    own_keys = LowFidelitySection.model_fields
    solver = {key: value for key, value in study.low_fidelity.items() if key not in own_keys}
    own = {key: value for key, value in study.low_fidelity.items() if key in own_keys}
    section = validated(LowFidelitySection, own, "low_fidelity")
    if section.database is not None:
        if solver or section.budget:
            raise InputError("low_fidelity: give either a database, or a solver and its budget.")
        with error_context("low_fidelity.database"):
            database = open_view(study.folder / section.database)
            _check_covers(database, study)
            if differing_parts(database.manifest.reference, reference):
                raise InputError(
                    f"its reference ({database.manifest.reference}) is not the study's ({reference}). "
                    "Give both the same [reference]."
                )
        return database
    if solver.get("kind", "neuralfoil") in ("neuralfoil", "xfoil") and "airfoil" in study.solver:
        solver = {"airfoil": study.solver["airfoil"], **solver}
    sampling = Sampling(
        budget=section.budget or DEFAULT_RUNS_PER_AXIS * len(study.envelope.varying), seed=study.sampling.seed
    )
    return replace(
        study,
        name=f"{study.name} (low-fidelity source)",
        solver=solver,
        sampling=sampling,
        surrogate={},
        compare=Compare(),
        exports=[],
        measurements=(),
        uncertainty={},
        low_fidelity=None,
        execution=Execution(),
        reference=reference,
    )


def _check_covers(database: View, study: Study) -> None:
    """Refuse a low-fidelity database that would have to be extrapolated, or that shares no output."""
    ours = {axis.name: axis for axis in study.envelope.varying}
    for axis in database.manifest.envelope.varying:
        if axis.name not in ours or not axis.holds(np.array(ours[axis.name].breakpoints)).all():
            raise InputError(f"it spans {axis}. The study must vary that axis too, and stay within it.")
        if axis.labels[: len(ours[axis.name].labels)] != ours[axis.name].labels:
            raise InputError(f"it has {axis}. List the study's {axis.name} in the same order.")
    if not set(database.outputs) & set(study.outputs):
        raise InputError(f"it has none of the study's outputs, only {', '.join(database.outputs)}.")


def low_fidelity_of(database: View, study: Study) -> LowFidelityModel:
    """Match a low-fidelity database's model to a study's axes."""
    columns = [study.envelope.names.index(name) for name in database.inputs]
    model = database.solver.model
    source = LowFidelityModel(model, columns, database.outputs)
    is_same_solver = database.manifest.solver_kind == study.solver.get("kind", DEFAULT_KIND)
    is_named = study.low_fidelity and "database" in study.low_fidelity
    if not (is_named and is_same_solver and len(columns) == len(study.envelope.names)) or is_tabular(model):
        return source
    # It is another configuration, so the study's cases are paired with its runs.
    runs = training_data(model).x[:, np.argsort(columns)]
    return replace(source, runs=runs, errors=np.nan_to_num(model.cv_errors()))


def keep_low_fidelity(source: LowFidelityModel | None, manifest: Manifest, folder: Path) -> Manifest:
    """Copy a low-fidelity model into the database in `folder`, which then stands alone.

    The manifest comes back as written, with a new id for the source if that has changed, which tells that a
    fit on top of it is stale. No hash of its numbers would do, since their last bits vary between processors.
    """
    if source is None:
        return replace(manifest, low_fidelity=None).write(folder)
    with contextlib.suppress(AerodbError):
        if (kept := read_low_fidelity(folder, manifest)) and _are_alike(kept, source, manifest.envelope):
            return manifest
    saved = SavedModel.read(folder, manifest)
    earlier_ids = f"{manifest.low_fidelity} {saved.low_fidelity if saved else None}"
    # The id goes first. A kill before the copy then costs a fit, and leaves no stale one looking fresh.
    manifest = replace(manifest, low_fidelity=text_fingerprint(earlier_ids)[:12]).write(folder)
    with atomic_write(folder / LOW_FIDELITY_MODEL) as partial, partial.open("wb") as file:
        dump(source, file)
    return manifest


def _are_alike(one: LowFidelityModel, other: LowFidelityModel, envelope: Envelope) -> bool:
    """Tell whether two sources give the same answers all over an envelope, but for round-off."""
    if (list(one.columns), list(one.outputs)) != (list(other.columns), list(other.outputs)):
        return False
    unit_points = np.random.default_rng(0).random((COMPARED_POINTS, len(envelope.names)))
    points = envelope.from_unit(unit_points)[:, one.columns]
    first, second = one.model(points), other.model(points)
    return bool((np.abs(first - second) <= ROUND_OFF * np.abs(first).max(axis=0)).all())
