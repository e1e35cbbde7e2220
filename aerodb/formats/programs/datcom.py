"""The static coefficients in the printout of the USAF's Digital DATCOM, and of builds such as DATCOM+."""

import math
import re

from aerodb.aero.reference import Reference
from aerodb.formats.programs.datcom_pages import NO_METHOD, PAGE_TOP, Page, static_pages
from aerodb.formats.programs.printout import Cells, printed_lines, scaled_reference, sheet_of_cases
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import NoRows, ReadOptions, Sheet
from aerodb.geometry.avl.mass import METRES
from aerodb.support.advice import option
from aerodb.support.errors import InputError

# CN and CA are the same force as CL and CD, so they are given names that are not taken unasked.
NAMES = {"ALPHA": "alpha", "CL": "cl", "CD": "cd", "CM": "cm", "CN": "CN_body", "CA": "CA_body"}
DERIVATIVES = {"CLA": "CLalpha", "CMA": "Cmalpha", "CYB": "CYbeta", "CNB": "Cnbeta", "CLB": "Clbeta"}
SPARE_REYNOLDS = "Re_on_chord"

_MISSILE = "THE USAF AUTOMATED MISSILE DATCOM"
_INPUT_CHECK = "CONERR - INPUT ERROR CHECKING"
_WORDY = re.compile(r" CONFIGURATION| INCLUDED IN THE LONGITUDINAL STABILITY RESULTS")
_ERROR = re.compile(r"\*\* ?ERROR|^0 ?ERROR \*\*")


def recognises(text: str) -> bool:
    return any(mark in text for mark in (PAGE_TOP, _INPUT_CHECK, _MISSILE))


def read(text: str, options: ReadOptions) -> Sheet:
    """Read lift, drag and pitching moment for one configuration, at each of its flight conditions."""
    if _MISSILE in text:
        raise InputError(
            "is a printout of Missile DATCOM, which aerodb does not read. "
            "Import its coefficients as a table, with a header for each column."
        )
    if not recognises(text):
        raise InputError(
            "is not a printout of Digital DATCOM. Give the file called datcom.out or for006.dat."
        )
    lines = printed_lines(text)[:-1]  # A last line that has no end may stop within a number.
    pages, others = static_pages(lines)
    if not pages:
        raise NoRows("is a printout of Digital DATCOM with no static coefficients. Look in it for errors.")
    name, pages = _chosen_configuration(pages, options)

    warnings = _without_bare_increments(pages)
    has_altitude = _altitude_tells_pages_apart(pages)
    rows = [row for page in pages for row in _rows(page, has_altitude)]
    if not any(isinstance(row.get(load), float) for row in rows for load in ("cl", "cd", "cm")):
        raise NoRows(f"DATCOM gives no CL, CD or CM for {name!r:.100}.")
    sheet = sheet_of_cases("Digital DATCOM printout", rows, [line for page in pages for line in page.rows])
    sheet.reference = reference = _reference(pages[0])
    if None in (reference.area, reference.chord, reference.span, reference.moment_point):
        warnings.append(f"some of its reference values cannot be read. Give them with {option('reference')}")
    sheet.warnings = [*warnings, *_complaints(text, pages)]
    sheet.notes = [
        f"the configuration is {name!r:.200}",
        f"its derivatives are taken only if {option('outputs')} names them, so it has no sideslip",
    ]
    if has_altitude:
        sheet.notes.append("its altitude is geometric, and is taken as it stands")
    if others:
        sheet.warnings.append(f"these tables are left out: {', '.join(f'{each:.60}' for each in others[:5])}")
    return sheet


def _chosen_configuration(pages: list[Page], options: ReadOptions) -> tuple[str, list[Page]]:
    """Pick the pages of one shape. Two cases may have one title and different shapes, so they stay apart."""
    groups: dict[tuple[int, str, Reference], list[Page]] = {}
    for page in pages:
        groups.setdefault((page.case, page.title, _reference(page)), []).append(page)
    names = [_WORDY.sub("", title) for _, title, _ in groups]
    if len(set(names)) < len(names):
        names = [f"case {case}: {name}" for name, (case, _, _) in zip(names, groups)]
    index = chosen_part(names, options.part, "configurations")
    return names[index], list(groups.values())[index]


def _stated(page: Page, name: str) -> float:
    value = page.conditions.get(name)
    return value if isinstance(value, float) else math.nan


def _reference(page: Page) -> Reference:
    area, chord, span, x, z = (_stated(page, name) for name in ("area", "chord", "span", "x", "z"))
    return scaled_reference((area, chord, span, x, 0.0, z), METRES[page.length_unit])


def _altitude_tells_pages_apart(pages: list[Page]) -> bool:
    """Tell whether the altitude can be an axis. The Reynolds number then follows from it, and cannot."""
    flights = {
        (_stated(page, "mach"), _stated(page, "altitude"), _stated(page, "reynolds")) for page in pages
    }
    is_stated = not any(math.isnan(altitude) for _, altitude, _ in flights)
    return is_stated and len({flight[:2] for flight in flights}) == len(flights)


def _rows(page: Page, has_altitude: bool) -> list[Cells]:
    """Give a page's rows aerodb's names, and its flight condition. A cell with no method is left empty."""
    chord = _stated(page, "chord") * METRES[page.length_unit] / METRES[page.reynolds_unit]
    flight: Cells = {"mach": page.conditions.get("mach", "")}
    if has_altitude:
        flight[f"altitude [{page.length_unit}]"] = page.conditions["altitude"]
    flight[SPARE_REYNOLDS if has_altitude else "reynolds"] = float(f"{_stated(page, 'reynolds') * chord:.5g}")
    names = NAMES | {name: f"{ours} [1/{page.angle_unit}]" for name, ours in DERIVATIVES.items()}
    # These two do not depend on alpha, and so are printed in the first row alone.
    first = next(iter(page.rows.values()), {})
    constant = {name: first[name] for name in ("CYB", "CNB") if name in first}
    rows = []
    for printed in page.rows.values():
        cells = {name: cell for name, cell in (constant | printed).items() if cell not in NO_METHOD}
        rows.append({"alpha": "", **flight, **{names[name]: cells[name] for name in names if name in cells}})
    return rows


def _without_bare_increments(pages: list[Page]) -> list[str]:
    """Take out each CM that is only the increment due to power, and give a warning if there was one.

    Past the stall DATCOM has no method for CM, and prints NA. With power on it adds the increment to that
    nothing, and prints the sum as if it were the whole moment. Only the NA under CMA shows it.
    """
    bare = [
        (line, row)
        for page in pages
        if "POWER EFFECTS INCLUDED" in page.title
        for line, row in page.rows.items()
        if row.get("CMA") in NO_METHOD and isinstance(row.get("CM"), float)
    ]
    for _, row in bare:
        del row["CM"]
    if not bare:
        return []
    return [
        f"CM is left out of {len(bare)} rows from line {bare[0][0]} on. DATCOM has no method for it there, "
        "and has printed only the increment due to power"
    ]


def _complaints(text: str, pages: list[Page]) -> list[str]:
    """Pass on what DATCOM itself says against its results."""
    complaints = []
    errors = [number for number, line in enumerate(text.split("\n"), 1) if _ERROR.search(line)]
    if errors:
        complaints.append(f"DATCOM reports errors in its input, the first at line {errors[0]}")
    if "END OF JOB" not in text:
        complaints.append("it does not say END OF JOB, so it may be cut short and lack some rows")
    remarks = dict.fromkeys(remark for page in pages for remark in page.remarks)
    return complaints + [f"DATCOM remarks: {remark!r:.140}" for remark in remarks]
