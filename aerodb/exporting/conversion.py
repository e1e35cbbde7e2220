"""Puts a table's forces and moments in another frame and on another reference."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from aerodb.aero.frames import Columns, forces_among, rotate_forces, rotate_moments
from aerodb.aero.quantities import LOADS, QUANTITIES, Frame
from aerodb.aero.reference import Reference, change_reference, differing_parts, reference_to_json
from aerodb.support.arrays import Array
from aerodb.tables.cell_sources import MOST_TRUSTED_FIRST

if TYPE_CHECKING:
    import xarray as xr

_BY_TRUST = np.array(MOST_TRUSTED_FIRST, np.int8)


@dataclass(frozen=True)
class Basis:
    """A set of outputs, with the frame and the reference that give their values a meaning."""

    outputs: list[str]
    frame: Frame
    reference: Reference


@dataclass(frozen=True)
class Conversion:
    """The change from one basis to another. The source is in wind or body axes."""

    source: Basis
    target: Basis

    def __call__(self, columns: Columns) -> dict[str, Array]:
        """Give the target's outputs, from columns that hold the source's and the flight conditions."""
        source, target = self.source, self.target
        changed = change_reference(columns, source.outputs, source.frame, source.reference, target.reference)
        columns = {**columns, **changed}
        if target.frame is not source.frame:
            changed = rotate_forces(columns, source.frame, target.frame, forces_among(target.outputs))
            if target.frame is Frame.STABILITY:
                changed |= rotate_moments(columns, Frame.BODY, Frame.STABILITY)
            columns = {**columns, **changed}
        return {name: np.asarray(columns[name], float) for name in target.outputs}

    @property
    def changes_values(self) -> bool:
        """Whether the conversion does more than choose among the outputs."""
        has_new_reference = bool(differing_parts(self.source.reference, self.target.reference))
        return has_new_reference or self.target.frame is not self.source.frame

    def of_cube(self, cube: xr.Dataset) -> xr.Dataset:
        """Convert a cube that holds the source's outputs, each with its `_std` and `_source`."""
        if self.changes_values:
            cube = cube.assign(self._converted_loads(cube))
        reference = json.dumps(reference_to_json(self.target.reference))
        kept = cube[with_companions(self.target.outputs)]
        return kept.assign_attrs(frame=self.target.frame.value, reference=reference)

    def _converted_loads(self, cube: xr.Dataset) -> dict[str, xr.Variable]:
        """Give the target's loads with their deviations and sources.

        Each is a weighted sum of the source's loads. Their errors are taken to be independent, and a cell
        is marked as the least trusted of those that went into it.
        """
        import xarray as xr

        template = cube[self.source.outputs[0]]
        axes = {
            str(axis): cube[axis].broadcast_like(template).transpose(*template.dims) for axis in cube.dims
        }
        conditions = {**json.loads(cube.attrs["conditions"]), **{name: axes[name].values for name in axes}}
        zeros = dict.fromkeys(self.source.outputs, np.zeros(template.shape))
        terms = [name for name in self.source.outputs if name in LOADS]
        weights = {term: self({**conditions, **zeros, term: np.ones(template.shape)}) for term in terms}
        values = self({**conditions, **{name: cube[name].values for name in self.source.outputs}})

        flags = cube[f"{self.source.outputs[0]}_source"].attrs
        variables = {}
        for name in (name for name in self.target.outputs if name in LOADS):
            variance, rank = np.zeros(template.shape), np.zeros(template.shape, int)
            for term in terms:
                weight = weights[term][name]
                variance += np.where(weight != 0, (weight * cube[f"{term}_std"].values) ** 2, 0)
                term_rank = np.argmax(cube[f"{term}_source"].values[..., None] == _BY_TRUST, axis=-1)
                rank = np.where(weight != 0, np.maximum(rank, term_rank), rank)
            meaning = {"units": QUANTITIES[name].unit, "long_name": QUANTITIES[name].meaning}
            variables[name] = xr.Variable(template.dims, values[name] + 0.0, meaning)
            variables[f"{name}_std"] = xr.Variable(template.dims, np.sqrt(variance))
            variables[f"{name}_source"] = xr.Variable(template.dims, _BY_TRUST[rank], flags)
        return variables


def with_companions(outputs: Iterable[str]) -> list[str]:
    """List the variables that a cube has for these outputs: each one's value, `_std` and `_source`."""
    return [name + suffix for name in outputs for suffix in ("", "_std", "_source")]
