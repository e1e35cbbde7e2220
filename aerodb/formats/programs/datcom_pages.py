"""Parses the pages of static coefficients in Digital DATCOM's printout (Williams and Vukelich, 1979).

A cell may be blank, so a row that lacks some is read by the places at which its numbers end.
"""

import re
from bisect import bisect_left
from dataclasses import dataclass, field
from itertools import pairwise

from aerodb.formats.programs.printout import Cells, printed_number
from aerodb.support.errors import InputError

PAGE_TOP = "AUTOMATED STABILITY AND CONTROL METHODS PER"
STATIC_PAGE = "CHARACTERISTICS AT ANGLE OF ATTACK AND IN SIDESLIP"
NEW_CASE = "THE FOLLOWING IS A LIST OF ALL INPUT CARDS"
NO_METHOD = ("NA", "NDM")

# The column of the page at which each field ends.
CONDITION_ENDS = {"mach": 7, "altitude": 18, "speed": 29, "pressure": 42, "temperature": 54, "reynolds": 69}
SIZE_ENDS = {"area": 87, "chord": 98, "span": 108, "x": 118, "z": 128}
COEFFICIENT_ENDS = {"ALPHA": 7, "CD": 16, "CL": 25, "CM": 35, "CN": 43, "CA": 52, "XCP": 61}
DERIVATIVE_ENDS = {"CLA": 74, "CMA": 87, "CYB": 100, "CNB": 113, "CLB": 126}
SLACK = 1  # in columns

_WORD = re.compile(r"-?[^\s-]+(?:(?<=E)-\d+)?")  # A wide number may touch the one before it.
_UNITS = re.compile(r" *(FT|IN|M|CM) .{0,80}1/ ?(FT|M) ")
_REMARK = re.compile(r"0? ?(\*+ ?NOTE|ANALYSIS TERMINATED)")


@dataclass
class Page:
    """The static coefficients of one configuration at one flight condition."""

    line: int
    case: int
    title: str = ""
    length_unit: str = ""
    reynolds_unit: str = ""  # The Reynolds number is for each foot or metre, whatever the unit of length.
    angle_unit: str = "deg"  # that the derivatives are for
    conditions: Cells = field(default_factory=dict)
    rows: dict[int, Cells] = field(default_factory=dict)  # by line number
    remarks: list[str] = field(default_factory=list)


def static_pages(lines: list[str]) -> tuple[list[Page], list[str]]:
    """Give the pages of static coefficients, and the subjects of the other pages of results."""
    pages, others, case = [], [], 0
    starts = [index for index, line in enumerate(lines) if PAGE_TOP in line or NEW_CASE in line]
    for start, end in pairwise([*starts, len(lines)]):
        body = {index + 1: lines[index] for index in range(start + 1, end) if lines[index].strip("0 ")}
        subject = " ".join(next(iter(body.values()), "").split())
        if NEW_CASE in lines[start]:
            case += 1
        elif subject == STATIC_PAGE:
            pages.append(_page(Page(start + 1, case), list(body.items())[1:]))
        elif subject and "SECTION" not in subject:
            others.append(subject.lower())
    return pages, list(dict.fromkeys(others))


def _page(page: Page, body: list[tuple[int, str]]) -> Page:
    texts = [text for _, text in body]
    rule = next((index for index, text in enumerate(texts) if "FLIGHT CONDITIONS  --" in text), None)
    top = next((index for index, text in enumerate(texts) if "ALPHA" in text and "XCP" in text), None)
    if rule is None or top != rule + 6 or not (units := _UNITS.match(texts[rule + 3].expandtabs())):
        raise InputError(
            f"line {page.line}: this page is cut short, or its heading is not as DATCOM prints it. "
            "Import the file as DATCOM wrote it."
        )
    page.title = ", ".join(" ".join(text.split()) for text in texts[:rule])
    page.length_unit, page.reynolds_unit = units[1].lower(), units[2].lower()
    page.angle_unit = "rad" if "PER RADIAN" in texts[top - 1] else "deg"
    ends = COEFFICIENT_ENDS | DERIVATIVE_ENDS
    if texts[top].lstrip("0").split() != list(ends):
        raise InputError(f"line {body[top][0]}: the columns must be {' '.join(ends)}, as DATCOM prints them.")

    # Column 1 tells a line printer to skip a line. Some builds obey it, and leave it out.
    shift = texts[top].index("ALPHA") + len("ALPHA") - ends["ALPHA"]
    number, text = body[rule + 4]
    text = text.replace("0", " ", 1) if texts[top].startswith("0") else text
    page.conditions = _fields(number, text, CONDITION_ENDS | SIZE_ENDS, shift)
    below = body[top + 1 :]
    is_row = [_starts_with_alpha(text) for _, text in below]
    count = [*is_row, False].index(False)
    if is_row[count + 1 : count + 2] == [True] and "ALPHA" not in below[count][1]:
        raise InputError(
            f"line {below[count][0]}: is within a table, and is not one of its rows. Correct it."
        )
    page.rows = {number: _fields(number, text, ends, shift) for number, text in below[:count]}
    page.remarks = [" ".join(text.lstrip("0* ").split()) for _, text in below[count:] if _REMARK.match(text)]
    return page


def _starts_with_alpha(text: str) -> bool:
    return bool(re.match(r"\s{0,12}(-?\d{0,3}[.,]\d|\*{4,6}\s+[-.\d])", text))


def _fields(number: int, text: str, ends: dict[str, int], shift: int) -> Cells:
    """Give the cells of a line that are not blank."""
    words, names, places = list(_WORD.finditer(text)), list(ends), list(ends.values())
    if len(words) == len(ends):
        return {name: printed_number(word[0]) for name, word in zip(names, words)}
    row: Cells = {}
    for word in words:
        end, cell = word.end() - shift, printed_number(word[0])
        index = bisect_left(places, end - SLACK)
        if (
            index == len(places)
            or names[index] in row
            or (cell not in NO_METHOD and places[index] > end + SLACK)
        ):
            raise InputError(
                f"line {number}: {word[0]!r:.30} is not in any of DATCOM's columns. "
                "Import the file with the spaces that DATCOM wrote."
            )
        row[names[index]] = cell
    return row
