"""From a caller's request to compare models to the comparison itself."""

import contextlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from aerodb.aero.quantities import LOADS
from aerodb.assessment import comparison
from aerodb.assessment.validation import from_file
from aerodb.estimation.view import View
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.basis import in_standard_axes, on_common_basis
from aerodb.importing.column_choice import HEADER
from aerodb.importing.import_options import read_options
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.measurement_files import as_scored
from aerodb.importing.reading import Content, read_points
from aerodb.importing.table_sources import TableSource, labelled_sources
from aerodb.storage.file_names import file_name
from aerodb.study.study import ImportOptions, StatedBasis
from aerodb.support.advice import option
from aerodb.support.errors import InputError, choices, error_context
from aerodb.surrogates.registry import MODELS

logger = logging.getLogger(__name__)


def compare_models(
    view: View,
    models: str | Sequence[str],
    against: TableSource | None,
    options: ImportOptions,
) -> dict[str, Any]:
    """Score the named models, on a table if one is given, and give the result as JSON values."""
    names = _model_names(view, models)
    validation = None
    if against is not None:
        (label, source), *others = labelled_sources(against).items()
        if others:
            raise InputError(f"{option('against')}: name one table, not {len(others) + 1}.")
        table = _read_with_loads(view, source, label, read_options(options))
        validation = from_file(view, _on_own_basis(view, table, label, options).frame, file_name(label))
    elif options.frame or options.moment_frame or options.reference.model_dump(exclude_none=True):
        raise InputError(f"A frame or a reference describes a table to score on. Give {option('against')}.")
    return comparison.compare(view, validation, names).to_json()


def _read_with_loads(view: View, source: Content, label: str, options: ReadOptions) -> ImportedTable:
    """Read the database's outputs, and any other forces and moments, which a conversion may need."""
    read = partial(read_points, source, label, options, view.inputs, view.manifest.conditions)
    if set(view.outputs) & set(LOADS) and not options.outputs:
        # A fault in a column that is not scored is no reason to refuse the table.
        with contextlib.suppress(InputError):
            return read(list(dict.fromkeys([*view.outputs, *LOADS])))
    return read(view.outputs)


def _on_own_basis(view: View, table: ImportedTable, label: str, basis: StatedBasis) -> ImportedTable:
    """Convert a table to the frame, the reference values and the units in which the database answers."""
    manifest = view.manifest
    unstated = {name: value for name, value in manifest.conditions.items() if name not in table.frame}
    table = as_scored(label, table, manifest)
    with error_context(label):
        table = in_standard_axes(replace(table, frame=table.frame.assign(**unstated)), basis)
    logger.info("%s: %s", label, "\n  ".join(table.account))
    for warning in table.warnings:
        logger.warning("%s: %s.", label, warning)
    converted, _ = on_common_basis({label: table}, replace(manifest, run_reference=manifest.reference))
    if not set(converted[label].outputs) & set(view.outputs):
        raise InputError(
            f"{label}: has no column for {' or '.join(view.outputs)}. "
            f"Name one with {option('outputs', {view.outputs[0]: HEADER})}."
        )
    return converted[label]


def _model_names(view: View, models: str | Sequence[str]) -> list[str]:
    if models == "all":
        return comparison.suitable(view)
    words = models.split(",") if isinstance(models, str) else models
    names = [str(word).strip() for word in words if word]
    for name in names:
        if name not in MODELS:
            raise InputError(f"{option('models')}: '{name}' is not a model. {choices(name, MODELS)}")
    return names
