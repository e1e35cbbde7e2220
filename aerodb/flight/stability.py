"""A plain verdict on an aircraft's stability. Each finding is a sentence, and whether it is good news."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from aerodb.aero.aircraft import Point
from aerodb.flight.airframe import Airframe
from aerodb.flight.derivatives import Slopes, stability_derivatives, static_margin
from aerodb.flight.modes import MODE_NAMES
from aerodb.study.envelope import Case
from aerodb.support.text import seconds

NEUTRAL = 1e-3  # a smaller margin or slope is no stability either way
SLOW_SPIRAL = 20.0  # s to double; the least that MIL-F-8785C allows in cruise for its best level


class Judgement(NamedTuple):
    """What was judged, whether it is stable, and why. `stable` is None if the data cannot tell."""

    subject: str
    stable: bool | None
    reason: str


def static_stability(airframe: Airframe, state: Case, cg: Point | None) -> list[Judgement]:
    """Judge pitch, yaw and roll by whether a disturbance brings a moment that undoes it."""
    slopes = stability_derivatives(airframe, state, cg)
    return [
        _pitch(airframe, state, cg),
        _sideslip(slopes, "yaw", "cyaw", 1, "turns the nose into the wind", "turns the nose further away"),
        _sideslip(slopes, "roll", "croll", -1, "lifts the low wing", "drops the low wing further"),
    ]


def dynamic_stability(modes: Mapping[str, Any]) -> list[Judgement]:
    """Judge each mode by whether it dies away."""
    judgements = []
    for name, mode in modes.items():
        if mode["stable"]:
            continue
        doubling = mode["time_to_double"]
        reason = f"It doubles in {seconds(doubling)}." if doubling else "It neither grows nor dies away."
        if name == "spiral" and (doubling or np.inf) > SLOW_SPIRAL:
            reason += " So slow a spiral is common, and a pilot corrects it easily."
        judgements.append(Judgement(f"the {MODE_NAMES[name]} mode", False, reason))
    if modes and not judgements:
        return [
            Judgement("the modes", True, f"Each dies away: {', '.join(map(MODE_NAMES.__getitem__, modes))}.")
        ]
    return judgements


def headline(static: list[Judgement], dynamic: list[Judgement]) -> str:
    """Sum up the judgements in a sentence or two."""
    sentences = [
        f"{opening} {_listed(subjects)}."
        for opening, stable in (("Not statically stable in", False), ("Statically stable in", True))
        if (subjects := [each.subject for each in static if each.stable is stable])
    ]
    if unstable := [each.subject for each in dynamic if not each.stable]:
        sentences.append(f"Unstable in {_listed(unstable)}.")
    elif dynamic:
        sentences.append("No mode that the data gives is unstable.")
    return " ".join(sentences) or "The data cannot tell whether it is stable."


def _pitch(airframe: Airframe, state: Case, cg: Point | None) -> Judgement:
    margin = static_margin(airframe, state, cg)
    if margin is None:
        return Judgement("pitch", None, "Lift does not rise with alpha here, so there is no static margin.")
    about = "the centre of gravity" if cg else "the moment point, since the centre of gravity is not known"
    reason = f"The static margin is {margin:z.1%} of the chord, about {about}."
    if margin <= NEUTRAL:
        return Judgement("pitch", False, f"{reason} Move the centre of gravity forward.")
    low, high = airframe.ordinary("alpha")
    alphas = np.linspace(max(low, -30), min(high, 90), 61)
    moments = airframe.loads({**state, "alpha": alphas}, cg)[:, 4]
    if len(rising := alphas[:-1][np.diff(moments) > 0]):
        nearest = min(rising, key=lambda alpha: abs(alpha - state["alpha"]))
        reason += (
            f" But it is unstable near alpha {nearest:z.1f}°, where the pitching moment rises with alpha."
        )
    return Judgement("pitch", True, reason)


def _sideslip(slopes: Slopes, subject: str, moment: str, sense: int, good: str, bad: str) -> Judgement:
    slope = slopes.get(moment, {}).get("beta")
    if slope is None:
        return Judgement(subject, None, "It takes a range of beta, with croll and cyaw.")
    effect = "does next to nothing" if abs(slope) <= NEUTRAL else good if sense * slope > 0 else bad
    reason = f"A sideslip {effect}: {moment} changes by {slope:z.4f} per radian of beta, in stability axes."
    return Judgement(subject, sense * slope > NEUTRAL, reason)


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
