"""Warns of the forces and moments in a file that an import leaves out, or cannot give a meaning."""

import re
from dataclasses import replace

import numpy as np

from aerodb.aero.column_names import Claim
from aerodb.aero.quantities import INPUTS, LOADS, QUANTITIES, plain_spelling
from aerodb.importing.column_choice import ChosenColumns
from aerodb.importing.columns import Column, Columns
from aerodb.support.advice import NAME

NEGLIGIBLE = 1e-6

_DRAG, _LIFT = {"cd", "ca", "cx"}, {"cl", "cn", "cz"}
# What a label looks like, and the outputs any of which already stands for that load. The first match counts.
_LOOKALIKES = {
    r"(?i:c_?mx.*|m_?x|.*roll(ing)?.?mom.*)|C_?l_?(s|stab|b|body|w|wind)": {"croll"},
    r"(?i:c_?mz.*|m_?z|.*yaw(ing)?.?mom.*)|C_?n_?(s|stab|b|body|w|wind)": {"cyaw"},
    r"(?i:c_?h(_?[aerf])?|.*hinge.*|.*thrust.*|.*torque.*)": set(),
    r"(?i:c_?m([\W_].*|\w{0,5})|m_?y|pm|.*moment.*)": {"cm"},
    r"(?i:c_?d([\W_].*|\w{0,7})|c_?[atwx]([\W_].*|f)?|c?f_?x|d|af|.*drag.*|axial.*)": _DRAG,
    r"(?i:c_?l([\W_].*|\w{0,5})|c_?[nz]([\W_].*)?|c?f_?z|l|nf|.*lift.*|normal.?f.*)": _LIFT | {"croll"},
    r"(?i:c_?y([\W_].*|\w?)|c?f_?y|sf|side.?f.*)": {"cy"},
}
_NOT_A_LOAD = re.compile(r".*(_std|_source|_noise|_ci|_err|_sigma)|.*[/^].*|class|clock|cmd|close\w*", re.I)


def omissions(columns: Columns, selection: ChosenColumns, outputs_were_chosen: bool) -> list[str]:
    """Write a warning for each kind of load that the file has and the selection lacks."""
    taken = {column.place for column in selection.used.values()}
    unused = [
        column
        for column in columns.numeric
        if column.place not in taken and np.nanmax(np.abs(columns.cells(column))) > NEGLIGIBLE
    ]
    warnings = []
    lost_columns = [column for column in unused if _is_lost_load(column, selection)]
    lost = [f"'{column.header}'" for column in lost_columns]
    if lost:
        warnings.append(
            f"these columns look like forces or moments, and are not used: {', '.join(lost[:10])}. "
            f"To keep one, give {selection.advice({NAME: lost_columns[0]})}, with a name such as cd or cm"
        )
    texts = {place for _, place in columns.sheet.unreadable}
    for column in columns.all:
        if (
            column.name in (*INPUTS, *LOADS)
            and column.place in texts - taken
            and column not in columns.numeric
        ):
            warnings.append(f"'{column.header}' holds no plain numbers, so it is not taken as {column.name}")
    if not outputs_were_chosen:
        warnings += _rivals(columns, unused, selection) + _mesh_moments(columns, selection)
        if lacks_drag(selection) and unused:
            warnings.append("no drag was found, so the database and its exports will have none")
    return warnings


def lacks_drag(selection: ChosenColumns) -> bool:
    """Tell whether the outputs have a lift or a normal force, with no force along the flow or the body."""
    return bool(_LIFT & selection.outputs.keys()) and not _DRAG & selection.outputs.keys()


def _is_lost_load(column: Column, selection: ChosenColumns) -> bool:
    names = selection.used.keys()
    if column.candidate_for in LOADS:
        same_force = next((group for group in (_DRAG, _LIFT) if column.candidate_for in group), set())
        return not ({column.candidate_for} | same_force) & names
    if _NOT_A_LOAD.fullmatch(column.label):
        return False
    for pattern, stand_ins in _LOOKALIKES.items():
        if re.fullmatch(pattern, column.label):
            return not stand_ins & names
    return False


def _rivals(columns: Columns, unused: list[Column], selection: ChosenColumns) -> list[str]:
    """Name the choice that was made wherever a column with other values could have been the same load."""
    warnings = []
    for name, chosen in selection.outputs.items():
        rivals = [
            column
            for column in unused
            if column.candidate_for == name
            and column.claim is not Claim.MESH_AXIS
            and not np.allclose(columns.cells(column), columns.cells(chosen), equal_nan=True)
        ]
        if chosen.claim is Claim.POWER_OFF:
            for column in [column for column in rivals if column.claim is Claim.PLAIN]:
                rivals.remove(column)
                warnings.append(
                    f"{name} is taken from '{chosen.header}', since RASAero's '{column.header}' ignores alpha"
                )
        if rivals:
            others = " or ".join(f"'{column.header}'" for column in rivals)
            warnings.append(
                f"{name} is taken from '{chosen.header}', and not from {others}. "
                f"To take another, give {selection.advice({name: rivals[-1]})}"
            )
    return warnings


def _mesh_moments(columns: Columns, selection: ChosenColumns) -> list[str]:
    """Warn of moments about a mesh's axes, whose directions the file does not state."""
    outputs = selection.outputs
    unsettled = [
        name
        for name in ("cmx", "cmy", "cmz")
        if name in outputs and np.nanmax(np.abs(columns.cells(outputs[name]))) > NEGLIGIBLE
    ]
    if not unsettled:
        return []
    if "cm" not in outputs and "cmz" in outputs:
        setting, renamed = "If z is along the span and a positive CMz is nose", {"cmz": "cm"}
        senses = ("up", "down")
    else:
        setting, senses = "If the axes have", ("x forward and z down", "x aft and z up")
        renamed = {name: new for name, new in (("cmx", "croll"), ("cmz", "cyaw")) if name in outputs}
    kept = ", ".join(f"'{outputs[name].header}'" for name in unsettled)
    warning = f"no export applies {kept} as a moment, since the file does not say which way its axes point"
    if renamed:
        negated = {name: replace(outputs[name], negated=True) for name in renamed}
        warning += (
            f". {setting} {senses[0]}, give {selection.advice({}, renamed)}; "
            f"if {senses[1]}, {selection.advice(negated, renamed)}"
        )
    return [warning]


def assumptions(selection: ChosenColumns) -> list[str]:
    """Say what was assumed in taking each column."""
    notes = []
    pitch = selection.outputs.get("cm")
    if pitch and plain_spelling(pitch.label) == "cmy":
        notes.append(f"'{pitch.header}' is taken as nose up, which holds if y points along the right wing")
    for name, column in selection.inputs.items():
        if name in ("altitude", "speed") and not column.unit:
            notes.append(f"'{column.header}' has no unit, and is taken to be in {QUANTITIES[name].unit}")
    if lacks_drag(selection):
        notes.append("it has no drag")
    return notes
