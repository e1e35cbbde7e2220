"""NACA 4 and 5 digit sections, from their defining equations."""

import numpy as np

from aerodb.geometry.airfoil import Airfoil, cosine_spacing
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

# Second and third digit: where the cubic ends, k1 at a design lift of 0.3, and k2/k1 of a reflexed line.
_FIVE_DIGIT_LINES = {
    "10": (0.0580, 361.4, 0.0),
    "20": (0.1260, 51.64, 0.0),
    "30": (0.2025, 15.957, 0.0),
    "40": (0.2900, 6.643, 0.0),
    "50": (0.3910, 3.230, 0.0),
    "21": (0.1300, 51.99, 0.000764),
    "31": (0.2170, 15.793, 0.00677),
    "41": (0.3180, 6.520, 0.0303),
    "51": (0.4410, 3.191, 0.1355),
}


def naca_airfoil(digits: str) -> Airfoil:
    """Make a section from its digits, such as "2412" or "23012" (Abbott and von Doenhoff, 1959)."""
    x = cosine_spacing(121)
    thickness = int(digits[-2:]) / 100
    if thickness == 0:
        raise InputError(
            f"NACA {digits} has zero thickness. The last two digits are its thickness in per cent."
        )
    half = half_thickness(x, thickness)
    camber = _four_digit_camber(digits, x) if len(digits) == 4 else _five_digit_camber(digits, x)
    # Thickness is added vertically, as XFOIL's own NACA command does, so its published polars carry over.
    upper, lower = np.column_stack([x, camber + half]), np.column_stack([x, camber - half])
    return Airfoil(f"NACA {digits}", np.vstack([upper[::-1], lower[1:]]))


def half_thickness(x: Array, thickness: float) -> Array:
    return 5 * thickness * (0.2969 * np.sqrt(x) - 0.1260 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4)


def _four_digit_camber(digits: str, x: Array) -> Array:
    height, crest = int(digits[0]) / 100, int(digits[1]) / 10
    if height == 0:
        return np.zeros_like(x)
    if crest == 0:
        raise InputError(f"NACA {digits} has camber but no place for it. Make the second digit 1 to 9.")
    return height * (1 - ((x - crest) / np.where(x < crest, crest, 1 - crest)) ** 2)


def _five_digit_camber(digits: str, x: Array) -> Array:
    if digits[1:3] not in _FIVE_DIGIT_LINES:
        lines = ", ".join(_FIVE_DIGIT_LINES)
        raise InputError(
            f"NACA {digits} has no mean line. Its second and third digits must be one of {lines}."
        )
    join, k1, reflex = _FIVE_DIGIT_LINES[digits[1:3]]
    cubic = np.where(x < join, 1, reflex) * (x - join) ** 3
    return int(digits[0]) / 2 * k1 / 6 * (cubic - reflex * (1 - join) ** 3 * x + join**3 * (1 - x))
