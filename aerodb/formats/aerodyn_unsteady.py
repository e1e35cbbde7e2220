"""The block of unsteady-aerodynamics constants that stands above each table of an AeroDyn file."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.dynamic_stall import Stall, UnsteadyConstants, unsteady_constants
from aerodb.aero.polar import LiftLine
from aerodb.support.text import listed
from aerodb.tables.cell_sources import is_unsupported

if TYPE_CHECKING:
    import xarray as xr

DEFAULT = '"DEFAULT"'
STRAY_LIFT = 0.1
USUAL_SLOPES = (4.0, 9.0)  # per radian, about the 6.28 of a thin airfoil
# AeroDyn turns its models off for a slope of zero, but still wants the stalls on either side of zero lift.
NO_LINE, NO_STALLS = LiftLine(0, 0, 0), (Stall(45, 10, False), Stall(-45, -10, False))


def settings(polar: xr.Dataset) -> list[tuple[str, str, str]]:
    """List each line's value, key and meaning.

    Readers such as openfast-io go by position, so the optional keys of newer versions are left to AeroDyn.
    """
    drag = float(np.interp(0, polar["alpha"], polar["cd"]))
    found = _constants(polar) or UnsteadyConstants(NO_LINE, *NO_STALLS, cd0=drag, cm0=0)
    block: list[tuple[float | str, str, str]] = [
        (found.line.zero, "alpha0", "angle of zero lift (deg)"),
        (found.upper.alpha, "alpha1", "angle above alpha0 with separation at 70% of the chord (deg)"),
        (found.lower.alpha, "alpha2", "the same below alpha0 (deg)"),
        (1, "eta_e", "recovery factor, which is 1 with FLookup"),
        (found.line.slope, "C_nalpha", "slope of the normal force in attached flow (1/rad)"),
        *((DEFAULT, key, "time constant") for key in ("T_f0", "T_V0", "T_p", "T_VL")),
        *((DEFAULT, key, "of the indicial response") for key in ("b1", "b2", "b5", "A1", "A2", "A5")),
        *((0, key, "not used with FLookup") for key in ("S1", "S2", "S3", "S4")),
        (found.upper.cn, "Cn1", "normal force at alpha1"),
        (found.lower.cn, "Cn2", "normal force at alpha2"),
        (DEFAULT, "St_sh", "Strouhal number of the shedding"),
        (found.cd0, "Cd0", "least drag"),
        (found.cm0, "Cm0", "moment at zero lift"),
        *((0, key, "not used with FLookup") for key in ("k0", "k1", "k2", "k3", "k1_hat")),
        (DEFAULT, "x_cp_bar", "travel of the vortex's centre of pressure"),
        (DEFAULT, "UACutout", "angle beyond which the flow is taken as steady"),
        (DEFAULT, "filtCutOff", "reduced frequency of the filter on alpha"),
    ]
    return [
        (value if isinstance(value, str) else f"{value + 0.0:.6g}", key, meaning)
        for value, key, meaning in block
    ]


def doubts(polars: Sequence[xr.Dataset], axis: str | None) -> list[str]:
    """Say which constants the data does not settle, and at which values of the `axis` beside alpha."""
    places = defaultdict(list)
    for polar in polars:
        for doubt in _doubts(polar):
            places[doubt].append(f"{float(polar[axis]):g}" if axis else "")
    return [
        f"Unsteady constants{f' at {axis} {listed(values)}' if len(values) < len(polars) else ''}: {doubt}"
        for doubt, values in places.items()
    ]


def _constants(polar: xr.Dataset) -> UnsteadyConstants | None:
    alphas = polar["alpha"].values
    cm = polar["cm"].values if "cm" in polar else np.zeros(len(alphas))
    return unsteady_constants(alphas, polar["cl"].values, polar["cd"].values, cm)


def _doubts(polar: xr.Dataset) -> Iterator[str]:
    found = _constants(polar)
    if found is None:
        yield (
            "none can be found, since no attached flow is seen, as on a cylinder. C_nalpha is written as 0, "
            "which turns UA_Mod 2 and 3 off for the whole file. Use UAStartRad to turn the others off."
        )
        return
    alphas, is_guess = polar["alpha"].values, is_unsupported(polar["cl_source"].values)

    def is_in_data(alpha: float) -> bool:
        return bool(np.interp(alpha, alphas, is_guess, left=1, right=1) < 0.01)

    if not is_in_data(found.line.zero):
        yield "the data stops short of zero lift, so alpha0, C_nalpha, Cd0 and Cm0 are guesses."
    elif abs(np.interp(found.line.zero, alphas, polar["cl"])) > STRAY_LIFT:
        yield "the lift is not zero at alpha0, which is where that of attached flow would be."
    if not USUAL_SLOPES[0] <= found.line.slope <= USUAL_SLOPES[1]:
        yield "C_nalpha is far from a thin airfoil's 6.28, so the unsteady models may not suit this polar."
    for stall, side, keys in (
        (found.upper, "positive", "alpha1 and Cn1"),
        (found.lower, "negative", "alpha2 and Cn2"),
    ):
        if not stall.is_found:
            yield f"no {side} stall is found beyond zero lift, so {keys} are only stand-ins."
        elif not is_in_data(stall.alpha):
            yield f"{side} stall lies beyond the data, so {keys} are guesses."
