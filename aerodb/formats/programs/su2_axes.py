"""Turns SU2's coefficients, which lie along its mesh's axes, into aerodb's.

SU2's wind is (cos a cos b, sin b, sin a cos b) in a mesh with x aft and z up, so its sideslip has the other
sign. A flat mesh has y up, and its moment CMz is positive nose down.
"""

import numpy as np
import pandas as pd

from aerodb.aero.quantities import Frame
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.advice import option
from aerodb.support.arrays import Array, Mask

LEAST_FORCE = 1e-4  # The direction of a smaller one is lost in rounding.
MISMATCH = 1e-4  # as a share of the force
PRINTED = 3e-6  # A force breakdown has six decimals.
SYMMETRIC = 1e-3  # A whole, symmetric body has no larger lateral coefficient.
LATERAL = ["CSF", "CMx", "CMz"]
ALL_SIX = {"cl": "CL", "cd": "CD", "cm": "CMy", "cy": "CSF", "croll": "-CMx", "cyaw": "-CMz"}


def is_flat(loads: pd.DataFrame) -> bool:
    """Tell whether the mesh was two-dimensional, in which case SU2 writes these as zero or not at all."""
    return not loads.reindex(columns=["CSF", "CMx", "CMy", "CFz"], fill_value=0.0).to_numpy().any()


def has_mesh_forces(loads: pd.DataFrame) -> bool:
    """Tell whether the force is given both along the wind and along the mesh, which settles the wind."""
    needed = ["CL", "CD", "CFx", "CFy"] if is_flat(loads) else ["CL", "CD", "CSF", "CFx", "CFy", "CFz"]
    return set(needed) <= set(loads)


def fits_wind(loads: pd.DataFrame, alpha: float, sideslip: float) -> Mask:
    """Tell in which rows the lift and drag are the mesh's forces, turned by these angles in degrees."""
    x, y, z, lift, drag, side = _forces(loads)
    pitched = (x + 1j * z) * np.exp(-1j * np.radians(alpha))
    yawed = (pitched.real + 1j * y) * np.exp(-1j * np.radians(sideslip))
    mismatch = np.hypot(pitched.imag - lift, np.abs(yawed - (drag + 1j * side)))
    return mismatch <= MISMATCH * np.sqrt(x**2 + y**2 + z**2) + PRINTED


def wind_of_forces(loads: pd.DataFrame) -> tuple[float, float] | None:
    """Find SU2's angle of attack and sideslip, in degrees, from the last force that is large enough."""
    x, y, z, lift, drag, side = _forces(loads)
    (usable,) = np.nonzero(np.hypot(x, z) > LEAST_FORCE)
    if not len(usable):
        return None
    x, y, z, lift, drag, side = (each[usable[-1]] for each in (x, y, z, lift, drag, side))
    # The force along the stability x axis has two roots. With no sideslip it is simply the drag.
    along = drag if side == y else np.sqrt(max(drag**2 + side**2 - y**2, 0))
    winds = []
    for root in (along, -along):
        alpha = np.angle((x + 1j * z) * complex(root, -lift), deg=True)
        sideslip = np.angle(complex(root, y) * complex(drag, -side), deg=True) if side or y else 0.0
        winds.append((round(float(alpha), 3) + 0.0, round(float(sideslip), 3) + 0.0))
    wind = min(winds, key=lambda wind: (-fits_wind(loads, *wind).sum(), abs(wind[1])))
    return wind if fits_wind(loads, *wind)[usable[-1]] else None


def in_aerodb_axes(sheet: Sheet, loads: pd.DataFrame, sideslip: float | None, options: ReadOptions) -> None:
    """Give aerodb's names and signs to a sheet whose columns are those of `loads`."""
    sheet.frame, sheet.moment_frame = Frame.WIND, Frame.BODY
    names = {"CL": "cl", "CD": "cd"}
    if is_flat(loads):
        names["CMz"] = "-cm"
        if "CMz" in loads:
            sheet.notes.append(
                "the mesh is taken to be flat, so cm is -CMz, which SU2 has positive nose down"
            )
    else:
        names["CMy"] = "cm"
        names |= _lateral_names(sheet, loads, sideslip, bool(options.outputs))
        sheet.notes.append("the mesh is taken to have x aft and z up, as SU2's own lift does")
    asked = {header.lstrip("-") for header in options.outputs.values()} - {"CL", "CD"}
    for place, header in enumerate(sheet.headers):
        if header in asked:
            continue
        if header in names:
            sheet.headers[place] = names[header].lstrip("-")
            sheet.values[:, place] *= -1 if names[header].startswith("-") else 1
        elif header in ("CMy", "CFx", "CFy", "CFz", *LATERAL):
            sheet.headers[place] = f"mesh {header}"
    if sideslip is not None and not is_flat(loads):
        sheet.constants["beta"] = -sideslip + 0.0
    if sideslip:
        sheet.notes.append("beta is minus SU2's sideslip, which is positive for a wind from the left")


def _lateral_names(
    sheet: Sheet, loads: pd.DataFrame, sideslip: float | None, are_chosen: bool
) -> dict[str, str]:
    """Name the side force, roll and yaw, unless they look like those of half a body."""
    final = loads.iloc[-1].reindex(["CL", *LATERAL], fill_value=0.0).abs()
    if final["CSF"] > 3 * final["CL"] > 0 and final["CSF"] > SYMMETRIC:
        sheet.warnings.append("its side force dwarfs its lift. If the mesh has y up, these axes are wrong")
    if not (sideslip or are_chosen) and final[LATERAL].max() > SYMMETRIC:
        sheet.warnings.append(
            "it has lateral loads with no known sideslip, as half a model has, so they are left out. "
            f"To keep them, give {option('outputs', ALL_SIX)}"
        )
        return {}
    if {"CMx", "CMz"} & set(loads):
        sheet.notes.append("croll and cyaw are on SU2's one reference length, which so stands for the span")
    return {"CSF": "cy", "CMx": "-croll", "CMz": "-cyaw"}


def _forces(loads: pd.DataFrame) -> list[Array]:
    """Give the force aft, to the right and upward in the mesh, and then the lift, drag and side force."""
    mesh = ["CFx", "CFz", "CFy"] if is_flat(loads) else ["CFx", "CFy", "CFz"]
    return list(loads.reindex(columns=[*mesh, "CL", "CD", "CSF"], fill_value=0.0).to_numpy().T)
