"""Parses AVL's listings of total forces, in the layout for people and in the machine-readable one (MRF)."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from aerodb.formats.programs.printout import Cells, printed_lines, printed_number
from aerodb.support.errors import InputError

HEADING = re.compile(r"^\W{0,20}Vortex\W{1,5}Lattice\W{1,5}Output\W{1,12}Total\W{1,5}Forces", re.MULTILINE)


@dataclass
class Listing:
    """One run case, with AVL's own names and signs."""

    line: int
    title: str = ""
    orientation: str = ""  # "Standard" or "Geometric"
    totals: Cells = field(default_factory=dict)
    controls: Cells = field(default_factory=dict)  # and design variables
    derivatives: Cells = field(default_factory=dict)
    derivative_axes: str = ""  # "stability" or "body", if the file shows them to be either
    is_whole: bool = False


def listings(text: str) -> list[Listing]:
    """Find each run case. AVL appends them to one file if asked to, and a log of a session has many."""
    lines = [" ".join(line.split()) for line in printed_lines(text)]
    starts = [index for index, line in enumerate(lines) if HEADING.match(line)]
    found = []
    for start, end in pairwise([*starts, len(lines)]):
        listing, block = Listing(start + 1), [line for line in lines[start + 1 : end] if line]
        is_mrf = any("| # surfaces" in line.lower() for line in block[:3])
        rest = (_read_mrf_totals if is_mrf else _read_totals)(listing, block)
        if end == len(lines) and "|" in lines[-1] and not is_mrf:
            rest = rest[:-1]  # The file stops within this line, and perhaps within a number.
        _read_derivatives(listing, rest, is_mrf)
        found.append(listing)
    return found


def _read_totals(listing: Listing, block: list[str]) -> list[str]:
    """Read down to the closing rule, and give the lines below it."""
    for index, line in enumerate(block):
        words = line.split()
        if words[0].startswith("-----"):
            listing.is_whole = True
            return block[index + 1 :]
        if words[0] == "Configuration:":
            listing.title = " ".join(words[1:])
        elif words[1:3] == ["axis", "orientation"]:
            listing.orientation = words[0]
        elif "e" in listing.totals:  # The span efficiency is the last of the totals.
            _add_control(listing, line.rpartition("=")[0], line.rpartition("=")[2])
        elif words[:2] != ["Run", "case:"]:
            listing.totals |= _assignments(line)
    return []


def _read_mrf_totals(listing: Listing, block: list[str]) -> list[str]:
    """Read down to the last design variable, and give the lines below it."""
    listing.title = block[0] if "|" not in block[0] else ""
    index = next((place for place, line in enumerate(block) if line == "CONTROL"), len(block))
    for line in block[:index]:
        words = line.split()
        if words[1:3] == ["axis", "orientation"]:
            listing.orientation = words[0]
        listing.totals |= _labelled(line)
    for keyword in ("CONTROL", "DESIGN"):
        heading = block[index : index + 2]
        if len(heading) < 2 or heading[0] != keyword or not (heading[1].isdecimal() and len(heading[1]) < 4):
            return []
        end = index + 2 + int(heading[1])
        for line in block[index + 2 : end]:
            value, _, name = line.partition(" ")
            _add_control(listing, name, value)
        index = end
    listing.is_whole = index <= len(block)
    return block[index:]


def _add_control(listing: Listing, name: str, value: str) -> None:
    name = name.strip()
    if name in listing.controls:
        raise InputError(f"the case at line {listing.line} has two controls called {name!r:.40}. Rename one.")
    listing.controls[name] = printed_number(value.strip())


def _read_derivatives(listing: Listing, lines: list[str], is_mrf: bool) -> None:
    for line in lines:
        if "Geometry-axis derivatives" in line:
            listing.derivative_axes = "body"
        elif "x' mom" in line:
            listing.derivative_axes = "stability"
        if "|" in line and (":" in line or not is_mrf):
            listing.derivatives |= _labelled(line) if is_mrf else _assignments(line.partition("|")[2])


def _assignments(line: str) -> Cells:
    """Read a line such as "Alpha = 2.0   pb/2V = 0.0"."""
    pieces = [piece.split() for piece in line.split("=")]
    return {left[-1]: printed_number(right[0]) for left, right in pairwise(pieces) if left and right}


def _labelled(line: str) -> Cells:
    """Read a line such as "2.0 0.0 | Beta, qc/2V". A star in a lone name stands for 1, 2 and so on."""
    values, _, label = line.partition("|")
    words, names = values.split(), label.rpartition(":")[2].replace(",", " ").split()
    if len(names) == 1 and names[0].endswith("*"):
        names = [f"{names[0][:-1]:.20}{number}" for number in range(1, len(words) + 1)]
    return dict(zip(names, map(printed_number, words))) if len(names) == len(words) else {}
