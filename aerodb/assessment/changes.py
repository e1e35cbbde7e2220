"""What differs between two databases or releases: their cases, their set-ups and their tables."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference, differing_parts, scale_factor
from aerodb.estimation.view import View
from aerodb.storage.file_names import file_name
from aerodb.storage.freezing import shared_setup
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import Axis, Envelope, round_significant
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError
from aerodb.surrogates.uncertainty.calibration import NORMAL_95
from aerodb.tables.probes import random_points

MAX_POINTS = 50_000
ROUND_OFF = 1e-6  # of an output's largest value. A smaller change is none, and a smaller error bar is none.


@dataclass(frozen=True)
class Movement:
    """Two tables at the same points. Each array has a row for each point and a column for each output."""

    envelope: Envelope  # that the two share
    points: Array
    outputs: list[str]
    before: Array
    after: Array
    std: Array  # of `before`

    @property
    def change(self) -> Array:
        change = self.after - self.before
        return np.where(np.abs(change) > self._round_off, change, 0)

    @property
    def is_beyond(self) -> Array:
        """Whether each change is outside the 95% band that the earlier table stated."""
        return np.abs(self.change) > NORMAL_95 * self.std

    def of_output(self, name: str) -> dict[str, Any]:
        column = self.outputs.index(name)
        change, std = self.change[:, column], self.std[:, column]
        at = int(np.abs(change).argmax())
        return {
            "rms": float(np.sqrt(np.mean(change**2))),
            "largest": float(change[at]),
            "where": self.envelope.spelled(dict(zip(self.envelope.names, self.points[at].tolist()))),
            "before": float(self.before[at, column]),
            "after": float(self.after[at, column]),
            "std": float(std[at]),
            "stds": float(abs(change[at]) / std[at]) if std[at] > self._round_off[column] else None,
            "share_beyond": float(self.is_beyond[:, column].mean()),
        }

    @property
    def _round_off(self) -> Array:
        return np.asarray(ROUND_OFF * np.abs(self.before).max(axis=0))


def changes_between(old: View, new: View) -> tuple[dict[str, Any], Movement | None]:
    """Give what `aerodb diff --json` prints, in words that may be passed on, and the tables side by side."""
    old, new = old.shared(), new.shared()
    try:
        movement, obstacle = _movement(old, new), None
    except InputError as error:
        movement, obstacle = None, str(error)
    return {
        "from": old.manifest.title,
        "to": new.manifest.title,
        "note": new.manifest.release["note"] if new.manifest.release else "",
        "cases": _changed_cases(old, new),
        "setup": _changed_setup(old.manifest, new.manifest),
        "points": len(movement.points) if movement else 0,
        "outputs": {name: movement.of_output(name) for name in movement.outputs} if movement else {},
        "not_compared": obstacle,
    }, movement


def _changed_cases(old: View, new: View) -> dict[str, list[dict[str, Any]]]:
    """Match the fitted runs by their conditions, since a new set-up gives each case a new id."""
    both = {*old.manifest.conditions, *old.inputs} & {*new.manifest.conditions, *new.inputs}
    fixed = [
        name for name, value in new.manifest.conditions.items() if old.manifest.conditions.get(name) != value
    ]
    axes = [name for name in (*new.inputs, *fixed) if name in both]
    before, after = _cases(old, axes), _cases(new, axes)
    was = before.reindex(after.index)
    outputs = [name for name in new.outputs if name in old.outputs]
    is_same = np.isclose(was[outputs].to_numpy(float), after[outputs].to_numpy(float), 1e-9, 0, True).all(
        axis=1
    )
    is_same |= (was[ROW_ID] == after[ROW_ID]) & (was["finished"] == after["finished"])
    has_new_status, is_converged = was["status"] != after["status"], after["status"] == Status.CONVERGED
    kinds = {
        "added": after[is_converged & has_new_status & (was["status"] != Status.REJECTED)],
        "rejected": after[has_new_status & (after["status"] == Status.REJECTED)],
        "restored": after[is_converged & (was["status"] == Status.REJECTED)],
        "changed": after[is_converged & ~has_new_status & ~is_same],
        "failed": after[has_new_status & ~is_converged & (after["status"] != Status.REJECTED)],
        "removed": before[~before.index.isin(after.index)],
    }
    return {
        kind: [
            {"id": case.pop(ROW_ID), "reason": case.pop("reason"), "where": case}
            for case in rows[[ROW_ID, *axes, "reason"]].to_dict("records")
        ]
        for kind, rows in kinds.items()
    }


def _cases(view: View, axes: list[str]) -> pd.DataFrame:
    """Give the training runs under keys of their conditions. Repeats of one case are numbered."""
    runs = view.runs[view.runs["role"] == Role.TRAIN]
    runs = runs.assign(
        **view.manifest.envelope.spelled({name: round_significant(runs[name]) for name in axes})
    )
    keys = pd.util.hash_pandas_object(runs[axes].assign(role=0), index=False)
    return runs.set_axis(pd.MultiIndex.from_arrays([keys, keys.groupby(keys).cumcount()]))


def _changed_setup(old: Manifest, new: Manifest) -> list[str]:
    before, after = _facts(old), _facts(new)
    changes = [
        f"{name}: {before.get(name) or 'none'}, now {after.get(name) or 'none'}"
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    ]
    one, other = shared_setup(old, old.setup), shared_setup(new, new.setup)
    files = [name for name, digest in other["files"].items() if one["files"].get(name, digest) != digest]
    changes += [f"{name} has been edited" for name in files]
    if old.setup not in new.setups and new.setup not in old.setups:
        changes.append(f"set-up: {old.setup}, now {new.setup}")
    return changes


def _facts(manifest: Manifest) -> dict[str, str]:
    """List by name all that decides a table besides its runs."""
    record = shared_setup(manifest, manifest.setup)
    return {
        "program": record.get("program", ""),
        **{f"solver.{key}": str(value) for key, value in record.get("solver", {}).items()},
        **{f"envelope.{axis.name}": _axis_text(axis) for axis in manifest.envelope.axes},
        "constraints": " and ".join(manifest.envelope.constraints),
        "outputs": " ".join(manifest.outputs),
        "reference": str(manifest.reference),
        "measurements": " and ".join(
            f"{file_name(each.origin)} ({each.setup})" for each in manifest.measurements
        ),
        **{f"surrogate.{key}": str(value) for key, value in manifest.surrogate.items()},
        **{f"symmetry.{key}": str(value) for key, value in (manifest.symmetry or {}).items()},
        **{
            f"uncertainty.{name}.{key}": f"{size:g}"
            for name, stated in manifest.uncertainty.items()
            for key, size in stated.items()
            if size
        },
    }


def _axis_text(axis: Axis) -> str:
    span = str(axis).removeprefix(f"{axis.name} ")
    return span if axis.labels or axis.low == axis.high else f"{span} in {len(axis.breakpoints)} points"


def _movement(old: View, new: View) -> Movement:
    """Look the tables up wherever both answer, on the breakpoints of both and the later one's reference."""
    envelope = _shared_envelope(old.fitted, new.fitted)
    outputs = [name for name in new.outputs if name in old.outputs]
    if old.manifest.frame is not new.manifest.frame:
        outputs = [name for name in outputs if name != "cy"]
    if not (outputs and envelope.varying):
        raise InputError("They have no output, or no range of any axis, in common.")
    is_small = envelope.cells <= MAX_POINTS
    points = envelope.grid() if is_small else random_points(envelope, MAX_POINTS, np.random.default_rng(0))
    columns = {name: np.full(len(points), value) for name, value in envelope.fixed.items()}
    columns |= dict(zip(envelope.names, points.T))
    own, is_sound = [], np.ones(len(points), bool)
    for view in (old, new):
        words = envelope.spelled(columns)
        own.append(np.column_stack([axis.coded(words[axis.name]) for axis in view.fitted.envelope.varying]))
        is_sound &= view.fitted.envelope.allows(own[-1]) & view.sound.holds(own[-1]).all(axis=1)
    if not is_sound.any():
        raise InputError("There is no point at which both are sound.")
    before, std, after = (
        dict(zip(view.outputs, function(at[is_sound]).T))
        for view, function, at in ((old, old.table, own[0]), (old, old.std, own[0]), (new, new.table, own[1]))
    )
    references = old.manifest.reference, new.manifest.reference
    if differing_parts(*references):
        known: dict[str, Any] = {
            **old.manifest.conditions,
            **{name: column[is_sound] for name, column in columns.items()},
        }
        before |= change_reference({**known, **before}, outputs, old.manifest.frame, *references)
        std |= {name: std[name] * scale_factor(name, *references) for name in outputs if name in LOADS}
    tables = (np.column_stack([each[name] for name in outputs]) for each in (before, after, std))
    return Movement(envelope, points[is_sound], outputs, *tables)


def _shared_envelope(old: Manifest, new: Manifest) -> Envelope:
    """Give the part of each axis that both have. A condition that each has fixed may differ between them."""
    ours, theirs = new.every_axis, old.every_axis
    axes = []
    for name in dict.fromkeys([*new.envelope.names, *old.envelope.names]):
        one, other = ours.get(name), theirs.get(name)
        if one is None or other is None or bool(one.labels) != bool(other.labels):
            raise InputError(f"Only one of them has {name}.")
        if one.labels:
            levels = np.array([code for code, word in zip(one.breakpoints, one.words) if word in other.words])
        else:
            levels = np.union1d(one.breakpoints, other.breakpoints)
            levels = levels[one.holds(levels) & other.holds(levels)]
        if not len(levels):
            raise InputError(f"They have no {name} in common.")
        axes.append(Axis(name, tuple(levels.tolist()), one.log, one.discrete, one.labels))
    return Envelope(tuple(axes))
