"""Shows a missile's database, which is in total angle and roll, as one in alpha and beta."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from aerodb.aero.missile_axes import ROLL, TOTAL, alpha_and_beta
from aerodb.estimation.cube import as_dataset, marked, origin_of
from aerodb.estimation.roll import Turn, in_missile_axes
from aerodb.estimation.soundness import SoundRegion
from aerodb.estimation.view import DerivedView, View
from aerodb.storage.manifest import Manifest
from aerodb.study.envelope import Axis, Envelope, full_factorial
from aerodb.study.study import Export
from aerodb.support.arrays import Array, Mask
from aerodb.tables.cell_sources import CellSource
from aerodb.tables.search import fit_build_up
from aerodb.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr

ANGLES = ("alpha", "beta")


def in_flow_angles(manifest: Manifest, request: Export, is_needed: bool) -> Manifest | None:
    """Give the manifest with alpha and beta for its axes, if a request names either or its format needs them.

    An angle that is not named goes as far as keeps the corners of the table within the greatest total angle.
    """
    axes = {axis.name: axis for axis in manifest.envelope.axes}
    named = [name for name in ANGLES if name in (*request.set, *request.breakpoints)]
    is_bound = TOTAL in (*request.properties, *request.set)
    if not {TOTAL, ROLL} <= set(manifest.envelope.names) or axes.keys() & ANGLES:
        return None
    if not (named or (is_needed and not is_bound)):
        return None
    most = axes[TOTAL].high
    cosine = np.cos(np.radians(most))
    other = np.cos(np.radians(_greatest(request, named[0]))) if named else np.sqrt(max(cosine, 0))
    free = (
        np.floor(10 * np.degrees(np.arccos(min(cosine / other, 1))) + 1e-6) / 10
        if min(cosine, other) > 0
        else most
    )
    for own, name, limit in zip((TOTAL, ROLL), ANGLES, (180, 90)):
        end = min(most if name in named else max(free, 0.1), limit)
        levels = np.array([0, *(level for level in axes[TOTAL].breakpoints if level < 0.95 * end), end])
        axes[own] = Axis(name, tuple((np.union1d(-levels, levels) + 0.0).tolist()))
    constraints = tuple(
        each for each in manifest.envelope.constraints if TOTAL not in each and ROLL not in each
    )
    return replace(
        manifest, envelope=Envelope(tuple(axes.values()), constraints), symmetry=None, lateral_axes=None
    )


def _greatest(request: Export, name: str) -> float:
    """Give the largest size of an angle that a request names. A bad entry is refused later."""
    entry = request.set.get(name, request.breakpoints.get(name))
    if isinstance(entry, dict):
        entry = entry.get("values", [entry.get("min"), entry.get("max")])
    return max((abs(x) for x in np.ravel(np.array(entry, object)) if isinstance(x, int | float)), default=0.0)


class FlowAngleView(DerivedView):
    """A view with the manifest that `in_flow_angles` gives."""

    def __init__(self, base: View, manifest: Manifest):
        super().__init__(base)
        self.manifest = self.fitted = manifest
        self.inputs, self.has_cube = manifest.envelope.names, manifest.has_cube
        self.sound = _Reach(manifest.envelope, [], self)

    @property
    def runs(self) -> pd.DataFrame:
        return _with_flow_angles(self.base.runs)

    @property
    def measurements(self) -> pd.DataFrame:
        return _with_flow_angles(self.base.measurements)

    def own_points(self, points: Array) -> tuple[Array, Turn]:
        """Give the database's own points for these, and the turn that brings its outputs back."""
        columns = {axis.name: column for axis, column in zip(self.fitted.envelope.varying, points.T)}
        own, turn = in_missile_axes(self.base.fitted, columns)
        assert turn
        return np.column_stack([own[name] for name in self.base.inputs]), turn

    def function(self) -> Callable[[Array], Array]:
        evaluate = self.base.function()

        def turned(points: Array) -> Array:
            own, turn = self.own_points(points)
            return turn.values(evaluate(own))

        return turned

    def std(self, points: Array) -> Array:
        own, turn = self.own_points(points)
        return turn.std(self.base.std(own))

    def why_unsound(self, point: Array) -> str:
        [own], envelope = self.own_points(point[None])[0], self.base.fitted.envelope
        if envelope.holds(own[None])[0]:
            return self.base.why_unsound(own)
        return f"At {self.fitted.envelope.where(point)} the database would need {envelope.where(own)}."

    def tabulated(self, levels: Sequence[Array | list] = (), solved: bool = True) -> xr.Dataset:
        levels = levels or [list(axis.breakpoints) for axis in self.fitted.envelope.varying]
        grid = full_factorial(levels)
        values = self.function()(grid)
        sources = np.full(values.shape, CellSource.SURROGATE, np.int8)
        sources[~self.fitted.envelope.allows(grid)] = CellSource.OUTSIDE_CONSTRAINTS
        cube = as_dataset(self.fitted, levels, values, self.std(grid), sources)
        return marked(cube, self.sound, self.outputs).assign_attrs(
            origin_of(self.fitted, self.model, self.saved.runs)
        )

    @cached_property
    def cube(self) -> xr.Dataset:
        return self.tabulated()

    @cached_property
    def build_up(self) -> Table:
        return fit_build_up(self.function(), self.fitted.envelope, self.outputs)


@dataclass(frozen=True)
class _Reach(SoundRegion):
    """The angles at which the database's own total angle and roll are in its envelope, and sound."""

    view: FlowAngleView

    @property
    def is_whole(self) -> bool:
        return False

    def holds(self, points: Array) -> Mask:
        base, own = self.view.base, self.view.own_points(points)[0]
        is_sound = base.fitted.envelope.holds(own) & base.sound.holds(own).all(axis=1)
        return np.repeat(is_sound[:, None], len(base.outputs), axis=1)


def _with_flow_angles(rows: pd.DataFrame) -> pd.DataFrame:
    known = rows.reindex(columns=[TOTAL, ROLL])
    return rows.assign(**dict(zip(ANGLES, alpha_and_beta(known[TOTAL], known[ROLL]))))
