"""Tables for rotor and turbine codes: C81 and AeroDyn 15."""

import logging
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from aerodb.errors import InputError
from aerodb.formats.read.c81 import FIELDS, WIDTH
from aerodb.formats.write.base import Tables
from aerodb.study.envelope import Array

MOST_C81_BREAKPOINTS = 99

logger = logging.getLogger(__name__)


def write_c81(tables: Tables, path: Path) -> None:
    machs, by_mach = _by_second_axis(tables, "mach", ["cl", "cd", "cm"])
    if len(machs) == 1:
        # Readers interpolate, so they need two columns.
        machs, by_mach = machs[0] + np.array([0, 0.001]), by_mach.repeat(2, axis=0)
        logger.info("The table has one Mach number. It is written twice, at %g and %g.", *machs)
    alphas = tables.cube["alpha"].values
    for name, breakpoints in (("alpha", alphas), ("mach", machs)):
        if len(breakpoints) > MOST_C81_BREAKPOINTS:
            raise InputError(
                f"{name}: has {len(breakpoints)} breakpoints, and C81 holds {MOST_C81_BREAKPOINTS}. "
                f"Give fewer with --breakpoints {name}=MIN:MAX:POINTS, or use --tolerance."
            )
        if len({float(_field(value)) for value in breakpoints}) < len(breakpoints):
            raise InputError(
                f"{name}: two breakpoints are the same in C81's {WIDTH} columns. Space them wider."
            )
    lines = [
        f"{tables.title.encode('ascii', 'replace').decode():30.30}" + f"{len(machs):02}{len(alphas):02}" * 3
    ]
    for table in by_mach.transpose(2, 1, 0):
        lines += _record("", machs)
        lines += [line for alpha, row in zip(alphas, table) for line in _record(_field(alpha), row)]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
    _warn_if_short(alphas)


def write_aerodyn(tables: Tables, path: Path) -> None:
    outputs: list[str] = [name for name in ("cl", "cd", "cm") if name in tables.outputs]
    numbers, by_reynolds = _by_second_axis(tables, "reynolds", outputs)
    alphas = tables.cube["alpha"].values
    lines = [
        "! AirfoilInfo input file for AeroDyn 15",
        f"! {tables.description.encode('ascii', 'replace').decode()}",
    ]
    lines += [
        f"! In the AeroDyn file set AFTabMod = {min(len(numbers), 2)} and InCol_Cm = {4 * ('cm' in outputs)}."
    ]
    lines += [
        "! " + "-" * 78,
        _setting(1, "InterpOrd", "linear in alpha"),
        _setting(1, "NonDimArea", "not used"),
    ]
    lines += [
        _setting(0, "NumCoords", "no outline"),
        _setting('"unused"', "BL_file", "no boundary layer file"),
    ]
    lines += [_setting(len(numbers), "NumTabs", "one table for each Reynolds number")]
    for reynolds, table in zip(numbers, by_reynolds):
        lines += ["! " + "-" * 78, _setting(f"{reynolds / 1e6:.10g}", "Re", "in millions")]
        lines += [_setting(0, "UserProp", "not used"), _setting(False, "InclUAdata", "no unsteady data")]
        lines += [_setting(len(alphas), "NumAlf", "rows in this table")]
        lines += ["!" + "".join(f"{name.capitalize():>17}" for name in ["alpha", *outputs])]
        lines += ["!" + "".join(f"{unit:>17}" for unit in ["(deg)", *["(-)"] * len(outputs)])]
        lines += [" " + "".join(f" {value:16.10g}" for value in row) for row in np.c_[alphas, table]]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
    _warn_if_short(alphas)


def _by_second_axis(tables: Tables, axis: str, outputs: list[str]) -> tuple[Array, Array]:
    """The axis's values, and a (values, alpha, outputs) array."""
    if axis in tables.axes:
        return tables.cube[axis].values, np.stack(
            [tables.values(name, [axis, "alpha"]) for name in outputs], -1
        )
    return np.array([tables.conditions[axis]]), np.stack([tables.values(name) for name in outputs], -1)[None]


def _field(value: float) -> str:
    """As many digits as fit, with a point, and with a blank for readers that split on blanks."""
    for places in range(WIDTH - 2, -1, -1):
        whole, _, fraction = f"{value:#.{places}f}".partition(".")
        text = f"{whole.replace('0', '') if whole in ('0', '-0') else whole}.{fraction}"
        if len(text) < WIDTH:
            return text
    raise InputError(f"{value:g} does not fit C81's {WIDTH} columns.")


def _record(label: str, values: Iterable[float]) -> list[str]:
    fields = [_field(value).rjust(WIDTH) for value in values]
    starts = range(0, len(fields), FIELDS)
    return [
        ("" if start else label).rjust(WIDTH) + "".join(fields[start : start + FIELDS]) for start in starts
    ]


def _setting(value: object, key: str, meaning: str) -> str:
    return f"{value!s:>12}   {key:<12} ! {meaning}"


def _warn_if_short(alphas: Array) -> None:
    if alphas[0] > -180 or alphas[-1] < 180:
        logger.warning(
            "alpha spans %g to %g only. Rotor codes expect ±180: add --extend.", alphas[0], alphas[-1]
        )
