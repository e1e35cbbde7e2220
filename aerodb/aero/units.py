"""Reads units as engineers write them, and converts between them.

pint supplies the size of each unit. It is handed one word at a time, since it would evaluate anything longer
as an expression, and it is loaded only for a word that is not already one of aerodb's own units. An angle
counts as a dimension here, which in pint it does not.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

from aerodb.support.errors import InputError

if TYPE_CHECKING:
    import pint

MAX_LENGTH = 40


class Dimension(NamedTuple):
    """The power of each base unit."""

    kg: int = 0
    m: int = 0
    degree: int = 0
    s: int = 0
    K: int = 0
    A: int = 0


DIMENSIONLESS, ANGLE, LENGTH, AREA = Dimension(), Dimension(degree=1), Dimension(m=1), Dimension(m=2)


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value * size + zero` in degrees and SI units."""

    size: float = 1.0
    dimension: Dimension = DIMENSIONLESS
    zero: float = 0.0


_WITHOUT_PINT = {
    "degree": Unit(1.0, ANGLE),
    "radian": Unit(math.degrees(1), ANGLE),
    "meter": Unit(1.0, LENGTH),
    "flight_level": Unit(30.48, LENGTH),
    "second": Unit(1.0, Dimension(s=1)),
    "percent": Unit(0.01),
    "drag_count": Unit(1e-4),
}
# The usual words, in any case. Left to itself, pint takes kt for a kilotonne and a count for 1.
_WORDS = {
    "degree": "° deg degs degree degrees grad",
    "radian": "rad rads radian radians",
    "milliradian": "mrad",
    "meter": "m meter meters metre metres",
    "millimeter": "mm",
    "centimeter": "cm",
    "kilometer": "km",
    "foot": "ft foot feet",
    "kilofoot": "kft",
    "flight_level": "fl",
    "inch": "in inch inches",
    "second": "s sec secs second seconds",
    "minute": "min",
    "hour": "h hr",
    "hertz": "hz",
    "revolutions_per_minute": "rpm",
    "knot": "kt kts knot knots ktas",
    "mile_per_hour": "mph",
    "kilometer_per_hour": "kph kmh kmph",
    "meter_per_second": "mps",
    "foot_per_second": "fps",
    "kilogram": "kg",
    "slug": "slug slugs",
    "pound": "lbm",
    "newton": "n",
    "force_pound": "lb lbs lbf",
    "force_kilogram": "kgf",
    "pascal": "pa",
    "hectopascal": "hpa mbar",
    "kilopascal": "kpa",
    "bar": "bar",
    "psi": "psi psia",
    "kelvin": "k",
    "degree_Celsius": "c °c degc",
    "degree_Fahrenheit": "f °f degf",
    "degree_Rankine": "r °r degr",
    "percent": "% pct percent",
    "drag_count": "count counts cts",
}
_PINT_NAMES = {word: name for name, words in _WORDS.items() for word in words.split()}
_PHRASES = {
    r"drag[ _]?counts?": "counts",
    r"% ?(of )?(c|chord|mac)": "%",
    r"(?:deg(?:rees?)?|°)[ _.]?([cfr])": r"deg\1",
    r"psfa?": "lbf/ft2",
    r"(?-i:(k?)Nm)": r"\1N m",
    r"(m|ft|km)_(s|h)": r"\1/\2",
    r"(ft|in)(lbf?)": r"\1 \2",
    r"lbs?/(ft|in)\^?3": r"lbm/\g<1>3",
    r"sq\.? ?(ft|in|m)": r"\g<1>2",
}
_NO_UNIT = re.compile(r"[-–—/.1]?|-+|n/?[ad]|none|(non-?|un)dim\w*|(dimension|unit)less|[xy]/c", re.I)
_FACTOR = re.compile(r"[\s.*·_-]*(/|per[\s_])?\s*([A-Za-z°μ%]+)(?:(?:\^|\*\*)?[({]?(-?[1-4])[)}]?)?\.?")
_PINT_BASES = ("kilogram", "meter", "radian", "second", "kelvin", "ampere")
_DERIVED = {
    Dimension(kg=1, m=1, s=-2): "N",
    Dimension(kg=1, m=2, s=-2): "N m",
    Dimension(kg=1, s=-2): "N/m",
    Dimension(kg=1, m=-1, s=-2): "Pa",
    Dimension(kg=1, m=2, s=-3): "W",
    Dimension(kg=1, m=2, s=-3, A=-1): "V",
}
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")

_MULTIPLIER_WORDS = {"hundred": 1e2, "thousand": 1e3, "million": 1e6, "mio": 1e6}
_POWER_OF_TEN = (
    r"10 ?(?:\^|\*\*)[({]?(?P<power>[-+]?\d\d?)[)}]?|"
    r"(?P<number>1(?:\.0*)?e[-+]?\d\d?|1(?:,?0){1,12}|0\.0{0,9}1)"
    rf"(?![\d.e^])|(?P<word>{'|'.join(_MULTIPLIER_WORDS)})s?\b\.?(?: of\b)?"
)
_MULTIPLIER = re.compile(rf"(?:^in |[x×*/] ?|(?<![\w.^-]))(?:{_POWER_OF_TEN})(?: ?[x×*])?", re.IGNORECASE)


def parse_unit(text: str) -> Unit | None:
    """Read a unit, or give None if it is not known.

    >>> parse_unit("kft").size, parse_unit("rad^-1") == parse_unit("per radian"), parse_unit("9**9**9")
    (304.8, True, None)
    """
    factors = _factors(text)
    if factors is None:
        return None
    size, powers, zero = 1.0, [0] * len(DIMENSIONLESS), 0.0
    for word, power in factors:
        unit = _unit_of_word(word)
        if unit is None:
            return None
        size *= unit.size**power
        powers = [total + power * own for total, own in zip(powers, unit.dimension)]
        # A temperature scale's zero only counts where the scale stands alone.
        zero = unit.zero if factors == [(word, 1)] else 0.0
    return Unit(size, Dimension(*powers), zero)


def is_usual_unit(text: str) -> bool:
    """Tell whether text is made of the usual words for units. To pint, even alpha, cl and cd are units."""
    factors = _factors(split_multiplier(text)[1])
    return factors is not None and all(word.lower() in _PINT_NAMES for word, _ in factors)


def split_multiplier(text: str) -> tuple[float, str]:
    """Take a power of ten out of a unit.

    >>> split_multiplier("x1000 ft"), split_multiplier("10^-6"), split_multiplier("1/rad")
    ((1000.0, 'ft'), (1e-06, ''), (1.0, '1/rad'))
    """
    text = _in_plain_characters(text)
    match = _MULTIPLIER.search(text) if len(text) <= MAX_LENGTH else None
    if not match:
        return 1.0, text
    if match["word"]:
        multiplier = _MULTIPLIER_WORDS[match["word"].lower()]
    else:
        multiplier = float(f"1e{match['power']}" if match["power"] else match["number"].replace(",", ""))
    return multiplier, f"{text[: match.start()]} {text[match.end() :]}".strip()


def stored_unit(text: str) -> str:
    """Name the unit in which to keep a column that aerodb does not know, given a unit that it can read.

    That is degrees and SI, but for three whose converted values nobody would recognise.

    >>> [stored_unit(text) for text in ("psf", "deg/s", "rad^-1", "%", "rpm")]
    ['Pa', 'degree/s', '1/rad', 'percent', 'rpm']
    """
    unit = _known_unit(text)
    words = [_PINT_NAMES.get(word.lower()) for word, _ in _factors(text) or ()]
    if words == ["percent"]:
        return "percent"
    if words == ["revolutions_per_minute"]:
        return "rpm"
    name = _base_units(unit.dimension)
    return name.replace("degree", "rad") if unit.dimension.degree < 0 and "radian" in words else name


def conversion_factor(from_unit: str, to_unit: str) -> float:
    """Give what a value in one unit is multiplied by to put it in another.

    Raises
    ------
    InputError
        If either unit is unknown, if they measure different things, or if their zeros differ.

    Examples
    --------
    >>> round(conversion_factor("1/degree", "1/rad"), 4)
    57.2958
    """
    if from_unit == to_unit:
        return 1.0
    source, target = _known_unit(from_unit), _known_unit(to_unit)
    if source.dimension != target.dimension or source.zero != target.zero:
        raise InputError(f"no factor turns '{from_unit}' into '{to_unit}'. Give both the same unit.")
    return source.size / target.size


def _known_unit(text: str) -> Unit:
    unit = parse_unit(text)
    if unit is None:
        raise InputError(f"{text!r:.60} is not a unit that aerodb knows. Write it as in m/s, lbf or 1/rad.")
    return unit


def _in_plain_characters(text: str) -> str:
    text = _SUPERSCRIPTS.sub(lambda match: "^" + match[0], re.sub("[º˚]", "°", text))
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def _factors(text: str) -> list[tuple[str, int]] | None:
    """Split a unit into words, each with its power, or give None if it does not have that form."""
    text = _in_plain_characters(text)
    if len(text) > MAX_LENGTH:
        return None
    if _NO_UNIT.fullmatch(text):
        return []
    for phrase, meaning in _PHRASES.items():
        match = re.fullmatch(phrase, text, re.IGNORECASE)
        if match:
            text = match.expand(meaning)
    text = re.sub(r"^[1-] ?(?=/)", "", text)
    factors, position = [], 0
    while position < len(text):
        match = _FACTOR.match(text, position)
        if not match:
            return None
        divides, word, power = match.groups()
        factors.append((word, int(power or 1) * (-1 if divides else 1)))
        position = match.end()
    return factors


@lru_cache(maxsize=256)
def _unit_of_word(word: str) -> Unit | None:
    name = _PINT_NAMES.get(word.lower(), word)
    if name in _WITHOUT_PINT:
        return _WITHOUT_PINT[name]
    import pint

    try:
        zero, one = (_registry().Quantity(value, name).to_root_units() for value in (0.0, 1.0))
    except (pint.PintError, ValueError):
        return None
    powers: dict[str, Any] = dict(one.unit_items())
    # A word with no dimension is one of pint's constants, such as pi.
    if not powers or not powers.keys() <= {*_PINT_BASES, "gram"}:
        return None
    powers["kilogram"] = powers.pop("gram", 0)
    dimension = Dimension(*(int(powers.get(base, 0)) for base in _PINT_BASES))
    size = (one.magnitude - zero.magnitude) * 1e-3**dimension.kg * math.degrees(1) ** dimension.degree
    return Unit(float(f"{size:.13g}"), dimension, zero.magnitude)  # pint's foot is 0.30479999999999996 m


@cache
def _registry() -> pint.UnitRegistry:
    import pint

    return pint.UnitRegistry()


def _base_units(dimension: Dimension) -> str:
    """Write the unit of a dimension in degrees and SI, as UDUNITS does."""
    if dimension in _DERIVED:
        return _DERIVED[dimension]
    above: list[str] = []
    below: list[str] = []
    for base, power in dimension._asdict().items():
        if power:
            (above if power > 0 else below).append(base if abs(power) == 1 else f"{base}{abs(power)}")
    return "/".join([" ".join(above) or "1", *below])
