"""Names the files that are often mistaken for tables of results, so that each can be refused with a cure."""

import re

import numpy as np

from aerodb.support.errors import InputError

SNIFFED = 20_000  # characters
MIN_OUTLINE_POINTS = 20

_SAVE_AS_CSV = "Save it as xlsx or CSV."
_OWN_RULES = "Its tables mean nothing apart from the sums around them. Put the coefficients in a CSV file."

# The pattern of each kind's first bytes, what it is, and the cure.
_BINARY = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel file", _SAVE_AS_CSV),
    (rb"PK.{0,60}opendocument\.spreadsheet", "an OpenDocument spreadsheet", _SAVE_AS_CSV),
    (rb"PK.{0,60}rocket\.ork", "an OpenRocket design", "Export its coefficients as CSV."),
    (rb"PK.{0,60}modelDescription\.xml", "an FMU", "Import the table that it was made from."),
    (rb"MATLAB \d", "a MATLAB file", "Save the table with writetable, as CSV."),
    (rb"%PDF", "a PDF document", "Put its table in a CSV file."),
    (rb"#!TDV", "a binary Tecplot file", "Save it as text, in point order."),
    (rb"\x1f\x8b", "a compressed file", "Unpack it."),
)
_XML = (
    ("fdm_config", "a JSBSim aircraft", _OWN_RULES),
    ("aerodynamics", "a JSBSim aerodynamics section", _OWN_RULES),
    ("DAVEfunc", "a DAVE-ML model", _OWN_RULES),
    ("airplane", "a YASim aircraft", "It holds a shape, and no coefficients."),
    ("Vsp_Geometry", "an OpenVSP model", "Run VSPAERO, and import its .polar file."),
    ("RASAeroDocument", "a RASAero design", "Export its Aero Plots as CSV, and import that."),
    ("openrocket", "an OpenRocket design", "Export its coefficients as CSV."),
    ("explane|xflplane", "a plane of XFLR5 or flow5", "Export one of its polars, and import that."),
    ("cpacs", "a CPACS model", "Export its aero map as CSV."),
    ("Workbook", "a spreadsheet in XML", _SAVE_AS_CSV),
    ("html", "a web page", "Save its table as CSV."),
    (".+", "XML of a kind that aerodb does not read", "Put its table in a CSV file."),
)
# A file is of one of these kinds if each pattern starts one of its lines.
_TEXT = (
    (("SURF(ACE)?\\b", "SECT(ION)?\\b"), "an AVL geometry", "`aerodb init FILE` makes a study of it."),
    (("Lunit *=", "Munit *="), "an AVL mass file", "It belongs beside the geometry, for `aerodb init`."),
    (("Run case +\\d+:", "alpha +->"), "a list of AVL's run cases", "Import the output of FT or ST."),
    (("MESH_FILENAME *=", "MARKER_\\w+ *="), "an SU2 configuration", "Import the run's history."),
    (("NDIME *=", "N(ELEM|POIN) *="), "an SU2 mesh", "Import the run's history."),
    (("\\$FLTCON\\b",), "an input deck for DATCOM", "Run it, and import the output."),
    (("\\[solver\\]", "\\[envelope\\]"), "a study file", "Run it with `aerodb run`."),
    (("[IA]$", "\\d+ [Vv]ersion$"), "an X-Plane file", "Put its polar in a CSV file."),
)


def refuse_known_binary(content: bytes) -> None:
    """Refuse a file whose first bytes show a kind that is not read."""
    for pattern, kind, cure in _BINARY:
        if re.match(pattern, content[:200], re.DOTALL):
            raise InputError(f"is {kind}. {cure}")


def refuse_known_text(text: str) -> None:
    """Refuse a text that no reader has claimed, if it is known to be no table of results."""
    head = text[:SNIFFED].lstrip()
    if re.match(r"<[?!]|<[A-Za-z]+(?:>\s*<| \w+=)", head):
        # A comment may name any element, and may be longer than all that is looked at.
        elements = "".join(part.partition("-->")[2] for part in f"-->{head}".split("<!--"))
        root = re.search(r"<([A-Za-z_]+)", elements)
        for name, kind, cure in _XML:
            if re.fullmatch(name, root[1] if root else "xml"):
                raise InputError(f"is {kind}, which cannot be imported. {cure}")
    for patterns, kind, cure in _TEXT:
        if all(re.search(rf"(?m)^[ \t]{{0,20}}{pattern}", head) for pattern in patterns):
            raise InputError(f"is {kind}, and holds no results that aerodb reads. {cure}")
    if _is_outline(head):
        raise InputError(
            "is an airfoil's outline, and holds no results. `aerodb init FILE` makes a study of it."
        )


def _is_outline(text: str) -> bool:
    """Tell whether two columns under a name go from the trailing edge to the leading edge, and back."""
    try:
        x, y = np.array([line.split() for line in text.split("\n")[1:-1] if line.strip()], float).T
    except ValueError:
        return False
    is_closed = len(x) >= MIN_OUTLINE_POINTS and np.allclose([x[0], x.min(), x[-1]], [1, 0, 1], atol=0.02)
    return bool(is_closed and np.abs(y).max() < 0.5 and abs(y[0] - y[-1]) < 0.1)
