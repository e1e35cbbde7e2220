"""The total forces that AVL writes with its commands FT, ST and SB, and the derivatives beside them."""

import math
import re

from aerodb.aero.quantities import Frame
from aerodb.formats.programs.avl_listing import HEADING, Listing, listings
from aerodb.formats.programs.printout import Cells, add_reference_in_model_units, sheet_of_cases
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.errors import InputError

# The rates and moments without a prime are in body axes. CLtot, CDtot and CYtot are in stability axes.
NAMES = {
    "Alpha": "alpha",
    "Beta": "beta",
    "Mach": "mach",
    "pb/2V": "p_hat",
    "qc/2V": "q_hat",
    "rb/2V": "r_hat",
    "CLtot": "cl",
    "CDtot": "cd",
    "CYtot": "cy",
    "Cltot": "croll",
    "Cmtot": "cm",
    "Cntot": "cyaw",
}
SIZES = ("Sref", "Cref", "Bref", "Xref", "Yref", "Zref")
ALONG_X_OR_Z = ("pb/2V", "rb/2V", "CXtot", "CZtot", "Cltot", "Cntot")
DRAG_PARTS = ("CDvis", "CDind", "CDff")

_DERIVATIVE = re.compile(r"(C[LDXYZlmn])(?:([abuvwpqr])|d(\d\d?))")


def recognises(text: str) -> bool:
    return "Vortex" in text and bool(HEADING.search(text))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read a row for each run case, with its conditions, controls and coefficients."""
    found = listings(text)
    if not found:
        raise InputError("is not AVL's listing of total forces. Write one with its command FT, ST or SB.")
    warnings = []
    aircraft: dict[tuple[str, tuple[float, ...], tuple[str, ...]], list[Listing]] = {}
    for listing in found:
        if not (fault := _fault(listing)):
            sizes = tuple(float(listing.totals[name]) for name in SIZES)
            aircraft.setdefault((listing.title, sizes, tuple(listing.controls)), []).append(listing)
        elif options.skip_bad_rows:
            warnings.append(f"the case at line {listing.line} {fault}, and is left out")
        else:
            cure = f", or give {option('skip_bad_rows', True)}" if len(found) > 1 else ""
            raise InputError(f"the case at line {listing.line} {fault}. Write it again{cure}.")
    if not aircraft:
        raise InputError(f"has no usable case: {warnings[0]}.")
    names = [f"{title}, Sref {sizes[0]:g}, Xref {sizes[3]:g}" for title, sizes, _ in aircraft]
    (_, sizes, controls), cases = list(aircraft.items())[chosen_part(names, options.part, "configurations")]

    sheet = sheet_of_cases("AVL listing", [_cells(case) for case in cases], [case.line for case in cases])
    sheet.frame, sheet.moment_frame, sheet.warnings = Frame.STABILITY, Frame.BODY, warnings
    sheet.axes = sheet.controls = [f"{name} [deg]" for name in controls]
    sheet.notes = _notes(cases)
    add_reference_in_model_units(sheet, sizes, options)
    if "Z Symmetry" in text:
        sheet.warnings.append("it was run beside a ground plane or a free surface, and not in free air")
    return sheet


def _fault(listing: Listing) -> str:
    """Say why a listing cannot be used, if it cannot."""
    if not listing.is_whole:
        return "is cut short"
    if listing.orientation not in ("Standard", "Geometric"):
        return "does not state its axis orientation"
    for name in (*SIZES, *NAMES, "e"):
        if name not in listing.totals or (name in SIZES and isinstance(listing.totals[name], str)):
            return f"has no value for {name}"
    return "has a line among its controls that names none" if "" in listing.controls else ""


def _cells(listing: Listing) -> Cells:
    """Give a case aerodb's names and signs."""
    totals = dict(listing.totals)
    for name in ALONG_X_OR_Z if listing.orientation == "Geometric" else ():
        if isinstance(value := totals.get(name), float):
            totals[name] = -value
    return {
        **{ours: totals[name] for name, ours in NAMES.items()},
        "cd": _stability_drag(totals),
        **{f"{name} [deg]": angle for name, angle in listing.controls.items()},
        **{name: totals[name] for name in DRAG_PARTS if name in totals},
        **(_derivatives(listing) if _has_plain_derivatives(listing) else {}),
    }


def _stability_drag(totals: Cells) -> float | str:
    """Give the force along the stability x axis.

    CDtot counts the whole of the constant CDp, which acts along the wind. In sideslip the body forces have
    the right share of it, but they have fewer digits to give.
    """
    needed = [totals.get(name) for name in ("Alpha", "Beta", "CXtot", "CZtot", "CDtot", "CDvis")]
    numbers = [value for value in needed if isinstance(value, float)]
    if len(numbers) < len(needed):
        return totals["CDtot"]
    alpha, beta, cx, cz, total, viscous = numbers
    from_body = -cx * math.cos(math.radians(alpha)) - cz * math.sin(math.radians(alpha))
    least = total - viscous * (1 - math.cos(math.radians(beta)))
    return min(max(from_body, least), total)


def _has_plain_derivatives(listing: Listing) -> bool:
    return bool(listing.derivative_axes) and listing.orientation == "Standard"


def _derivatives(listing: Listing) -> Cells:
    """Name the derivatives so that no two kinds share a name, and give them their units."""
    controls, suffix = list(listing.controls), "_body" if listing.derivative_axes == "body" else ""
    cells = {}
    for name, value in listing.derivatives.items():
        if not (found := _DERIVATIVE.fullmatch(name)):
            continue
        coefficient, variable, control = found.groups()
        if variable in ("a", "b"):
            cells[f"{name}{suffix} [1/rad]"] = value
        elif variable:
            # Other programs write Cmr for the rolling moment, and it would be read as that.
            cells["Cmr_hat" if name + suffix == "Cmr" else name + suffix] = value
        elif 1 <= int(control) <= len(controls):
            cells[f"{coefficient}d_{controls[int(control) - 1]}{suffix} [1/deg]"] = value
    return cells


def _notes(cases: list[Listing]) -> list[str]:
    notes = []
    if any(case.orientation == "Geometric" for case in cases):
        notes.append(
            "it has x aft and z up, so the signs of its rates and moments in roll and yaw are changed"
        )
    if any(case.derivatives and not _has_plain_derivatives(case) for case in cases):
        notes.append("derivatives are left out, since they are in neither standard stability nor body axes")
    if any(case.derivatives and _has_plain_derivatives(case) for case in cases):
        notes.append(
            f"its derivatives are taken only if {option('outputs')} names them. To fly them, "
            f"give the file to aerodb init"
        )
    if all(case.totals.get("CDvis") == 0 for case in cases):
        notes.append("its drag is induced drag alone, since CDvis is 0")
    return notes
