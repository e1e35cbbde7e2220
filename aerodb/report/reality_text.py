"""Puts into words how far a database is from a wind tunnel, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

MAX_FILES_NAMED = 4
REGIMES = {"attached": "attached", "near_stall": "near stall"}


def measurements_sentence(measured: Mapping[str, Any]) -> str:
    """Say how many measurements are in use, and from which files."""
    files = [f"{name} ({count:,})" for name, count in measured["files"].items()]
    if len(files) > MAX_FILES_NAMED + 1:
        files[MAX_FILES_NAMED:] = [f"and {len(files) - MAX_FILES_NAMED} more files"]
    use = "The answers are fused with them." if measured["errors"] else "No model is fused with them yet."
    return f"Measurements: {measured['count']:,}, from {', '.join(files)}. {use}"


def measured_rows(measured: Mapping[str, Any]) -> list[list[str]]:
    """Tabulate the RMS error of the solver and of the fused model at the measurements, under a heading."""
    unit = measured["left_out_by"]
    rows = [["", "points", "solver", f"fused, each {unit} left out", "measured"]]
    for name, error in measured["errors"].items():
        fused = f"not known from one {unit}" if error["fused_rmse"] is None else f"{error['fused_rmse']:.2g}"
        where = _where(error["only_at"])
        rows.append([name, str(error["points"]), f"{error['solver_rmse']:.2g}", fused, where])
    return rows


def _where(only_at: Mapping[str, list[float]]) -> str:
    spans = [
        f"{name} {' to '.join(dict.fromkeys(format(float(f'{end:.3g}'), ',.10g') for end in ends))}"
        for name, ends in only_at.items()
    ]
    return f"only at {', '.join(spans)}" if spans else "from end to end of each axis"


def typical_rows(typical: Mapping[str, Any]) -> list[list[str]]:
    """Tabulate the typical RMS errors under a heading, each as its span over the study's Reynolds numbers."""
    rows = [["", *REGIMES.values()]]
    for name, regimes in typical["bands"][0]["errors"].items():
        row = [output_label(name)]
        for regime in REGIMES:
            sizes = sorted(
                band["errors"][name][regime]["rmse"] for band in typical["bands"] if regime in regimes
            )
            ends = (error_size(size, name in typical["relative"]) for size in sizes[:1] + sizes[-1:])
            row.append(" to ".join(dict.fromkeys(ends)) or "-")
        rows.append(row)
    return rows


def typical_heading(typical: Mapping[str, Any]) -> str:
    """Say whose errors the typical ones are, and where they were measured."""
    low, high = typical["bands"][0]["reynolds"][0], typical["bands"][-1]["reynolds"][1]
    return (
        f"Typical RMS error of {typical['solver']} against a wind tunnel, at Reynolds {low:,} to {high:,}, "
        f"on {typical['source']}"
    )


def outside_sentence(typical: Mapping[str, Any]) -> str:
    """Say how the study leaves the range of the typical errors, or give "" if it does not."""
    if not typical["outside"]:
        return ""
    ways = "; ".join(typical["outside"])
    if typical["applies"]:
        return f"Part of this study lies outside those tests, and its error there is not known: {ways}."
    return f"This study lies outside those tests, so their figures are only a hint: {ways}."


def output_label(name: str) -> str:
    """Spell an output, or the greatest lift, for a table."""
    return "CL max" if name == "cl_max" else name


def error_size(size: float, is_relative: bool, sign: str = "") -> str:
    """Write an error, as a percentage if it is relative. A `sign` of "+" shows that of a bias."""
    return f"{size:{sign}.0%}" if is_relative else f"{size:{sign}.2g}"
