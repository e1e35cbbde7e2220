"""The cases of AVL's .st file or VSPAERO's .stab, each with its six loads and all their derivatives."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aerodb.aero.frames import rotation
from aerodb.aero.quantities import Frame
from aerodb.aero.reference import RATES, Reference
from aerodb.formats.programs import avl, vspaero
from aerodb.formats.programs.printout import scaled_reference
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError, error_context
from aerodb.support.text import read_text

LOADS, MOTION = ("cl", "cd", "cy", "croll", "cm", "cyaw"), ("alpha", "beta", *RATES)
MAX_BYTES, MAX_CASES = 20_000_000, 500
PER_DEGREE = np.radians(1)


@dataclass(frozen=True)
class DerivativeSet:
    """Each array has a row for each case.

    The variables are the `MOTION` and then the controls, in degrees.
    """

    controls: list[str]
    points: Array
    machs: Array
    loads: Array
    slopes: Array  # (cases, loads, variables). Those of the drag are zero, since it is not linear.
    frame: Frame  # of the forces
    moment_frame: Frame  # of the moments and the rates
    reference: Reference


def read_derivative_set(path: Path, metres: float) -> DerivativeSet:
    """Read a file whose lengths are in units of so many metres."""
    text = read_text(path, MAX_BYTES)
    with error_context(path):
        is_avl = avl.recognises(text)
        sheet = (avl if is_avl else vspaero).read(text, ReadOptions())
        if len(sheet.values) > MAX_CASES:
            raise InputError(f"has {len(sheet.values)} cases, over the limit of {MAX_CASES}. Remove some.")
        own = sheet.reference
        if not (own.area and own.chord and own.span and own.moment_point):
            raise InputError("lacks a reference area, chord, span or moment point. Write it again.")
        reference = scaled_reference([own.area, own.chord, own.span, *own.moment_point], metres)
        return (_of_avl if is_avl else _of_vspaero)(sheet, reference)


def _of_avl(sheet: Sheet, reference: Reference) -> DerivativeSet:
    """AVL's derivatives are in stability axes, so its totals are turned to match."""
    controls = [header.removesuffix(" [deg]") for header in sheet.controls]
    variables = ["a [1/rad]", "b [1/rad]", *"pqr", *(f"d_{name} [1/deg]" for name in controls)]
    slopes = _slopes(sheet, ("CL", "", "CY", "Cl", "Cm", "Cn"), variables)
    points, loads = _columns(sheet, [*MOTION, *sheet.controls]), _columns(sheet, [*LOADS])
    turn = rotation({"alpha": points[:, 0]}, Frame.BODY, Frame.STABILITY)
    for vectors in (points[:, 2:5], loads[:, 3:]):
        vectors[:] = np.einsum("...ij,...j->...i", turn, vectors)
    machs = _columns(sheet, ["mach"])[:, 0]
    return DerivativeSet(controls, points, machs, loads, slopes, Frame.STABILITY, Frame.STABILITY, reference)


def _of_vspaero(sheet: Sheet, reference: Reference) -> DerivativeSet:
    """VSPAERO does not say where its controls stood, so their angles are counted from there."""
    controls = [
        found[1] for header in sheet.headers if (found := re.fullmatch(r"CL_d_(.+) \[1/rad\]", header))
    ]
    variables = [
        "_alpha [1/rad]",
        "_beta [1/rad]",
        "_p",
        "_q",
        "_r",
        *(f"_d_{name} [1/rad]" for name in controls),
    ]
    slopes = _slopes(sheet, ("CL", "", "CS", "CMl", "CMm", "CMn"), variables)
    points = np.pad(_columns(sheet, ["AoA", "Beta"]), [(0, 0), (0, len(variables) - 2)])
    loads, machs = _columns(sheet, [*vspaero.COEFFICIENTS]), _columns(sheet, ["Mach"])[:, 0]
    return DerivativeSet(controls, points, machs, loads, slopes, Frame.WIND, Frame.BODY, reference)


def _slopes(sheet: Sheet, loads: tuple[str, ...], variables: list[str]) -> Array:
    slopes = np.zeros((len(sheet.values), len(loads), len(variables)))
    for row, load in enumerate(loads):
        if load:
            slopes[:, row] = _columns(
                sheet, [{"Cmr": "Cmr_hat"}.get(load + each, load + each) for each in variables]
            )
    return slopes * [PER_DEGREE if each.endswith("[1/rad]") else 1 for each in variables]


def _columns(sheet: Sheet, headers: list[str]) -> Array:
    for header in headers:
        if header not in sheet.headers or np.isnan(sheet.values[:, sheet.headers.index(header)]).any():
            raise InputError(
                f"has no {header.split(' [')[0]} in some case, so it cannot fly. "
                f"Give the file that AVL writes "
                "with its command ST, or VSPAERO's .stab."
            )
    return sheet.values[:, [*map(sheet.headers.index, headers)]]
