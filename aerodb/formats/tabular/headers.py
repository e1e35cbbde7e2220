"""Splits a column's header into its label and its unit."""

import re

from aerodb.aero.column_names import claims_of
from aerodb.aero.quantities import INPUTS, QUANTITIES, canonical_name
from aerodb.aero.units import Unit, is_usual_unit, parse_unit, split_multiplier

MAX_HEADER_LENGTH = 200

_BRACKETED = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\])")
# These endings are a unit after any label. Others, as in thrust_N, are one only after a known quantity.
_PLAIN_SUFFIX = re.compile(
    r"(.+?)(?:[\s,_]+(?:in )?|\s*(?=[/°]))"
    r"((?:1?/ ?|per[ _])?(?:deg(?:rees?)?|rad(?:ians?)?|°)|millions?|ft)",
    re.IGNORECASE,
)
_CORNER = re.compile(r"(.+?) ?[\\/] ?(.+)")
_FULL_WIDTH = str.maketrans("（）［］【】", "()[][]")
_PARAMETER_NUMBER = re.compile(r"^P\d+ - (?=.)")  # as in Ansys Workbench's "P1 - aoa"
_ROLE = re.compile(r", ?(?:in|out)put(?=\)$)| ?\((?:in|out)put\)$")  # as in Aviary's "Altitude (ft, input)"
_SEPARATOR = re.compile(r"[\s,_]+(?:in )?|/|(?=[x×*%])")
_LEADING_MULTIPLIER = re.compile(r"(10[\d^⁰¹²³⁴⁵⁶]*|1e\d) ?[x×*]? ?(\D.*)")
_PART = re.compile(
    r"induced|profile|parasit\w+|pressure|friction|viscous|wave|base|forebody|min|max|std|error|uncertainty",
    re.IGNORECASE,
)
_REMARK = re.compile(
    r",? ?\b(?:(?:un)?corr(?:ected)?|geometric|measured|exp(?:eriment(?:al)?)?|mean|average|nominal"
    r"|true|total|cfd|xfoil|tunnel|lift|drag(?![ _]?count)|a?msl|tas)\b[.,]?",
    re.IGNORECASE,
)


def split_header(header: str) -> tuple[str, str]:
    """Give a header's label, and its unit as written, which is empty if there is none.

    >>> [split_header(header) for header in ("Re/1e6", "Alt_kft", "Cmq per rad", "Cm (c/4)")]
    [('Re', '1e6'), ('Alt', 'kft'), ('Cmq', 'per rad'), ('Cm (c/4)', '')]
    """
    if len(header) > MAX_HEADER_LENGTH:
        return header, ""
    header = _PARAMETER_NUMBER.sub("", _ROLE.sub("", header.translate(_FULL_WIDTH)))
    bracketed = _BRACKETED.fullmatch(header)
    if bracketed:
        return _split_bracketed(header, bracketed[1], (bracketed[2] or bracketed[3] or "").strip(" \u200b"))
    known = _split_known(header)
    if known:
        return known
    suffixed = _PLAIN_SUFFIX.fullmatch(header)
    return (suffixed[1], suffixed[2]) if suffixed else (header, "")


def quantity_of(header: str) -> str | None:
    """Give the name that a header stands for, whatever its unit."""
    return canonical_name(split_header(header)[0])


def _split_bracketed(header: str, label: str, inside: str) -> tuple[str, str]:
    if inside in ("f", "r") and _claimed_by(label):
        return header, ""  # OpenFOAM's Cl(f) and Cl(r) are the shares of a car's axles.
    is_unit = is_usual_unit(inside)
    if not is_unit and (_PART.fullmatch(inside) or _claimed_by(header)):
        return header, ""  # CD (induced) and Cm (cg) are labels throughout.
    if not is_unit:
        inside = _REMARK.sub("", inside).strip()
    # A row of units may stand under a header that has a unit of its own.
    inner_label, inner_unit = split_header(label)
    if inner_label == label or not (_claimed_by(inner_label) or is_usual_unit(inner_unit)):
        return label, inside
    if not inner_unit:
        return inner_label, inside
    outer = parse_unit(inside) if is_usual_unit(inside) else None
    adds_nothing = inside == inner_unit or (outer is not None and outer in (Unit(), parse_unit(inner_unit)))
    return inner_label, inner_unit if adds_nothing else f"{inner_unit} {inside}"


def _split_known(header: str) -> tuple[str, str] | None:
    """Split a header such as speed_kt or CD*1e4, where a known quantity has a unit that suits it."""
    if _claimed_by(header):
        return None
    leading = _LEADING_MULTIPLIER.fullmatch(header)
    if leading and _claimed_by(leading[2]):
        return leading[2], leading[1]
    for separator in _SEPARATOR.finditer(header, 1):
        label, unit = header[: separator.start()], header[separator.end() :]
        name = _claimed_by(label)
        if name and unit and _suits(name, unit, separator[0]):
            return label, unit
    return None


def _suits(name: str, unit: str, separator: str) -> bool:
    if name == "reynolds" and unit in ("k", "K", "M"):
        return True
    multiplier, rest = split_multiplier(unit)
    if not is_usual_unit(unit) or (multiplier == 1 and not re.search(r"[^\W\d]|[%°]", rest)):
        return False
    if name != "reynolds" and not rest and separator != "/" and unit[0].isdigit():
        return False  # cl_1e6 is more likely to be cl at some Reynolds number.
    written, own = parse_unit(rest), parse_unit(QUANTITIES[name].unit)
    return written is not None and own is not None and written.dimension == own.dimension


def _claimed_by(label: str) -> str | None:
    claim = claims_of([label]).get(label)
    return claim[0] if claim else None


def corner_names(corner: str) -> tuple[str, str] | None:
    """Give the axes down the side and along the top, if a pivot table's corner names both.

    >>> corner_names("alpha / Mach"), corner_names("Re/1e6")
    (('alpha', 'Mach'), None)
    """
    both = _CORNER.fullmatch(corner[:MAX_HEADER_LENGTH])
    return (both[1], both[2]) if both and quantity_of(both[2]) in INPUTS else None
