"""A section in fully separated flow, and the blend that leads to it from a polar's last trusted angle.

Viterna's model starts from the stall, and a shock stall comes so early that its lift would collapse. This
one needs no stall. The plate is Rayleigh's (1876), scaled to the measured drag as by Hoerner (1965).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from aerodb.support.arrays import Array, Mask

DEEP_STALL = 20.0  # degrees. From here on, a section's shape matters little.
LEAST_BLEND = 8.0  # degrees
FACE_PRESSURE = 0.85  # the mean over a plate's windward face, as a share of that at the stagnation point
LEAST_EDGE_DRAG = 0.02
# With its trailing edge leading, a section has the usual lift slope, per degree, and an early stall.
REVERSE_SLOPE, REVERSE_STALL_LIFT = 0.1, 0.7

RISING_SLOPE = 0.02  # of cl, per degree: about a fifth of that in attached flow
STALL_DROP = 0.02  # the fall in cl that shows a peak


def broadside_drag_at(mach: float, at_rest: float) -> float:
    """Give cd at 90 degrees (Hoerner, 1965).

    The face's share grows with the stagnation pressure. The suction behind cannot pass that of a vacuum.
    """
    if mach < 1:
        stagnation = 1 + mach**2 / 4 + mach**4 / 40
    else:
        stagnation = 1.84 - 0.76 / mach**2 + 0.166 / mach**4 + 0.035 / mach**6
    vacuum = 2 / (1.4 * mach**2) if mach else np.inf
    return FACE_PRESSURE * stagnation + min(at_rest - FACE_PRESSURE, vacuum)


def separated_plate(alphas: Array, broadside_drag: float, least_drag: float) -> dict[str, Array]:
    """Give cl, cd and cm at angles from 0 to 180 degrees."""
    sine, cosine = np.sin(np.radians(np.minimum(alphas, 180 - alphas))), np.cos(np.radians(alphas))
    normal = broadside_drag * (4 + np.pi) * sine / (4 + np.pi * sine)
    cl, cd = normal * cosine, normal * sine + max(least_drag, LEAST_EDGE_DRAG) * cosine**2
    attached = np.minimum(REVERSE_SLOPE * (180 - alphas), REVERSE_STALL_LIFT)
    cl = np.where(alphas > 180 - DEEP_STALL, np.minimum(cl, -attached), cl)
    centre_of_pressure = 0.5 - 0.75 * cosine / (4 + np.pi * sine)
    return {"cl": cl, "cd": cd, "cm": (cl * cosine + cd * sine) * (0.25 - centre_of_pressure)}


def blend_end(last: float) -> float:
    """Give the angle at which a blend from the angle `last` meets the plate."""
    return min(max(DEEP_STALL, last + LEAST_BLEND), 180.0)


def continued(
    alphas: Array, known: dict[str, Array], angles: Array, broadside_drag: float
) -> dict[str, Array]:
    """Continue one polar, which is `known` at the rising `alphas`, to greater `angles`.

    The blend is a monotone cubic, so it makes no peak of lift that the data has not shown.
    """
    end, least_drag = blend_end(alphas[-1]), float(known["cd"].min())
    # A knot on each side of the blend gives its slopes.
    joins = np.unique([end, min(end + 2, 180)])
    knots = np.r_[alphas[-2:], joins]
    at_joins, plate = (separated_plate(at, broadside_drag, least_drag) for at in (joins, angles))
    values = {}
    for name, data in known.items():
        blend = PchipInterpolator(knots, np.r_[data[-2:], at_joins[name]])
        values[name] = np.where(angles < end, blend(angles), plate[name])
    # Drag does not fall on the way to broadside.
    values["cd"] = np.maximum(values["cd"], np.where(angles <= 90, known["cd"][-1], 0))
    return values


@dataclass(frozen=True)
class Polars:
    """Coefficients by name, whose last dimension runs along the rising angles `alphas`."""

    alphas: Array
    coefficients: dict[str, Array]

    def turned_over(self) -> Polars:
        """Give the polars of the airfoil upside down, whose upper side is this one's lower side."""
        turned = {name: values[..., ::-1] for name, values in self.coefficients.items()}
        return Polars(-self.alphas[::-1], {name: v if name == "cd" else -v for name, v in turned.items()})


def plate_drag(aspect_ratio: float) -> float:
    """Give a blade's cd at 90 degrees, at low speed (Viterna and Corrigan, 1982)."""
    return 1.11 + 0.018 * min(aspect_ratio, 50)


def is_rising(data: Polars) -> Mask:
    """Tell for each polar whether its lift is still growing at the last angle, with no peak before."""
    alphas, lift = data.alphas, data.coefficients["cl"].reshape(-1, len(data.alphas))
    # The slope is taken over a degree or more, so that close and noisy points do not decide it.
    before = max(int(np.searchsorted(alphas, alphas[-1] - 1, side="right")) - 1, 0)
    slope = (lift[:, -1] - lift[:, before]) / (alphas[-1] - alphas[before])
    upper = lift[:, alphas >= 0]
    has_peaked = (np.maximum.accumulate(upper, axis=1) - upper).max(axis=1, initial=0) > STALL_DROP
    return (slope > RISING_SLOPE) & ~has_peaked
