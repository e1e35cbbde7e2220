"""Reads an AVL geometry file by AVL's grammar, and refuses what AVL would get wrong without a word."""

import difflib
import re
from collections import deque
from pathlib import Path

import numpy as np

from aerodb.aero.aircraft import Point
from aerodb.geometry.avl import shapes
from aerodb.geometry.avl.configuration import Control, Geometry, SlenderBody, Surface, WingSection
from aerodb.geometry.avl.faults import check_geometry
from aerodb.geometry.avl.lines import Line, read_lines
from aerodb.support.errors import InputError, error_context

# Only the first four letters of a keyword count.
_OF_BOTH = ("YDUPLICATE", "SCALE", "TRANSLATE")
_OF_SURFACE = ("COMPONENT", "INDEX", "ANGLE", "AINC", "NOWAKE", "NOALBE", "NOLOAD", "CDCL", "SECTION")
_OF_SECTION = ("NACA", "AIRFOIL", "AFILE", "CLAF", "CONTROL", "DESIGN")
KEYWORDS = {
    word[:4]: word for word in ("SURFACE", "BODY", "BFILE", "CORE", *_OF_BOTH, *_OF_SURFACE, *_OF_SECTION)
}
_LATE_RANGE = re.compile(r"\S\s+([01]?\.?\d+\.?[\s,]+[01]?\.?\d+\.?)\s*$")


def read_geometry(path: Path, folder: Path | None = None) -> Geometry:
    """Read and check a file. The files that it names are looked for beside it, and then in `folder`."""
    geometry = _Reader(path, [path.parent, *([folder] if folder else [])]).read()
    check_geometry(geometry)
    return geometry


class _Reader:
    def __init__(self, path: Path, folders: list[Path]):
        self.path, self.folders = path, folders
        self.lines = deque(read_lines(path))
        if not self.lines:
            raise InputError(f"{path}: is empty. Name an AVL geometry file.")
        self.last = self.lines[0]
        self.geometry = self._header()
        self.part: Surface | SlenderBody | None = None

    def read(self) -> Geometry:
        ignored = []
        while self.lines and self.lines[0].text.upper() != "EOF":
            line = self._next("a keyword")
            if keyword := KEYWORDS.get(line.text[:4].upper()):
                self._keyword(keyword, line)
            elif near := difflib.get_close_matches(line.text.split()[0].upper(), KEYWORDS.values(), 1, 0.75):
                raise line.error(f"{line.text!r:.40} is not a keyword. Write {near[0]}, or start it with #.")
            elif re.search(r"\w", line.text):
                ignored.append(line)
        if ignored:
            more = f", and so were {len(ignored) - 1} more" if ignored[1:] else ""
            self.geometry.notes.append(
                f"Line {ignored[0].number} of {self.path.name}, {ignored[0].text!r:.40}, follows no keyword. "
                f"It was ignored, as AVL ignores it{more}."
            )
        return self.geometry

    def _next(self, what: str) -> Line:
        if not self.lines:
            raise self.last.error(f"the file ends here, before {what}. Add what is missing.")
        self.last = self.lines.popleft()
        return self.last

    def _numbers(self, names: str, optional: int = 0) -> list[float]:
        return self._next(names).numbers(names, optional)

    def _point(self, names: str) -> Point:
        x, y, z = self._numbers(names)
        return x, y, z

    def _header(self) -> Geometry:
        self._next("the title")
        [mach], mach_line = self._numbers("Mach"), self.last
        (y_flag, z_flag, z_plane), symmetry_line = self._numbers("iYsym iZsym Zsym"), self.last
        area, chord, span = self._numbers("Sref Cref Bref")
        for name, value in (("Sref", area), ("Cref", chord), ("Bref", span)):
            if value <= 0:
                raise self.last.error(f"{name} is {value:g}, which AVL would take as 1. Give its true value.")
        flags, point = (int(np.sign(y_flag)), int(np.sign(z_flag))), self._point("Xref Yref Zref")
        geometry = Geometry(mach, *flags, z_plane, area, chord, span, point, mach_line, symmetry_line)
        if self.lines and re.match(r"[+-]?\.?\d", self.lines[0].text):
            [geometry.parasite_drag] = self._numbers("CDp")
            if geometry.parasite_drag < 0:
                raise self.last.error("CDp is negative. Give a drag coefficient of 0 or more.")
        return geometry

    def _keyword(self, keyword: str, line: Line) -> None:
        part = self.part
        if keyword == "SURFACE":
            name, counts = self._next("its name").text, self._numbers("Nchord Cspace Nspan Sspace", 2)
            chordwise = self._spacing("Nchord", *counts[:2])
            spanwise = self._spacing("Nspan", *counts[2:]) if len(counts) == 4 and counts[2] else None
            self.part = Surface(line=line, name=_name(name), chordwise=chordwise, spanwise=spanwise)
            self.geometry.surfaces.append(self.part)
        elif keyword == "BODY":
            name, counts = self._next("its name").text, self._numbers("Nbody Bspace")
            self.part = SlenderBody(line=line, name=_name(name), lengthwise=self._spacing("Nbody", *counts))
            self.geometry.bodies.append(self.part)
        elif keyword == "CORE":
            self.geometry.core = self._numbers("VRcoreC VRcoreW SRcore")
        elif keyword in _OF_BOTH and part:
            self._placement(keyword, part)
        elif keyword == "BFILE" and isinstance(part, SlenderBody):
            path = shapes.find_file(self._next("the file's name"), self.folders, "body")
            with error_context(self.last):
                part.points = shapes.body_points(path)
        elif keyword in ("ANGLE", "AINC", "COMPONENT", "INDEX") and isinstance(part, SlenderBody):
            if self._numbers(keyword)[0] and keyword.startswith("A"):
                self.geometry.notes.append(
                    f"AVL cannot turn a body, so the {keyword} of {part.name!r} is ignored."
                )
        elif keyword in _OF_SURFACE and isinstance(part, Surface):
            self._surface_keyword(keyword, part)
        elif keyword in _OF_SECTION and isinstance(part, Surface) and part.sections:
            self._section_keyword(keyword, line, part.sections[-1])
        else:
            owner = "BODY" if keyword == "BFILE" else "SECTION" if keyword in _OF_SECTION else "SURFACE"
            raise line.error(f"{keyword} belongs to a {owner}, and none is open here. Move it, or remove it.")

    def _spacing(self, name: str, count: float, bunching: float) -> tuple[int, float]:
        if count < 1:
            raise self.last.error(f"{name} is {count:g}. Make it 1 or more.")
        if abs(bunching) > 3:
            raise self.last.error(f"the spacing after {name} is {bunching:g}. Keep it within -3 to 3.")
        return int(count + 0.001), bunching

    def _placement(self, keyword: str, part: Surface | SlenderBody) -> None:
        if keyword == "YDUPLICATE":
            [part.mirror_y] = self._numbers("Ydupl")
        elif keyword == "TRANSLATE":
            part.translation = self._point("dX dY dZ")
        else:
            part.scale = self._point("Xscale Yscale Zscale")
            if part.scale[0] <= 0:
                raise self.last.error("Xscale also scales the chords, so make it more than 0.")

    def _surface_keyword(self, keyword: str, surface: Surface) -> None:
        if keyword == "SECTION":
            x, y, z, chord, incidence, *rest = self._numbers("Xle Yle Zle Chord Ainc Nspan Sspace", 2)
            if chord < 0:
                raise self.last.error(f"Chord is {chord:g}. It cannot be negative.")
            is_spaced = len(rest) == 2 and rest[0] >= 1 and not surface.spanwise
            spacing = self._spacing("Nspan", *rest) if is_spaced else None
            surface.sections.append(
                WingSection(self.last, (x, y, z), chord, incidence, spacing, drag_polar=surface.drag_polar)
            )
        elif keyword in ("COMPONENT", "INDEX"):
            surface.component = int(self._numbers("Lcomp")[0])
        elif keyword in ("ANGLE", "AINC"):
            [surface.angle] = self._numbers("dAinc")
        elif keyword == "CDCL":
            owner = surface.sections[-1] if surface.sections else surface
            polar = self._numbers("CL1 CD1 CL2 CD2 CL3 CD3")
            owner.drag_polar = polar if any(polar[1::2]) else None
            if owner.drag_polar and len(set(polar[::2])) < 3:
                raise self.last.error("two points of this polar have the same CL. Give three different ones.")
        else:
            surface.flags.add(keyword[:4])

    def _section_keyword(self, keyword: str, line: Line, section: WingSection) -> None:
        if keyword == "CONTROL":
            control = _control(self._next("the control's name"))
            section.controls[control.name] = control
        elif keyword == "DESIGN":
            self._next("the variable's name")  # A design variable stays at zero, and so changes nothing.
        elif keyword == "CLAF":
            [section.lift_slope_factor] = self._numbers("CLaf")
            if not 0 < section.lift_slope_factor < 2:
                raise self.last.error("CLaf must be between 0 and 2, or AVL would take it as 1. Correct it.")
        else:
            self._airfoil(keyword, line, section)

    def _airfoil(self, keyword: str, line: Line, section: WingSection) -> None:
        ends = line.after(len(line.text.split()[0])).leading_numbers()
        section.chord_range = (max(ends[0], 0.0), min(ends[1], 1.0)) if len(ends) > 1 else (0.0, 1.0)
        if section.chord_range[0] >= section.chord_range[1]:
            raise line.error("X1 must be below X2, and both within 0 to 1. Correct them, or leave them out.")
        section.naca = section.points = None
        if keyword != "AIRFOIL" and self.lines and (late := _LATE_RANGE.search(self.lines[0].text)):
            raise self.lines[0].error(
                f"the x/c range {late[1]} is on the wrong line, where AVL drops it. Put it after {keyword}."
            )
        if keyword == "NACA":
            digits = re.match(r"\d{1,4}(?![\w.-])", self._next("the airfoil's digits").text, re.ASCII)
            if not digits:
                raise self.last.error(
                    f"the line after NACA must give four digits, not {self.last.text!r:.40}. "
                    "For any other airfoil, name a coordinate file with AFILE."
                )
            section.naca = digits[0].zfill(4)
        elif keyword == "AFILE":
            path = shapes.find_file(self._next("the file's name"), self.folders, "airfoil")
            with error_context(self.last):
                section.points = shapes.airfoil_points(path)
        else:
            pairs = []
            while self.lines and self.lines[0].leading_numbers():
                pairs.append(self._numbers("x y"))
            with error_context(f"{line}: AIRFOIL"):
                section.points = shapes.checked_loop(np.array(pairs))


def _name(text: str) -> str:
    return re.split(r"\s+[#|]", text)[0]


def _control(line: Line) -> Control:
    name = line.text.split()[0]
    given = line.after(len(name)).numbers("gain Xhinge Xhvec Yhvec Zhvec SgnDup", optional=6)
    if len(given) in (3, 4):
        raise line.error("the hinge vector needs three numbers. Write 0 0 0 for the hinge line itself.")
    gain, hinge, x, y, z, sign = given + [1.0, 0.0, 0.0, 0.0, 0.0, 1.0][len(given) :]
    if abs(hinge) > 1:
        raise line.error(f"Xhinge is {hinge:g}. Give it as a share of the chord, within -1 to 1.")
    return Control(line, name, gain, hinge, (x, y, z), sign)
