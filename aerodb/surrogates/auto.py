"""The default model: a blend of Gaussian processes of different character, weighted by cross-validation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from aerodb.study.envelope import Array, Mask
from aerodb.surrogates.base import Data, Fit, Method
from aerodb.surrogates.combined import Blend, Floored, Logged, Stack
from aerodb.surrogates.likelihood import Form, Tuned, samples, tune
from aerodb.surrogates.local import Patches
from aerodb.surrogates.piecewise import split

TUNING_POINTS = 320
MOST_EXACT = 1200  # points. Past this the fit is made in local patches.
LEAST_SHARE = 0.05
# Shares go as this power of the leave-one-out error: a clear winner takes all, and near equals are averaged.
KEENNESS = 4


@dataclass(frozen=True)
class Candidate:
    label: str
    forms: tuple[Form, ...]
    least_points: int = 0  # for each axis. With fewer, its many settings would fit the points by chance.
    degree: int = 0


CANDIDATES = (
    Candidate("smooth", (Form("gaussian"),)),
    Candidate("rough", (Form("matern32"),)),
    Candidate("rough by axis", (Form("product_matern32"),)),
    Candidate("rough warped", (Form("matern32", shear=True, warp=True),), 6),
    Candidate(
        "two-scale warped",
        (
            Form("matern52", shear=True, warp=True),
            Form("matern32", shear=True, gain=True, scale=10, size=0.03),
        ),
        6,
    ),
    Candidate("kinked by axis", (Form("product_matern12", warp=True, gain=True, scale=0.5),), 25),
    Candidate("locally rough", (Form("matern32", shear=True, warp=True, gain=True),), 40),
)


class Auto(Method):
    most_points: ClassVar[int] = 2_000_000

    def fit(self, data: Data, positive: Mask | None = None) -> Stack:
        fits, reasons = [], []
        for output in range(data.y.shape[1]):
            column, keep_positive = data.columns([output]), positive is not None and positive[output]
            fit, reason = _blended(column, keep_positive)
            if len(data) <= MOST_EXACT:
                sides = split(column, fit, lambda side: _blended(side, keep_positive)[0])  # noqa: B023
                fit, reason = (sides, "; one fit across it was far worse") if sides else (fit, reason)
            fits.append(Floored(fit, 0.7 * column.y.min()) if keep_positive else fit)
            reasons.append(reason)
        return Stack(fits, reasons)


def tune_candidates(data: Data, candidates: Sequence[Candidate]) -> list[tuple[Candidate, Tuned]]:
    parts = samples(data, TUNING_POINTS)
    plain: dict[str, Tuned] = {}
    found = []
    for candidate in candidates:
        if len(data) >= candidate.least_points * data.x.shape[1]:
            first = candidate.forms[0]
            simple = (Form(first.profile, scale=first.scale),)
            if first.profile not in plain:
                plain[first.profile] = tune(simple, parts, steps=20)
            tuned = plain[first.profile]
            if candidate.forms != simple or candidate.degree:
                tuned = tune(candidate.forms, parts, start=tuned, degree=candidate.degree, steps=40)
            found.append((candidate, tuned))
    return found


def _blended(data: Data, positive: bool) -> tuple[Fit, str]:
    """The fit of one output, and why."""
    large = len(data) > MOST_EXACT
    wide_ranging = data.y.min() > 0 and data.y.max() > 3 * data.y.min()
    trials = [
        (candidate, tuned, log)
        for log in (False, True)[: 1 + wide_ranging]
        for candidate, tuned in tune_candidates(data.logged(np.array([log])), CANDIDATES)
    ]

    def solved(trial: tuple[Candidate, Tuned, bool], on: Data) -> Fit:
        candidate, tuned, log = trial
        logs = np.array([log])
        if len(on) > MOST_EXACT:
            fit: Fit = Patches.solve(tuned, on.logged(logs), candidate.label)
        else:
            fit = tuned.fit(on.logged(logs), candidate.degree).labelled(candidate.label)
        return Logged(fit, logs, on.y) if log else fit

    judged = samples(data, TUNING_POINTS) if large else [data]
    fits = [[solved(trial, part) for part in judged] for trial in trials]
    errors = np.array([np.mean([_error(*pair, positive) for pair in zip(own, judged)]) for own in fits])
    shares = shares_of(errors, 2 if large else 5)
    chosen = [index for index in np.argsort(-shares) if shares[index]]
    members = [solved(trials[index], data) if large else fits[index][0] for index in chosen]
    reason = f"; of {len(trials)} kernels tried, these had the least leave-one-out error"
    return Blend(members, shares[chosen]), reason


def shares_of(errors: Array, most: int) -> Array:
    shares = (errors.min() / errors) ** KEENNESS
    shares[np.argsort(-shares, kind="stable")[most:]] = 0
    shares[shares < LEAST_SHARE * shares.sum()] = 0
    return shares / shares.sum()


def _error(fit: Fit, data: Data, positive: bool) -> float:
    """The mean size, which one bad point sways less than it does the RMS."""
    left_out: Any = fit.left_out()
    # Drag is small where it matters most, so errors count halfway to relative ones.
    return float(np.mean(np.abs(left_out[0]) / (np.sqrt(data.y) if positive else 1))) + 1e-300
