"""Decides which quantity each of a set of names stands for, by its case and by the names beside it.

No name can be read alone: `Cl` is lift in an airfoil's polar, and the rolling moment beside `CL`.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable
from enum import IntEnum

from aerodb.aero.quantities import QUANTITIES, canonical_name, plain_spelling


class Claim(IntEnum):
    """The strength of a name's claim to a quantity. Of several names, those with the strongest have it."""

    MESH_AXIS = 1  # CMy, which is the pitching moment if y runs along the span
    QUALIFIED = 2  # Cm_cg, CD_corrected
    PLAIN = 3  # CD, CDtot
    POWER_OFF = 4  # RASAero's plain CD is the drag at no incidence, whatever the row's alpha


# These spellings are safe as a header, and too short or too local to be an axis's or output's other name.
_HEADER_SPELLINGS = {
    "croll": "cll cml cr crm crol cmr rollmomentcoefficient",
    "cm": "clm cmm cpm cmpit pitchmomentcoefficient",
    "cyaw": "cln cmn cym yawmomentcoefficient",
    "cy": "csf csideforce",
}
_BY_HEADER = {spelling: name for name, words in _HEADER_SPELLINGS.items() for spelling in words.split()}

_GERMAN = {"ca": "cl", "cw": "cd"}

_TOTAL = re.compile(r"(?:total)?(c[a-z]+?)(?:tot|total)?", re.IGNORECASE)
_QUALIFIED = re.compile(
    r"(c[a-z]+?)(corr|corrected|mean|avg|average|meas|measured|exp|net|wake|poweron|poweroff)", re.IGNORECASE
)
_MOMENT_ABOUT = re.compile(
    r"cm(?:about|at)?(cg|ref|mrc|mrp|ac|le|te|qc|nose|c2|14c?|0?[1-9]\d?(?:c|mac|chord)|0?[1-9]\d)"
)
_DIMENSIONAL_COMPANY = ({"l", "d"}, {"lift", "drag"}, {"l", "n"}, {"n", "a"}, {"x", "z"}, {"fx", "fz"})
_SIDEWAYS_INPUTS = {name for name, quantity in QUANTITIES.items() if quantity.is_input and quantity.lateral}


def resolve_names(labels: Iterable[str]) -> dict[str, str]:
    """Give the quantity that each label stands for, among the labels that it comes with.

    Labels carry no units. Those that name no known quantity, or only a part of one, are left out. Two
    labels with an equal claim are both given the name, and the caller must choose or refuse.

    >>> resolve_names(["AoA", "Cl", "Cd", "Cdp"])
    {'AoA': 'alpha', 'Cl': 'cl', 'Cd': 'cd'}
    >>> resolve_names(["CL", "CDtot", "Cl", "Cn"])
    {'CL': 'cl', 'CDtot': 'cd', 'Cl': 'croll', 'Cn': 'cyaw'}
    """
    labels = list(labels)
    claims = claims_of(labels)
    strongest: dict[str, Claim] = {}
    for name, claim in claims.values():
        strongest[name] = max(claim, strongest.get(name, claim))
    return {label: name for label, (name, claim) in claims.items() if claim == strongest[name]}


def claims_of(labels: Collection[str]) -> dict[str, tuple[str, Claim]]:
    """Give the quantity that each label could stand for, with the strength of its claim."""
    symbols, claims = {}, {}
    for label in labels:
        symbol, claim = _symbol_and_claim(label)
        name = _name_alone(symbol)
        # Beside Cmq, Cmr is a derivative by the yaw rate, and not the rolling moment.
        if name and not (symbol.lower() == "cmr" and {"cmq", "cmp"} & set(map(plain_spelling, labels))):
            symbols[label], claims[label] = symbol, (name, claim)
    meanings = _meanings_in_company({symbols[label]: name for label, (name, _) in claims.items()})
    claims = {label: (meanings[symbols[label]], claim) for label, (_, claim) in claims.items()}

    spellings = {plain_spelling(label) for label in labels}
    if any(company <= spellings for company in _DIMENSIONAL_COMPANY):
        claims = {label: claim for label, claim in claims.items() if plain_spelling(label) != "m"}
    if "cw" in spellings and not {"cl", "cd", "cn"} & set(meanings.values()):
        # In German, cA is lift (Auftrieb) and cW is drag (Widerstand).
        claims |= {
            label: (_GERMAN[plain_spelling(label)], Claim.PLAIN)
            for label in labels
            if plain_spelling(label) in _GERMAN
        }
    if {"cl", "cd"} <= set(meanings.values()):
        claims |= {label: ("cy", Claim.QUALIFIED) for label in labels if plain_spelling(label) == "cs"}
    return {label: claims[label] for label in labels if label in claims}


def _name_alone(symbol: str) -> str | None:
    return canonical_name(symbol) or _BY_HEADER.get(symbol.lower())


def _symbol_and_claim(label: str) -> tuple[str, Claim]:
    """Strip a label of punctuation and of words such as "total", and keep the case of what is left."""
    letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label))
    letters = re.sub(r"(?i)^coef+(?:icient)?of(.+)|(.+)coef+$", r"\1\2coefficient", letters)
    is_expression = re.search(r"[*^']|/(?![24])", label)  # CL/CD or CL^2, though not Cm_c/4 or pb/2V
    if is_expression:
        return "", Claim.PLAIN
    if _name_alone(letters):
        return letters, Claim.PLAIN
    if letters.lower() == "cmy":
        return "cm", Claim.MESH_AXIS
    if _MOMENT_ABOUT.fullmatch(letters.lower()):
        return "cm", Claim.QUALIFIED
    qualified = _QUALIFIED.fullmatch(letters)
    if qualified:
        return qualified[1], Claim.POWER_OFF if qualified[2].lower() == "poweroff" else Claim.QUALIFIED
    total = _TOTAL.fullmatch(letters)
    return total[1] if total else "", Claim.PLAIN


def _meanings_in_company(alone: dict[str, str]) -> dict[str, str]:
    """Turn lift into roll, and normal force into yaw, where the other symbols show that to be meant."""
    meanings = dict(alone)
    for symbol in alone:
        if symbol.lower() == "cl" and _is_roll(symbol, alone):
            meanings[symbol] = "croll"
    for symbol in alone:
        if symbol.lower() == "cn" and _is_yaw(symbol, meanings):
            meanings[symbol] = "cyaw"
    return meanings


def _is_roll(symbol: str, meanings: dict[str, str]) -> bool:
    others = {name for other, name in meanings.items() if other != symbol}
    if "croll" in others:
        return False
    if symbol != "Cl":
        # In a file that is all in one case, only the whole set CX CY CZ CL CM CN is beyond doubt.
        return {"cz", "cn"} <= others and not {"cl", "cd"} & others
    if "cl" in others:
        return "cl" not in meanings
    if "Cd" in meanings or "cd" in meanings:
        return False
    if {"cy", "cz"} & others or {"CN", "CA", "CX"} & meanings.keys():
        return True
    is_sideways = bool(_SIDEWAYS_INPUTS & others) and not {"cd", "ca"} & others
    return is_sideways and bool({"cn", "cyaw"} & others or "alpha" not in others)


def _is_yaw(symbol: str, meanings: dict[str, str]) -> bool:
    others = {name for other, name in meanings.items() if other != symbol}
    if "cyaw" in others:
        return False
    if "cn" in others:
        return symbol == "Cn" and "cn" not in meanings
    has_axial_force = "ca" in others
    if symbol == "Cn":
        if has_axial_force:
            return "CA" in meanings and bool({"croll", "cy", "cz"} & others)
        return "CL" in meanings or bool({"croll", "cy", "cz"} & others)
    if symbol == "cn":
        return meanings.get("cl") == "croll"
    return "croll" in others and bool({"cl", "cz"} & others) and not has_axial_force
