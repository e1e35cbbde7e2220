"""Chooses the columns that are a table's inputs and outputs."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from aerodb.aero.column_names import Claim, resolve_names
from aerodb.aero.quantities import INPUTS, LOADS, QUANTITIES
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.columns import MESH_MOMENTS, Column, Columns
from aerodb.importing.history import iteration_counter
from aerodb.study.axes import SUFFIXES
from aerodb.study.envelope import Case
from aerodb.support.advice import VALUE, Placeholder, option
from aerodb.support.errors import InputError, choices

HEADER = Placeholder("HEADER")

Candidates = dict[str, list[Column]]  # for each name, the columns that could be it

_XFLR5_PLANE = {"CDi", "CL", "Cl"}


@dataclass(frozen=True)
class ChosenColumns:
    """The columns that are taken, by name, with the conditions that the title adds to them."""

    inputs: dict[str, Column]
    outputs: dict[str, Column]
    constants: Case = field(default_factory=dict)

    @property
    def used(self) -> dict[str, Column]:
        return {**self.inputs, **self.outputs}

    def advice(self, changes: Mapping[str, Column | None], renamed: Mapping[str, str] = {}) -> str:
        """Spell the option that changes, drops or renames some inputs or outputs and keeps all the others."""
        is_input = next(iter({**changes, **renamed})) in self.inputs
        columns = {**(self.inputs if is_input else self.outputs), **changes}
        chosen = {renamed.get(name, name): column.choice for name, column in columns.items() if column}
        if is_input:
            return option("inputs", chosen | {name: name for name in self.constants})
        return option("outputs", chosen)

    def unit_advice(self, unit: str, *names: str) -> str:
        """Spell the option that gives some columns a unit, and keeps the units that were given before."""
        given = {column.label: column.unit for column in self.used.values() if column.unit_was_given}
        return option("units", given | {self.used[name].label: unit for name in names})


def select_results(columns: Columns, options: ReadOptions) -> ChosenColumns:
    """Take the columns that the user has named, or else those that are recognised."""
    stated = columns.sheet.constants
    inputs = _named(columns, options.inputs, "inputs") if options.inputs else _usual_inputs(columns)
    outputs = _named(columns, options.outputs, "outputs")
    if not options.inputs:
        taken = {found[0].place for found in outputs.values()}
        inputs = {name: found for name, found in inputs.items() if found[0].place not in taken}
    outputs = outputs or _usual_outputs(columns, inputs)
    constants = {
        name: value for name, value in stated.items() if not options.inputs or name in options.inputs
    }
    selection = _settled(inputs, outputs, constants)
    if not inputs:
        raise InputError(_no_axis(columns, selection))
    if not outputs:
        raise InputError(f"has no column of results. Name them with {option('outputs')}.")
    return selection


def select_points(
    columns: Columns,
    options: ReadOptions,
    axes: Sequence[str],
    conditions: Collection[str],
    outputs: Sequence[str],
) -> ChosenColumns:
    """Take a column for each of a database's `axes`, and for such `conditions` and `outputs` as there are."""
    stated = columns.sheet.constants
    given = _named(columns, options.inputs, "inputs") | _named(columns, options.outputs, "outputs")
    recognised = {name: _by_name(columns, name) for name in (*axes, *conditions, *outputs)}
    found = {name: candidates for name, candidates in recognised.items() if candidates} | given
    for name in axes:
        if name not in found and name not in stated:
            raise InputError(
                f"has no column for {name}. Add one, or name it with {option('inputs', {name: HEADER})}."
            )
    taken = {column.place for candidates in found.values() for column in candidates}
    for column in () if outputs else columns.numeric:
        if column.name in INPUTS and column.place not in taken and column.name not in found:
            raise InputError(f"has a column for {column.name}, and the database has no such axis. Remove it.")
    results = {name: found.pop(name) for name in outputs if name in found}
    if outputs and not results:
        raise InputError(
            f"has no column for {' or '.join(outputs)}. "
            f"Name one with {option('outputs', {outputs[0]: HEADER})}."
        )
    constants = {name: value for name, value in stated.items() if name in (*axes, *conditions)}
    return _settled(found, results, constants)


def _settled(inputs: Candidates, outputs: Candidates, constants: Case) -> ChosenColumns:
    """Refuse a name that several columns could have, and a column that has several names."""
    selection = ChosenColumns(
        {name: found[0] for name, found in inputs.items()},
        {name: found[0] for name, found in outputs.items()},
        {name: value for name, value in constants.items() if name not in inputs and name not in outputs},
    )
    for name, found in (inputs | outputs).items():
        if len(found) > 1:
            first, second = found[:2]
            cure = f"Say which, with {selection.advice({name: first})} or {selection.advice({name: second})}"
            if first.header == second.header:
                cure = "If they are tables side by side, split the file. Otherwise rename one of them"
            raise InputError(f"columns '{first.header}' and '{second.header}' could both be {name}. {cure}.")
    if len({column.place for column in selection.used.values()}) < len(inputs) + len(outputs):
        raise InputError(
            f"one column is named twice in {option('inputs')} and {option('outputs')}. Name each once."
        )
    return selection


def _by_name(columns: Columns, name: str) -> list[Column]:
    """Find a database's axis or output. An older database may have a name such as CY."""
    return columns.called(name) or ([] if name in QUANTITIES else columns.headed(name))


def _named(columns: Columns, headers: Mapping[str, str], argument: str) -> Candidates:
    """Find the column for each name. A condition that the file states above its table needs none."""
    meanings, spellings = resolve_names(headers), resolve_names(headers.values())
    named: Candidates = {}
    for name, header in headers.items():
        found = columns.called(name) if name == header and name in QUANTITIES else []
        found = found or columns.headed(header) or columns.called(spellings.get(header, header))
        found = found or columns.called(header)
        if not found and name not in columns.sheet.constants:
            known = [column.header for column in columns.all]
            raise InputError(f"{option(argument)}: there is no column '{header}'. {choices(header, known)}")
        if not found:
            continue
        if name != header:
            meaning = meanings.get(name, name) if meanings.get(name) in LOADS else name
        elif found[0].candidate_for:
            meaning = found[0].candidate_for
        else:
            meaning = found[0].label if found[0].negated or found[0].unit else name
        is_free = meaning not in named and (meaning == name or meaning not in headers)
        named[meaning if is_free else name] = found
    return named


def _usual_inputs(columns: Columns) -> Candidates:
    sheet = columns.sheet
    others = [column for column in columns.numeric if column.header not in sheet.results]
    names = [c.name for c in others if c.name in INPUTS or c.header in (*sheet.axes, *sheet.own_units)]
    return {name: columns.called(name) for name in names}


def _usual_outputs(columns: Columns, inputs: Candidates) -> Candidates:
    """Take the force and moment coefficients, or every other column of numbers if there are none."""
    taken = {column.place for found in inputs.values() for column in found}
    rest = [column for column in columns.numeric if column.place not in taken and column.name not in inputs]
    loads = [column for column in rest if column.name in LOADS]
    if results := columns.sheet.results:
        return {c.name: columns.called(c.name) for c in rest if c.header in results or c in loads}
    if not any(column.claim in (Claim.PLAIN, Claim.POWER_OFF) for column in loads):
        counter = iteration_counter(columns)
        others = [column for column in rest if column != counter and not column.name.endswith(SUFFIXES)]
        if not any(column.name in MESH_MOMENTS or column.claim is Claim.MESH_AXIS for column in rest):
            return {column.name: columns.called(column.name) for column in others}
    names = {column.name for column in loads}
    if not {"croll", "cyaw"} & names:
        names |= {"cmx", "cmz"}
    if _is_symmetric_xflr5_plane(columns, inputs):
        names -= {"cy", "croll", "cyaw"}
    outputs = {column.name: columns.called(column.name) for column in rest if column.name in names}
    if "cm" in outputs and _pitches_about_z(columns, outputs):
        return {"cmy" if name == "cm" else name: found for name, found in outputs.items()}
    return outputs


def _is_symmetric_xflr5_plane(columns: Columns, inputs: Candidates) -> bool:
    """Tell whether this is a plane's polar from XFLR5 with no sideslip, whose lateral loads are noise."""
    has_sideslip = "beta" in inputs and np.nan_to_num(columns.cells(inputs["beta"][0])).any()
    lateral = [column for column in columns.numeric if column.name in ("cy", "croll", "cyaw")]
    is_loaded = any(np.nanmax(np.abs(columns.cells(column))) > 1e-3 for column in lateral)
    return _XFLR5_PLANE.issubset(columns.sheet.headers) and not has_sideslip and not is_loaded


def _pitches_about_z(columns: Columns, outputs: Candidates) -> bool:
    """Tell whether CMz dwarfs CMy, as it does where the mesh has y upward."""
    if outputs["cm"][0].claim is not Claim.MESH_AXIS or "cmz" not in outputs:
        return False
    about_y, about_z = (np.nanmedian(np.abs(columns.cells(outputs[name][0]))) for name in ("cm", "cmz"))
    return bool(about_z > 5 * about_y)


def _no_axis(columns: Columns, selection: ChosenColumns) -> str:
    """Say that no input was recognised, with the likeliest cure."""
    if iteration_counter(columns):
        return (
            f"is an iteration history, and does not state its alpha. Give {option('set', {'alpha': VALUE})}."
        )
    headers = re.sub(r"(?<=.{300}), .*", ", ...", ", ".join(column.header for column in columns.all))
    problem = f"has no column for alpha or another known axis, only {headers}."
    if {"cl", "cd"} <= selection.outputs.keys() and len(selection.outputs) == len(columns.numeric):
        return f"{problem} If it is a drag polar, give {drag_polar_advice(selection)}."
    return f"{problem} Name the axes with {option('inputs')}."


def drag_polar_advice(selection: ChosenColumns) -> str:
    """Spell the option that makes lift an axis."""
    inputs = {**selection.inputs, "cl": selection.outputs["cl"]}
    return ChosenColumns(inputs, {}, selection.constants).advice({"cl": inputs["cl"]})
