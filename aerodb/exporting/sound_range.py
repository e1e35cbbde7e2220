"""Cuts an export's axes down to where the database is sound."""

from dataclasses import replace

import numpy as np

from aerodb.estimation.view import View
from aerodb.exporting.delivery import StudyUnfinished
from aerodb.exporting.export_plan import ExportPlan
from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.support.advice import option
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.support.text import listed
from aerodb.tables.probes import random_points

BUILD_UP_PROBES = 20_000


def within_sound_range(plan: ExportPlan, view: View) -> ExportPlan:
    """Drop breakpoints from the ends of the axes until no cell is unsound, but for those to be extended."""
    if view.sound.is_whole:
        return plan
    if plan.is_build_up:
        points = random_points(Envelope(tuple(plan.axes)), BUILD_UP_PROBES, np.random.default_rng(0))
    else:
        points = full_factorial([axis.breakpoints for axis in plan.axes])
    is_allowed = view.fitted.envelope.allows(plan.database_points(view.inputs, points))
    is_sound = sound_cells(plan, view, points)
    is_bad, free = is_allowed & ~is_sound, list(range(len(plan.axes)))
    if plan.extend:  # A polar is extended from its own sound angles, of which it needs two.
        free.remove(along := plan.names.index("alpha"))
        shape = [len(axis.breakpoints) for axis in plan.axes]
        is_thin = is_sound.reshape(shape).sum(axis=along, keepdims=True) < 2
        is_bad &= np.broadcast_to(is_thin, shape).ravel()
    if not is_bad.any():
        return plan
    axes = _largest_box(plan.axes, free, points, is_bad)
    first = plan.database_points(view.inputs, points[is_bad][:1])[0]
    if axes is None:
        raise (InputError if view.manifest.is_finished else StudyUnfinished)(
            f"no whole table lies within the sound runs. {view.why_unsound(first)} "
            f"Or export a slice, with {option('set')} or {option('breakpoints')}."
        )
    cut = [str(new) for new, old in zip(axes, plan.axes) if new != old]
    return replace(plan, axes=axes, cut=f"The table is cut to {listed(cut)}. {view.why_unsound(first)}")


def sound_cells(plan: ExportPlan, view: View, points: Array) -> Mask:
    """Tell at which of an export's points every output that it uses is sound."""
    is_sound = view.sound.holds(plan.database_points(view.inputs, points))
    used = [view.outputs.index(name) for name in plan.loads.stored_names.values()]
    return np.asarray(np.broadcast_to(is_sound, (len(points), len(view.outputs)))[:, used].all(axis=1))


def _largest_box(axes: list[Axis], free: list[int], points: Array, is_bad: Mask) -> list[Axis] | None:
    """Cut where that costs the fewest points for each bad one that goes, until none is left."""
    axes = list(axes)
    while is_bad.any():
        best: tuple[float, int, slice] | None = None
        for at in free:
            levels = np.array(axes[at].breakpoints)
            for sign in (1, -1):
                # The number of breakpoints that must go from this end, for each point to go with them.
                depth = len(levels) - np.searchsorted(np.sort(sign * levels), sign * points[:, at], "left")
                gone, bad = (np.bincount(depth, each, len(levels) + 1).cumsum() for each in (None, is_bad))
                shares = (bad / np.maximum(gone, 1))[: len(levels) - 1]
                count = int(shares.argmax())
                if shares[count] > (best[0] if best else 0):
                    best = shares[count], at, slice(-count) if sign > 0 else slice(count, None)
        if best is None:
            return None
        _, at, kept = best
        axes[at] = replace(axes[at], breakpoints=axes[at].breakpoints[kept])
        is_kept = axes[at].holds(points[:, at])
        points, is_bad = points[is_kept], is_bad[is_kept]
    return axes
