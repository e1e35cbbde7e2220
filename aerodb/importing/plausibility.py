"""Checks that a table's numbers can be what their headers say.

A result column may still hold fillers such as -999, so every check here rests on typical values.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES, plain_spelling
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.column_choice import ChosenColumns, drag_polar_advice
from aerodb.importing.columns import Column
from aerodb.support.advice import option
from aerodb.support.errors import InputError

LARGEST_COEFFICIENT = 90  # Anything larger is a filler.
STEEPEST_LIFT_SLOPE = 1.0  # for each degree: nine times that of a thin airfoil
ATTACHED_FLOW = 0.35  # radians
LEAST_REYNOLDS = 200
LOW_REYNOLDS = 10_000
LEAST_DRAG_COUNTS = 10
USUAL_CEILINGS = (100, 20_000)  # metres
BLASIUS_DRAG = 2.656  # over the root of the Reynolds number, for both sides of a laminar plate

_FILLER = re.compile(r"-?9{2,}(\.9*0?)?")
_VERTICAL_FORCES = ("cl", "cn", "cz")


def rows_beyond_limits(
    rows: pd.DataFrame, selection: ChosenColumns, lines: pd.Series, skip: bool
) -> dict[int, str]:
    """Give the reason to leave out each row that has an impossible input, or refuse the table."""
    reasons: dict[int, str] = {}
    for name, column in selection.inputs.items():
        if name not in QUANTITIES:
            continue
        low, high = QUANTITIES[name].limits
        beyond = rows[name][(rows[name] < low) | (rows[name] > high)]
        mistakes = beyond[[not _FILLER.fullmatch(f"{value:.10g}") for value in beyond]]
        if len(mistakes) and not skip:
            if (low, high) == (0, 1) and mistakes.between(1, 100).all():
                cure = f"If it is a percentage, give {selection.unit_advice('%', name)}"
            elif len(mistakes) > len(rows) / 4 and len(selection.inputs) > 1:
                cure = f"If it is not {name}, leave it out with {selection.advice({name: None})}"
            else:
                cure = f"Correct it, or give {option('skip_bad_rows', True)}"
            raise InputError(
                f"line {lines[mistakes.index[0]]}: '{column.header}' gives {name} {mistakes.iloc[0]:g}, "
                f"which must be from {low:g} to {high:g}. {cure}."
            )
        reasons |= {row: f"has {value:g} for {name}" for row, value in beyond.items()}
    return reasons


def check_scales(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse angles, Reynolds numbers, altitudes and drag that lack the unit they seem to be in."""
    for check in (_check_drag_counts, _check_given_radians, _check_radians, check_reynolds, _check_altitude):
        check(rows, selection)


def check_reynolds(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse Reynolds numbers that seem to be in thousands or millions, unless the drag shows otherwise."""
    column = selection.inputs.get("reynolds")
    if column is None or column.unit_was_given or not 0 < rows["reynolds"].max() < LOW_REYNOLDS:
        return
    largest = rows["reynolds"].max()
    scales = ("millions", "thousands") if largest < 50 else ("thousands", "millions")
    likely, other, plain = (selection.unit_advice(unit, "reynolds") for unit in (*scales, "1"))
    drag = _without_fillers(rows["cd"]) if "cd" in selection.outputs else pd.Series(dtype=float)
    has_too_little_drag = drag[drag > 0].min() < 0.5 * BLASIUS_DRAG / np.sqrt(largest)
    if largest < LEAST_REYNOLDS or has_too_little_drag or (drag.empty and selection.outputs):
        raise InputError(
            f"column '{column.header}' is too small for a Reynolds number, at {largest:g} or less. "
            f"If it is in {scales[0]}, give {likely}; in {scales[1]}, {other}; and if it is right, {plain}."
        )


def check_meanings(
    rows: pd.DataFrame, selection: ChosenColumns, options: ReadOptions, unused: list[Column], has_others: bool
) -> None:
    """Refuse a table whose values show that a recognised name was taken wrongly.

    `has_others` tells whether an unused column varies, and so might be the input that is missing.
    """
    if not options.outputs:
        _check_cpacs(selection, unused)
        _check_forces_and_moments(rows, selection)
        _check_senses(rows, selection)
    drags = [column for column in unused if "drag" in column.header.lower()]
    lacks_alpha = "alpha" not in selection.inputs and not (options.inputs or options.outputs)
    if (
        lacks_alpha
        and list(selection.outputs) == ["cl"]
        and drags
        and rows.duplicated(list(selection.inputs)).any()
    ):
        raise InputError(
            f"has no alpha, and several values of cl at each {' and '.join(selection.inputs)}. "
            f"If it is a drag polar, give {drag_polar_advice(selection)} "
            f"{option('outputs', {'cd': drags[0].choice})}."
        )
    is_polar = {"cl", "cd"} <= selection.outputs.keys() and "alpha" not in selection.inputs
    if is_polar and not options.inputs and not has_others:
        lift = _without_fillers(rows["cl"]).groupby([rows[name] for name in selection.inputs])
        if (lift.max() - lift.min()).median() > 0.15:
            raise InputError(
                f"has no alpha, and several values of cl at each {' and '.join(selection.inputs)}. "
                f"If it is a drag polar, give {drag_polar_advice(selection)}. "
                "Otherwise add a column for alpha."
            )


def negative_drag(rows: pd.DataFrame) -> list[str]:
    """Warn of a drag that is known to be one, and is negative in every row."""
    if "cd" not in rows or not (rows["cd"] < 0).all():
        return []
    return ["its drag is negative, as an error of the mesh, a thrust, or one part of a body can make it"]


def wrap_alpha(rows: pd.DataFrame) -> pd.DataFrame | None:
    """Put angles of attack that run towards 360 degrees between -180 and 180. Give None if none do.

    A row at 180 degrees stands at both ends. The rows that move come first, so that a sweep stays in order.
    """
    if not rows["alpha"].max() > 270:
        return None
    is_half_turn = np.isclose(rows["alpha"], 180)
    is_past = (rows["alpha"] > 180) & ~is_half_turn
    moved = rows[is_past | is_half_turn]
    return pd.concat([moved.assign(alpha=(moved["alpha"] - 360).round(10)), rows[~is_past]])


def _check_cpacs(selection: ChosenColumns, unused: list[Column]) -> None:
    """Refuse CPACS's moments, which are about the drag, side and lift axes, and all on one length."""
    columns = {column.label.lower(): column for column in (*selection.outputs.values(), *unused)}
    if "cms" in columns and columns.keys() & {"cmd", "cml"}:
        signs = {"croll": ("cmd", True), "cm": ("cms", False), "cyaw": ("cml", True)}
        chosen = {name: column.choice for name, column in selection.outputs.items() if name not in signs}
        chosen |= {
            name: replace(columns[key], negated=turned).choice
            for name, (key, turned) in signs.items()
            if key in columns
        }
        raise InputError(
            f"has CPACS's names for its moments. If they are, "
            f"give {option('outputs', chosen)} {option('moment_frame', 'wind')}, "
            f"with its one reference length as both span and chord in {option('reference')}."
        )


def _check_altitude(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse altitudes with no unit that are unlikely to be in metres."""
    column = selection.inputs.get("altitude")
    if column is None or column.unit:
        return
    low, high = USUAL_CEILINGS
    highest = rows["altitude"].max()
    if highest <= 0 or low <= highest <= high:
        return
    unit = "ft" if highest > high else "kft"
    raise InputError(
        f"column '{column.header}' has no unit, and reaches {highest:g}, which is unusual in metres. "
        f"Give its unit, as in {selection.unit_advice(unit, 'altitude')} or "
        f"{selection.unit_advice('m', 'altitude')}."
    )


def _check_drag_counts(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    column = selection.outputs.get("cd")
    if column is None or column.unit_was_given:
        return
    drag = rows["cd"][rows["cd"] > 0]
    if drag.min() > LEAST_DRAG_COUNTS and not _FILLER.fullmatch(f"{drag.min():.10g}"):
        counts, plain = (selection.unit_advice(unit, "cd") for unit in ("counts", "1"))
        raise InputError(
            f"column '{column.header}' is too large for a drag coefficient, at {drag.min():g} or more. "
            f"If it is in drag counts, give {counts}; and if it is right, {plain}."
        )


def _check_given_radians(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse a file in degrees, when the radians that the user gave were meant for another file."""
    for name, column in selection.inputs.items():
        if column.unit_was_given and column.unit.lower().startswith("rad"):
            cells = np.radians(rows[name])
            if cells.abs().max() > 1.5 and np.allclose(cells, cells.round()):
                raise InputError(
                    f"column '{column.header}' holds whole numbers, so it is not in radians. "
                    f"Import this file by itself, without {option('units')}."
                )


def _check_radians(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    angles = {
        name: column
        for name, column in selection.inputs.items()
        if name in QUANTITIES and QUANTITIES[name].unit == "degree" and not column.unit_was_given
    }
    small = [name for name in angles if 0 < rows[name].abs().max() < 2 * np.pi + 0.01]
    unlabelled = [name for name in small if angles[name].unit in ("", "-", "/")]
    slope = _lift_slope(rows, selection) if "alpha" in small else 0.0
    if slope > STEEPEST_LIFT_SLOPE:
        evidence = f"lift rises by {slope:.2g} for each unit of '{angles['alpha'].header}'"
        suspects = [
            name for name in small if name == "alpha" or (name in unlabelled and rows[name].abs().max() < 1)
        ]
    else:
        suspects = [name for name in unlabelled if _are_whole_degrees_in_radians(rows[name])]
        if not suspects:
            return
        evidence = f"each value of '{angles[suspects[0]].header}' is a whole number of degrees over 57.3"
    radians, degrees = (selection.unit_advice(unit, *suspects) for unit in ("rad", "deg"))
    raise InputError(f"{evidence}, so it seems to be in radians. If so, give {radians}; if not, {degrees}.")


def _lift_slope(rows: pd.DataFrame, selection: ChosenColumns) -> float:
    """Give the slope of lift near zero alpha, or 0 where the data does not show one."""
    name = next((name for name in _VERTICAL_FORCES if name in selection.outputs), None)
    if name is None or rows["alpha"].nunique() < 3:
        return 0.0
    lift = _without_fillers(rows[name])
    alpha = rows["alpha"][lift.index]
    if (alpha == alpha.round()).all() or np.ptp(lift) < 0.25 * np.ptp(alpha):
        return 0.0
    slope, correlation = _trend(alpha[alpha.abs() <= ATTACHED_FLOW], lift)
    return abs(slope) if abs(correlation) > 0.7 and np.ptp(lift) > 0.1 else 0.0


def _are_whole_degrees_in_radians(angles: pd.Series) -> bool:
    degrees = np.degrees(np.unique(np.abs(angles[angles != 0])))
    is_whole = (np.abs(degrees - np.round(degrees)) < 0.004) & (degrees > 0.5)
    return len(degrees) > 1 and bool(is_whole.all())


def _check_forces_and_moments(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse a Cl or Cn that was taken as a force and behaves as a moment, or the other way about."""
    outputs, renamed, evidence = selection.outputs, {}, ""
    for force, moment in (("cl", "croll"), ("cn", "cyaw")):
        for name, other in ((force, moment), (moment, force)):
            if name in outputs and other not in outputs and plain_spelling(outputs[name].label) == force:
                behaviour = (_as_a_moment if name == force else _as_a_force)(rows, name, selection)
                if behaviour:
                    renamed[name] = other
                    evidence = evidence or f"column '{outputs[name].header}' would be {name}, but {behaviour}"
    if renamed:
        unchanged = selection.advice({}, {name: name for name in renamed})
        raise InputError(
            f"{evidence}. If it is {next(iter(renamed.values()))}, give {selection.advice({}, renamed)}; "
            f"if not, {unchanged}."
        )


def _check_senses(rows: pd.DataFrame, selection: ChosenColumns) -> None:
    """Refuse forces that point the wrong way, as those of a mesh's axes or of another convention do."""
    outputs = selection.outputs
    if "cd" in outputs and len(drag := _without_fillers(rows["cd"])) and (drag < 0).all():
        negated = selection.advice({"cd": replace(outputs["cd"], negated=True)})
        raise InputError(
            f"column '{outputs['cd'].header}' is negative throughout. If it is a forward force, give "
            f"{negated}; if it is right, {selection.advice({'cd': outputs['cd']})}."
        )
    if "alpha" not in selection.inputs:
        return
    attached = rows[rows["alpha"].abs() <= np.degrees(ATTACHED_FLOW)]
    if "cz" in outputs and _as_a_force(attached, "cz", selection):
        aft = "cx" in outputs and attached["cx"].loc[attached["alpha"].abs().idxmin()] > 0
        body, wind = (
            selection.advice({}, {"cz": upward, "cx": backward if aft else "cx"})
            for upward, backward in (("cn", "ca"), ("cl", "cd"))
        )
        raise InputError(
            f"column '{outputs['cz'].header}' rises with alpha, so its z points up, where that of cz points "
            f"down. If it is in body axes, give {body}; if it is lift, {wind}."
        )
    if "ca" in outputs and not outputs.keys() & _VERTICAL_FORCES and _as_a_force(attached, "ca", selection):
        raise InputError(
            f"column '{outputs['ca'].header}' would be axial force, but it rises with alpha as lift does. "
            f"If it is lift, give {selection.advice({}, {'ca': 'cl'})}; "
            f"if not, {selection.advice({}, {'ca': 'ca'})}."
        )


def _as_a_force(rows: pd.DataFrame, name: str, selection: ChosenColumns) -> str:
    """Say how a moment behaves as lift does, if it does."""
    if "alpha" not in selection.inputs:
        return ""
    values = _without_fillers(rows[name])
    slope, correlation = _trend(rows["alpha"], values)
    return "it rises with alpha as lift does" if slope > 0.03 and correlation > 0.9 else ""


def _as_a_moment(rows: pd.DataFrame, name: str, selection: ChosenColumns) -> str:
    """Say how a force behaves as a rolling or yawing moment does, if it does."""
    values = _without_fillers(rows[name])
    for axis in selection.inputs:
        if axis in QUANTITIES and QUANTITIES[axis].lateral:
            slope, correlation = _trend(rows[axis], values)
            at_zero = values.mean() - slope * rows[axis].mean()
            if abs(correlation) > 0.8 and abs(at_zero) < 0.2 * np.ptp(values):
                return f"it is in proportion to {axis}"
    if name == "cn" and "cl" in selection.outputs and len(values):
        lift = _without_fillers(rows["cl"]).abs().max()
        if lift > 0.2 and values.abs().max() < 0.2 * lift:
            return "it is far smaller than the lift"
    is_alone = not selection.outputs.keys() & {"cd", "ca", "cx"} and selection.outputs[name].label in (
        "Cl",
        "Cn",
    )
    if is_alone and "alpha" in selection.inputs and values.abs().max() < 0.01 * np.ptp(rows["alpha"]):
        return "it hardly grows with alpha"
    return ""


def _trend(x: pd.Series, y: pd.Series) -> tuple[float, float]:
    """Give the slope and the correlation of the rows that both series have, or zeros if either is flat."""
    x, y = x.align(y, join="inner")
    if x.nunique() < 2 or y.nunique() < 2:
        return 0.0, 0.0
    with np.errstate(all="ignore"):
        return x.cov(y) / x.var(), x.corr(y)


def _without_fillers(values: pd.Series) -> pd.Series:
    return values[values.abs() < LARGEST_COEFFICIENT]
