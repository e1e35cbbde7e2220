"""The .polar, .history and .stab files of VSPAERO, which is OpenVSP's solver.

Its forces are in wind axes. CMx, CMy and CMz are about the model's axes, with x aft and z up, and CMl, CMm
and CMn are the same moments in body axes. The columns keep VSPAERO's names, which aerodb recognises.
"""

import math
import re

import numpy as np

from aerodb.aero.quantities import QUANTITIES, Frame
from aerodb.formats import delimited
from aerodb.formats.programs.printout import Cells, add_reference_in_model_units, sheet_of_cases
from aerodb.formats.programs.vspaero_cases import FLOW, RATES, SIZES, SolverCase, solver_cases
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.errors import InputError

HEAD = 20_000  # characters, within which a file's first header stands

# Where a version lacks one of these columns, it is made from another, with this sign.
STAND_INS = {
    "CS": (("CStot",), 1),
    "CMl": (("CMx", "CMxtot"), -1),
    "CMm": (("CMy", "CMytot"), 1),
    "CMn": (("CMz", "CMztot"), -1),
}
COEFFICIENTS = ("CL", "CD", "CS", "CMl", "CMm", "CMn")  # whose derivatives are offered
VARIABLES = {"Alpha": "alpha [1/rad]", "Beta": "beta [1/rad]", "p": "p", "q": "q", "r": "r", "Mach": "mach"}
OWN_STEPS = 6  # in alpha, beta, three rates and Mach number, before those in the controls
NEW_ALPHA_STEP = 0.01  # in degrees. Version 6 steps by a whole degree.
POOR_SPAN_EFFICIENCY, LEAST_FRICTION = 0.85, 0.002

_SEPARATORS = re.compile(r'[\s,;"]+')

# The loads that are watched, under the names of each version.
LOADS = {
    "cl": ("CL", "CLtot"),
    "cd": ("CDtot",),
    "cy": ("CS", "CStot"),
    "croll": ("CMx", "CMxtot"),
    "cm": ("CMy", "CMytot"),
    "cyaw": ("CMz", "CMztot"),
}
SETTLED = 0.002  # of a load's scale. A wake takes too few iterations for the rules of a CFD history.
BASE_TO_ROLL = 3  # A stability run solves its base case, and then steps in alpha, beta and roll rate.


def recognises(text: str) -> bool:
    return _first_header(text) is not None


def read(text: str, options: ReadOptions) -> Sheet:
    """Read a row for each flight condition."""
    header = _first_header(text)
    if header is None:
        raise InputError("is not a .polar, .history or .stab file of VSPAERO.")
    index, names = header
    is_polar = names[0] not in ("Iter", "Time", "Case")
    sheet = _polar(text, index, names, options) if is_polar else _cases(text, options)
    sheet.frame, sheet.moment_frame = Frame.WIND, Frame.BODY
    _add_missing_columns(sheet)
    if "CDwtot" in sheet.headers and not options.outputs:
        wake = {"cl": "CLwtot", "cd": "CDwtot", "cy": "CSwtot", "croll": "CMl", "cm": "CMm", "cyaw": "CMn"}
        sheet.warnings.append(
            "its forces are taken from the surface. Those from the wake are often more accurate, and are "
            f"the ones in a .stab file. To take them, give {option('outputs', wake)}"
        )
    return sheet


def _first_header(text: str) -> tuple[int, list[str]] | None:
    """Find the first line that has VSPAERO's names for its columns, and give its index and the names."""
    if "CDtot" not in text[:HEAD] and "CFx" not in text[:HEAD]:
        return None
    for index, line in enumerate(text[:HEAD].split("\n")):
        names = _SEPARATORS.sub(" ", line).split()
        is_table = {*FLOW, "CDo", "CDi", "CDtot"} <= set(names) and bool({"CMy", "CMytot"} & set(names))
        if is_table or names[:4] == ["Case", "Delta", "Units", "CFx"]:
            return index, names
    return None


def _polar(text: str, index: int, names: list[str], options: ReadOptions) -> Sheet:
    """Read a polar as any other table, once its oddities are mended."""
    lines = text.split("\n")
    lines[:index] = ["" if "Surf" in line and "Wake" in line else line for line in lines[:index]]
    rows = [line for line in lines[index + 1 :] if line.strip()]
    if not rows:
        raise NoRows("is a VSPAERO polar with no rows.")
    if lines[index].split() == names:
        width, first = len(rows[0].split()), dict(zip(names, rows[0].split()))
        if names[-1] == "CMn" and width == len(names) + 1 and first.get("CMm") == first.get("CMy"):
            lines[index] += " FOpt"  # Some versions print this value without its name.
        is_aligned = len({len(row.rstrip()) for row in rows[:-1]}) == 1
        is_narrow = is_aligned and len(rows[-1].rstrip()) < len(rows[0].rstrip())
        if lines[-1].strip() and (is_narrow or len(rows[-1].split()) < max(width, len(names))):
            raise InputError(f"line {len(lines)}: is cut short. Remove it, or copy the file again.")
    sheet = delimited.read("\n".join(lines), options)
    sheet.kind = "VSPAERO polar"
    if not sheet.reference:
        sheet.notes.append(f"it has no reference values, which {option('reference')} can give")
    return sheet


def _cases(text: str, options: ReadOptions) -> Sheet:
    """Read a .history or a .stab."""
    groups: dict[tuple[float | str, ...], list[SolverCase]] = {}
    for case in solver_cases(text):
        groups.setdefault(tuple(case.heading.get(name, "") for name in SIZES), []).append(case)
    if not groups:
        raise InputError("has VSPAERO's columns, but not its layout. Import the file as VSPAERO wrote it.")
    names = [f"Sref {sizes[0]}, Xcg {sizes[3]}" for sizes in groups]
    sizes, cases = list(groups.items())[chosen_part(names, options.part, "sets of reference values")]
    sheet = _stability(cases) if cases[0].columns[0] == "Case" else _history(cases)
    numbers = [size if isinstance(size, float) else math.nan for size in sizes]
    if any(map(math.isnan, numbers)):
        sheet.warnings.append(f"it lacks some of its reference values. Give them with {option('reference')}")
    add_reference_in_model_units(sheet, numbers, options)
    return sheet


def _history(cases: list[SolverCase]) -> Sheet:
    cases, warnings = finished_cases(cases)
    rows = [{name: cell for name, cell in case.history[-1].items() if name != "Iter"} for case in cases]
    sheet = sheet_of_cases("VSPAERO history", rows, [case.line + len(case.history) for case in cases])
    sheet.warnings = warnings
    sheet.notes.append("the last iteration of each case is taken")
    return sheet


def _stability(cases: list[SolverCase]) -> Sheet:
    """Take each base case. The steps from it are too small to fit, and are given as derivatives."""
    for case in cases:
        if not case.base or not set(FLOW) <= case.heading.keys():
            raise InputError(
                f"line {case.line}: this case lacks its Mach_, AoA_, Beta_ or Base_Aero. "
                "Remove it, or copy the file again."
            )
    rows = [
        {**{name: case.heading[name] for name in FLOW}, **case.base, **_derivatives(case)} for case in cases
    ]
    sheet = sheet_of_cases("VSPAERO stability file", rows, [case.line for case in cases])
    sheet.notes.append(
        f"its perturbed cases are left out, and derivatives are taken only if {option('outputs')} names "
        f"them. "
        "To fly them, give the file to aerodb init"
    )
    if len(cases[0].steps) > OWN_STEPS:
        sheet.notes.append("it does not say where its controls stood, so they are not axes")
    if _lacks_friction(cases):
        sheet.warnings.append(
            "its CD has no room for friction, which OpenVSP left out of this file before version 3.33. "
            "A .polar file has the whole drag"
        )
    return sheet


def _lacks_friction(cases: list[SolverCase]) -> bool:
    """Tell whether CD is no more than the induced drag, in the case where that is least."""
    try:
        aspect_ratio = float(cases[0].heading["Bref"]) ** 2 / float(cases[0].heading["Sref"])
        lift, drag = min((abs(float(case.base["CL"])), float(case.base["CD"])) for case in cases)
        induced = lift**2 / (math.pi * aspect_ratio * POOR_SPAN_EFFICIENCY)
    except (KeyError, ValueError, ZeroDivisionError):
        return False
    return cases[0].steps.get("Alpha") != NEW_ALPHA_STEP and drag < induced + LEAST_FRICTION


def _derivatives(case: SolverCase) -> Cells:
    """Name the derivatives, each control's by its group."""
    controls = list(case.steps)[OWN_STEPS:]
    variables = VARIABLES | {f"ConGrp_{n}": f"d_{name} [1/rad]" for n, name in enumerate(controls, 1)}
    return {
        f"{coefficient}_{variables[variable]}": value
        for coefficient in COEFFICIENTS
        for variable, value in case.derivatives.get(coefficient, {}).items()
        if variable in variables
    }


def _add_missing_columns(sheet: Sheet) -> None:
    """Give the side force and the body-axis moments to a version that does not print them by those names."""
    made = []
    for name, (sources, sign) in STAND_INS.items():
        source = next((each for each in sources if each in sheet.headers), None)
        if source and name not in sheet.headers:
            place = sheet.headers.index(source)
            bad = {row: text for (row, column), text in sheet.unreadable.items() if column == place}
            sheet.unreadable |= {(row, len(sheet.headers)): text for row, text in bad.items()}
            sheet.add_column(name, sign * sheet.values[:, place] + 0.0)
            made.append(f"{name} is {'-' if sign < 0 else ''}{source}")
    if made:
        sheet.notes.append(f"its axes have x aft and z up, so {', '.join(made)}")


def finished_cases(cases: list[SolverCase]) -> tuple[list[SolverCase], list[str]]:
    """Give the cases whose last row is a result, with warnings of the others and of those in doubt."""
    cases, warnings = _without_perturbations(cases)
    fewest = min((len(case.history) for case in cases[:-1]), default=0)
    kept = []
    for case in cases:
        where, moving = f"the case at line {case.line}", ", ".join(_moving_loads(case))
        was_stopped = case.is_cut or len(case.history) < fewest
        if not case.history or (was_stopped and (moving or len(case.history) == 1)):
            warnings.append(f"{where} is cut short, and is left out")
        elif case.columns[0] == "Time" and (moving or len(case.history) == 1):
            warnings.append(f"{where} is unsteady and had not settled, so it is left out")
        else:
            kept.append(case)
            if moving:
                warnings.append(f"{where} ends before {moving} had settled. Give it more wake iterations")
    if any(len(case.history) == 1 for case in kept):
        warnings.append("it has cases of one iteration, which cannot show whether the wake had settled")
    if not kept:
        raise InputError(
            f"has no finished case: {warnings[-1]}. Import the run's .polar file, if it has one."
        )
    return kept, warnings


def _without_perturbations(cases: list[SolverCase]) -> tuple[list[SolverCase], list[str]]:
    """Keep the base cases of a stability run. Its history does not say which control a case has moved."""
    if not any(case.heading.get(rate) for case in cases for rate in RATES):
        return cases, []
    bases = [base for base, later in zip(cases, cases[BASE_TO_ROLL:]) if later.heading.get(RATES[0])]
    if not bases or any(base.heading.get(rate) for base in bases for rate in RATES):
        raise InputError(
            "has cases with a rate of roll, pitch or yaw. Import the run's .stab or .polar file."
        )
    return bases, [f"it is of a stability run, whose {len(cases) - len(bases)} perturbed cases are left out"]


def _moving_loads(case: SolverCase) -> list[str]:
    """Name what still moves in the last tenth of a history, or in the last half of an unsteady one."""
    tail = case.history[-max(2, len(case.history) // (2 if case.columns[0] == "Time" else 10)) :]
    moving = []
    for name, spellings in (LOADS | {"alpha": FLOW[1:2], "beta": FLOW[2:]}).items():
        cells = [row[each] for row in tail for each in spellings if each in row]
        values = np.array([cell for cell in cells if isinstance(cell, float)])
        if len(values) and np.ptp(values) > SETTLED * max(QUANTITIES[name].scale, np.abs(values).max()):
            moving.append(name)
    return moving
