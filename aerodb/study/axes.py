"""The [envelope] section of a study is checked here, and turned into axes."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from pydantic import Field

from aerodb.aero.quantities import QUANTITIES
from aerodb.study.envelope import DIGITS, Axis, Envelope, round_significant
from aerodb.study.schema import Section, validated
from aerodb.support.errors import InputError

MAX_AXES = 12  # that vary
MAX_FIXED_AXES = 64
MAX_TERM_AXES = 3  # of one table in a build-up
MAX_BREAKPOINTS = 100_000
MAX_LABELS = 100  # of a text axis
MAX_CELLS = 5_000_000
MAX_OUTPUTS = 64
MAX_VALUES = 20_000_000  # cells x outputs
MAX_MAGNITUDE = 1e100
MAX_NAME_BYTES = 100
DEFAULT_POINTS = 11

# No axis or output may take these names, which are columns of the run log and keywords of a query.
RESERVED = {
    "status",
    "reason",
    "role",
    "seconds",
    "setup",
    "method",
    "origin",
    "finished",
    "doubt",
    "unasked",
    "retryable",
    "row_id",
    "program_version",
    "changed_settings",
    "origin_id",
    "verdict",
    "verdict_on",
    "verdict_by",
    "outside",
    "self",
}
# An output's name with one of these suffixes is a column of the log or a variable of the cube.
SUFFIXES = ("_std", "_source", "_noise")


class AxisSection(Section):
    """One axis as the user writes it has either a range (min, max and points) or a list of values."""

    min: float | None = None
    max: float | None = None
    points: int | None = Field(None, ge=2, le=MAX_BREAKPOINTS)
    values: list[float] | None = Field(None, min_length=1, max_length=MAX_BREAKPOINTS)
    scale: Literal["linear", "log"] = "linear"
    discrete: bool = False


def parse_envelope(entries: Mapping[str, Any]) -> Envelope:
    """Build an envelope, as yet without constraints, from the [envelope] section's entry for each axis."""
    envelope = Envelope(tuple(parse_axis(name, entry, "envelope") for name, entry in entries.items()))
    if not envelope.varying:
        raise InputError("envelope: no axis varies. Give one a range, as in alpha = { min = -5, max = 15 }.")
    if len(envelope.varying) > MAX_AXES:
        raise InputError(
            f"envelope: {len(envelope.varying)} axes vary, over the limit of {MAX_AXES}. Give some one value."
        )
    if len(envelope.fixed) > MAX_FIXED_AXES:
        raise InputError(
            f"envelope: {len(envelope.fixed)} axes are fixed, over the limit of {MAX_FIXED_AXES}. Drop some."
        )
    check_tabulable(envelope)
    return envelope


def check_tabulable(envelope: Envelope, outputs: int = 1) -> None:
    """Refuse too many cells in a few axes. In more axes, a build-up stands in for the cube."""
    if len(envelope.varying) <= MAX_TERM_AXES:
        check_size(envelope, "envelope", outputs)


def most_cells(outputs: int) -> int:
    """Give the most cells that a full table of this many outputs may have."""
    return min(MAX_CELLS, MAX_VALUES // max(outputs, 1))


def coarsened(axes: Sequence[Axis], cells: int) -> list[Axis]:
    """Give the axes with so few breakpoints each, evenly spaced, that a table has at most this many cells."""
    most = max(2, int(cells ** (1 / len(axes))))
    return [
        Axis.spanning(axis.name, axis.low, axis.high, most, axis.log)
        if len(axis.breakpoints) > most
        else axis
        for axis in axes
    ]


def check_size(envelope: Envelope, where: str, outputs: int = 1) -> None:
    """Refuse an envelope whose cube would be too large to hold. `where` names it in the error."""
    max_cells = most_cells(outputs)
    if envelope.cells > max_cells:
        raise InputError(
            f"{where}: {' x '.join(map(str, envelope.shape))} breakpoints make {envelope.cells:,} cells, "
            f"over the limit of {max_cells:,}. Use fewer points."
        )


def parse_axis(name: str, entry: object, section: str) -> Axis:
    """Build an axis from a number, a list of breakpoints, or a table with the keys of `AxisSection`.

    Errors call the axis `section.name`.
    """
    where = f"{section}.{name}"
    if isinstance(entry, list):
        entry = {"values": entry}
    elif not isinstance(entry, dict):
        entry = {"values": [entry]}
    words = entry.get("values")
    if name not in QUANTITIES and isinstance(words, list) and words and all(map(_is_word, words)):
        return _text_axis(name, [*map(str, words)], where)
    spec = validated(AxisSection, entry, where)
    log = spec.scale == "log"

    if spec.values is not None and (spec.min, spec.max, spec.points) == (None, None, None):
        _check_ends(min(spec.values), max(spec.values), log, where)
        axis = Axis(name, tuple(sorted(round_significant(spec.values).tolist())), log)
    elif spec.values is None and spec.min is not None and spec.max is not None:
        if spec.min >= spec.max:
            raise InputError(
                f"{where}: min ({spec.min:g}) must be below max ({spec.max:g}). "
                f"Swap them, or write {name} = {spec.min:g} for one fixed value."
            )
        _check_ends(spec.min, spec.max, log, where)
        axis = Axis.spanning(name, spec.min, spec.max, spec.points or DEFAULT_POINTS, log)
    else:
        raise InputError(f"{where}: give either min and max (and points), or values.")

    if len(set(axis.breakpoints)) < len(axis.breakpoints):
        raise InputError(f"{where}: two breakpoints are the same to {DIGITS} digits. Keep one of them.")
    return replace(axis, discrete=spec.discrete)


def _is_word(value: object) -> bool:
    return isinstance(value, str) and not re.fullmatch(r"[-+\d.,eE ]*\d[.eE ]*", value)


def _text_axis(name: str, words: list[str], where: str) -> Axis:
    """Build an axis of words. They go into users' scripts and tables, so they must be plain."""
    for word in words:
        if not re.fullmatch(r"[^\W_][\w .+-]{0,59}", word):
            raise InputError(
                f"{where}: {word!r:.70} cannot be a value. Start with a letter or a digit, and use at most "
                "60 letters, digits, blanks and _ . + -"
            )
    if len({word.casefold() for word in words}) < len(words) or len(words) > MAX_LABELS:
        raise InputError(f"{where}: give at most {MAX_LABELS} words, and each of them once.")
    return Axis(name, tuple(map(float, range(len(words)))), discrete=True, labels=tuple(words))


def _check_ends(low: float, high: float, log: bool, where: str) -> None:
    """Refuse the ends of an axis if its scale, or floating point, cannot cope with them."""
    if log and low <= 0:
        raise InputError(f"{where}: a log axis cannot reach {low:g}. Start above zero, or remove the scale.")
    if max(abs(low), abs(high)) > MAX_MAGNITUDE:
        raise InputError(f"{where}: has a value beyond 1e100. Check the exponent.")


def check_names(axes: Sequence[str], outputs: Sequence[str]) -> None:
    """Refuse names that would collide in the run log or that NetCDF cannot hold."""
    if not 1 <= len(outputs) <= MAX_OUTPUTS:
        raise InputError(f"outputs: give 1 to {MAX_OUTPUTS} names, not {len(outputs)}.")
    names = [*axes, *outputs]
    taken = RESERVED | {output + suffix for output in outputs for suffix in SUFFIXES}
    for index, name in enumerate(names):
        where = "envelope" if index < len(axes) else "outputs"
        if name in taken:
            raise InputError(f"{where}: aerodb keeps a column of its own called '{name}'. Use another name.")
        if name in names[:index]:
            raise InputError(f"{where}: '{name}' is named twice. Give each axis and output its own name.")
        if not _is_valid_name(name):
            raise InputError(
                f"{where}: {name!r:.120} cannot be a name. Start with a letter, leave out / and =, "
                f"and keep it within {MAX_NAME_BYTES} bytes."
            )


def _is_valid_name(name: str) -> bool:
    """Tell whether a name can be a NetCDF variable, part of a file name, and the left of name=value."""
    return (
        name.isprintable()
        and name == unicodedata.normalize("NFC", name).strip()
        and re.fullmatch(r"\w[^/=]*", name) is not None
        and len(name.encode()) <= MAX_NAME_BYTES
    )
