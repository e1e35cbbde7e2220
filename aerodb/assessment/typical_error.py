"""Says how far a study's solver typically is from a wind tunnel, and where those figures do not reach."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any, TypedDict

import numpy as np

from aerodb.aero import tunnel_errors as tunnel
from aerodb.aero.polar import WIDEST_ALPHA, stall_angle
from aerodb.aero.reference import differing_parts
from aerodb.estimation.solved_shape import section_figures, solved_shape, solver_section
from aerodb.estimation.view import View

Spans = dict[str, tuple[float, float]]  # the least and the greatest value of each axis

SLACK = 0.05  # of a Reynolds number
EARLIEST_STALL, LATEST_STALL = 6.0, 22.0  # degrees, over the tunnel's airfoils
POLARS = 12  # in which a stall is looked for
VALIDITY = (
    f"clean sections {tunnel.THICKNESS[0]:.0%} to {tunnel.THICKNESS[1]:.0%} thick, with up to "
    f"{tunnel.CAMBER[1]:.0%} camber, at Reynolds numbers of {tunnel.BANDS[0]:,} to {tunnel.BANDS[-1]:,}, "
    f"up to Mach {tunnel.MAX_MACH:g}, with ncrit {tunnel.NCRIT:g}, "
    f"from alpha {tunnel.LOWEST_ALPHA:g} to {tunnel.NEAR_STALL:g} degrees past stall"
)


class TypicalError(TypedDict):
    """The solver's errors on other airfoils in one tunnel, for the outputs that are not measured here."""

    solver: str
    source: str
    validity: str
    outside: list[str]  # each way in which the study leaves that range
    applies: bool  # False if no part of the study lies in that range
    relative: list[str]  # the outputs whose errors are fractions, so that 0.2 is a factor of 1.2
    # For each band that the study touches, or else the nearest: its `reynolds` and its `errors`.
    # Those have the rmse, bias and p95 of the solver less the tunnel, by output and then by regime.
    bands: list[dict[str, Any]]


def typical_error(view: View, measured: Collection[str]) -> TypicalError | None:
    """Give the figures for a view of the solver alone, or None if there are none for its solver."""
    manifest = view.manifest
    kind = manifest.solver_kind
    wanted = [name for name in view.outputs if name not in measured]
    wanted += ["cl_max"] if "cl" in wanted else []
    table = tunnel.ERRORS.get(kind, {})
    rows = [key for name in wanted for key in table if key[0] == name]
    spans = {name: (value, value) for name, value in manifest.conditions.items()}
    spans |= {axis.name: (axis.low, axis.high) for axis in manifest.envelope.varying}
    if not rows or "reynolds" not in spans:
        return None
    bands = []
    for band in _bands_touched(*spans["reynolds"]):
        errors: dict[str, dict[str, dict[str, float]]] = {}
        for name, regime in rows:
            scores = dict(zip(("rmse", "bias", "p95"), table[name, regime][band]))
            errors.setdefault(name, {})[regime] = scores
        bands.append({"reynolds": list(tunnel.BANDS[band : band + 2]), "errors": errors})
    outside = _conditions_outside(spans) | _past_stall(view, spans) | _setup_outside(view, kind)
    return {
        "solver": tunnel.SOLVERS[kind],
        "source": tunnel.SOURCE,
        "validity": VALIDITY,
        "outside": list(outside),
        "applies": not any(outside.values()),
        "relative": [name for name in wanted if name in tunnel.RELATIVE],
        "bands": bands,
    }


def _bands_touched(low: float, high: float) -> list[int]:
    edges = (0, *tunnel.BANDS[1:-1], np.inf)
    return [band for band, (start, end) in enumerate(pairwise(edges)) if low < end and high >= start]


def _conditions_outside(spans: Spans) -> dict[str, bool]:
    """Name each condition that leaves the tunnel's range, and tell whether all of the study does so."""
    least, most = tunnel.BANDS[0], tunnel.BANDS[-1]
    limits = [
        ("reynolds", least * (1 - SLACK), np.inf, f"Reynolds numbers under {least:,}"),
        ("reynolds", 0, most * (1 + SLACK), f"Reynolds numbers over {most:,}"),
        ("mach", 0, tunnel.MAX_MACH, f"Mach over {tunnel.MAX_MACH:g}"),
        ("flap_deflection", 0, 0, "a deflected flap"),
        ("xtr_upper", 1, 1, "trips"),
        ("xtr_lower", 1, 1, "trips"),
        ("ncrit", tunnel.NCRIT, tunnel.NCRIT, f"ncrit other than {tunnel.NCRIT:g}"),
        ("alpha", tunnel.LOWEST_ALPHA, np.inf, f"alpha under {tunnel.LOWEST_ALPHA:g}"),
    ]
    found: dict[str, bool] = {}
    for name, start, end, words in limits:
        low, high = spans.get(name, (start, start))
        if low < start or high > end:
            found[words] = found.get(words, False) or high < start or low > end
    return found


def _past_stall(view: View, spans: Spans) -> dict[str, bool]:
    """Do the same for angles well past the earliest stall that the solver's model shows."""
    low, high = spans.get("alpha", (0, 0))
    if high <= EARLIEST_STALL + tunnel.NEAR_STALL:
        return {}
    can_tell = low < EARLIEST_STALL and "cl" in view.outputs and view.has_model
    last = min([*(_stalls(view) if can_tell else []), LATEST_STALL]) + tunnel.NEAR_STALL
    if not can_tell and low <= last:
        return {f"any angles more than {tunnel.NEAR_STALL:g} degrees past stall": False}
    return {f"angles past stall (from alpha {last:.0f})": low > last} if high > last else {}


def _stalls(view: View) -> list[float]:
    """Find the stall angle at two opposite corners of the envelope, and at some conditions between."""
    envelope, along = view.fitted.envelope, view.inputs.index("alpha")
    unit = np.random.default_rng(0).random((POLARS, len(view.inputs)))
    unit[0], unit[1] = 0, 1
    axis = envelope.varying[along]
    alpha = np.arange(max(axis.low, 0), min(axis.high, WIDEST_ALPHA) + 0.01, 0.5)
    points = np.repeat(envelope.from_unit(unit), len(alpha), axis=0)
    points[:, along] = np.tile(alpha, POLARS)
    lift = np.where(envelope.allows(points), view.model(points)[:, view.outputs.index("cl")], np.nan)
    stalls = (stall_angle(alpha, polar) for polar in lift.reshape(POLARS, -1))
    return [stall for stall in stalls if np.isfinite(stall)]


def _setup_outside(view: View, kind: str) -> dict[str, bool]:
    """Name what sets the airfoil, the options or the reference apart. Each holds for all of the study."""
    section, manifest = solver_section(view), view.manifest
    found = [
        f"{name} = {section[name]}"
        for name, usual in tunnel.OPTIONS[kind].items()
        if section.get(name, usual) != usual
    ]
    if shape := solved_shape(view):
        airfoil = shape.airfoil
        figures = section_figures(airfoil)
        for name, (least, most) in (("thickness", tunnel.THICKNESS), ("camber", tunnel.CAMBER)):
            size = abs(figures[name][0]) if figures[name] else 0
            if not least <= round(size, 2) <= most:
                found.append(f"a {name} of {size:.0%}")
    if differing_parts(manifest.run_reference, manifest.reference):
        found.append("a moment point or reference other than the section's own")
    return dict.fromkeys(found, True)
