"""NeuralFoil, a network trained on XFOIL, with AeroSandbox's Mach and post-stall models."""

import importlib.metadata
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np

from aerodb.aero.shocks import MAX_SHARE_OF_CRITICAL, NEEDS_CFD
from aerodb.geometry.airfoil import Airfoil
from aerodb.geometry.shape import Flap
from aerodb.solvers.airfoil_solver import AirfoilOptions, AirfoilSolver, lost_trips, trip_to_set
from aerodb.study.envelope import Case
from aerodb.study.result import Result, Status
from aerodb.support.arrays import Array

CHUNK = 4096  # cases in one call of the network
# The network alone holds to the first angle, the flat-plate model from the second.
POST_STALL_BLEND = (20.0, 30.0)
PLATE_CRITICAL_MACH = 0.5
MIN_CONFIDENCE = 0.5
# AeroSandbox's smoothed Prandtl-Glauert factor is this, not 1, at Mach 0.
_BETA_AT_REST = float(np.sqrt(np.logaddexp(2, -2) / 2))
_NAMES = {"cl": "CL", "cd": "CD", "cm": "CM", "transition_upper": "Top_Xtr", "transition_lower": "Bot_Xtr"}
_COLUMNS = (*_NAMES.values(), "analysis_confidence", "mach_crit", "mach_dd")
_INPUTS = ("alpha", "reynolds", "mach", "ncrit", "xtr_upper", "xtr_lower")


class NeuralFoilOptions(AirfoilOptions):
    always_in_setup = frozenset({"size"})

    size: Literal["small", "medium", "large", "xlarge", "xxlarge", "xxxlarge"] = "xlarge"


class NeuralFoil(AirfoilSolver[NeuralFoilOptions]):
    """NeuralFoil, which evaluates thousands of cases in one call."""

    first_batch = CHUNK

    def identity(self) -> dict[str, Any]:
        # The network's weights change between releases.
        return {**super().identity(), "version": self.probe()}

    def probe(self) -> str:
        return f"NeuralFoil {importlib.metadata.version('neuralfoil')}"

    def solve_cases(self, cases: list[Case]) -> Iterator[Result]:
        shapes = defaultdict(list)
        for case in cases:
            shapes[Flap.at(case)].append(case)
        for flap, group in shapes.items():
            airfoil = _deflected(self.airfoil, flap.deflection, flap.chord)
            for start in range(0, len(group), CHUNK):
                chunk = group[start : start + CHUNK]
                started = time.monotonic()
                values = _evaluate(
                    airfoil, np.array([[case[name] for name in _INPUTS] for case in chunk]), self.options.size
                )
                seconds = (time.monotonic() - started) / len(chunk)
                for case, (*row, confidence, critical, divergent) in zip(chunk, values.tolist()):
                    outputs = dict(zip(_NAMES, row))
                    if has_shock(case["alpha"], case["mach"], critical, divergent):
                        reason = (
                            f"the surface is supersonic from about Mach {critical:.2f}, "
                            f"and NeuralFoil has no shocks. {NEEDS_CFD}"
                        )
                        yield Result(case, Status.BEYOND_THEORY, reason=reason, seconds=seconds)
                    else:
                        doubt = "; ".join(_doubts(case, outputs, confidence))
                        yield Result(case, outputs=outputs, seconds=seconds, doubt=doubt)


def neuralfoil_table(airfoil: Airfoil, columns: Mapping[str, Any], size: str = "xlarge") -> dict[str, Array]:
    """Give every output, `mach_crit` and `mach_dd`, unchecked, from a value or a column for each axis."""
    names, columns = ("flap_deflection", "flap_chord", *_INPUTS), {**NeuralFoil.defaults, **columns}
    rows = np.column_stack(np.broadcast_arrays(*(columns[name] for name in names))).astype(float)
    values = np.empty((len(rows), len(_COLUMNS)))
    for flap in np.unique(rows[:, :2], axis=0):
        own = (rows[:, :2] == flap).all(axis=1)
        values[own] = _evaluate(_deflected(airfoil, *flap), rows[own, 2:], size)
    return dict(zip([*_NAMES, *_COLUMNS[len(_NAMES) :]], values.T))


def _deflected(airfoil: Airfoil, deflection: float, chord: float) -> Any:
    import aerosandbox

    # The network sees a smooth fit to the points, which is only good if they are dense at the nose.
    section = aerosandbox.Airfoil("airfoil", coordinates=airfoil.resampled(150).points)
    if not deflection:
        return section
    # AeroSandbox's own flap model only shifts alpha, and so misses the flap's pitching moment.
    return section.add_control_surface(deflection, 1 - chord, modify_polars=False)


def _evaluate(section: Any, inputs: Array, size: str) -> Array:
    def ask(rows: Array, post_stall: bool) -> Array:
        with np.errstate(all="ignore"):
            aero = section.get_aero_from_neuralfoil(
                *rows.T, model_size=size, include_360_deg_effects=post_stall
            )
        aero["CL"], aero["CM"] = aero["CL"] * _BETA_AT_REST, aero["CM"] * _BETA_AT_REST
        return np.column_stack([aero[name] for name in _COLUMNS])

    alpha, inputs = inputs[:, 0], inputs.copy()
    inputs[:, -2], inputs[:, -1] = trip_to_set(inputs[:, -2], -alpha), trip_to_set(inputs[:, -1], alpha)
    values = ask(inputs, post_stall=False)
    share = np.interp(np.abs(alpha), POST_STALL_BLEND, [0, 1])
    stalled = share > 0
    if stalled.any():
        weight = (share**2 * (3 - 2 * share))[stalled, None]
        values[stalled] = (1 - weight) * values[stalled] + weight * ask(inputs[stalled], post_stall=True)
    return values


def has_shock(alpha: Any, mach: Any, critical_mach: Any, divergence_mach: Any) -> Any:
    """Tell where the shock is too strong for NeuralFoil.

    A flat plate in separated flow has no suction peak.
    """
    limit = np.minimum(MAX_SHARE_OF_CRITICAL * critical_mach, divergence_mach)
    return mach > np.where(np.abs(alpha) > POST_STALL_BLEND[0], PLATE_CRITICAL_MACH, limit)


def _doubts(case: Case, outputs: Mapping[str, float], confidence: float) -> list[str]:
    """List the ways in which a case lies beyond what the network learned from XFOIL."""
    angle, doubts = abs(case["alpha"]), []
    if angle > POST_STALL_BLEND[1]:
        doubts.append(f"at alpha {case['alpha']:g}, NeuralFoil gives only a flat plate's post-stall estimate")
    elif confidence < MIN_CONFIDENCE:
        doubts.append(f"NeuralFoil's confidence is only {confidence:.2f}, on a scale of 0 to 1")
    if angle <= POST_STALL_BLEND[0]:
        doubts += lost_trips(case, outputs)
    return doubts
