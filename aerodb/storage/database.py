"""A database, opened for reading."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from aerodb.storage.manifest import CUBE, Manifest
from aerodb.storage.query import Outside, query_columns
from aerodb.study.envelope import Array, Envelope
from aerodb.study.names import respelt

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from aerodb.storage.saved import SavedModel
    from aerodb.surrogates.model import Model
    from aerodb.surrogates.table import Table


class Database:
    """Each part is read when first used and then kept. Open it again to see what a later run added.

    A query takes the axes as keywords, which broadcast together, and returns an array for each output.
    A point outside the envelope raises InputError, unless `outside` is "clamp" or "extrapolate".
    """

    # The imports are in the methods so that a query does not wait for pandas and xarray.

    def __init__(self, path: Path):
        self.path = path
        self._folder = path.absolute()
        self._manifest = Manifest.read(path)

    def __repr__(self) -> str:
        spans = ", ".join(map(str, self._manifest.envelope.axes))
        return f"<Database {self.name}: {', '.join(self.outputs)} over {spans}>"

    @property
    def name(self) -> str:
        return self._manifest.name

    @property
    def inputs(self) -> list[str]:
        """The axes that vary."""
        return list(self._manifest.envelope.names)

    @property
    def outputs(self) -> list[str]:
        return list(self._manifest.outputs)

    @cached_property
    def log(self) -> pd.DataFrame:
        """Every run ever stored, with those of earlier set-ups and envelopes."""
        from aerodb.storage.runs import read_log

        return read_log(self._folder)

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The runs of the present set-up and envelope, failures included."""
        from aerodb.storage.runs import current

        return current(self.log, self._manifest)

    @cached_property
    def cube(self) -> xr.Dataset:
        from aerodb.storage.cube import build_cube, read_cube

        if (self._folder / CUBE).exists():
            cube = read_cube(self._folder / CUBE)
            if cube.attrs["setup"] == self._manifest.setup:
                return cube
        return build_cube(replace(self._manifest, envelope=self._envelope), self.runs, self.model)

    @property
    def model(self) -> Model:
        """The surrogate, on arrays with a column for each of `inputs`. It checks no envelope."""
        return self._saved.model

    def predict(self, *, outside: Outside = "raise", **inputs: Any) -> dict[str, Array]:
        """From the surrogate."""
        return self._ask(self.model, inputs, outside)

    def std(self, *, outside: Outside = "raise", **inputs: Any) -> dict[str, Array]:
        """The standard deviation of `predict`. The solver's value is within 1.96 of them 95 times in 100."""
        return self._ask(self.model.std, inputs, outside)

    def gradient(self, *, outside: Outside = "raise", **inputs: Any) -> dict[str, dict[str, Array]]:
        """Derivatives of `predict`, as in gradient(...)["cl"]["alpha"], which is per degree."""
        slopes = self._ask(self.model.gradient, inputs, outside)
        # Where an input is clamped, the output does not change with it.
        inputs = respelt(inputs, self.inputs)
        live = [outside != "clamp" or a.holds(np.asarray(inputs[a.name])) for a in self._envelope.varying]
        return {
            output: {name: values[..., axis] * live[axis] for axis, name in enumerate(self.inputs)}
            for output, values in slopes.items()
        }

    def lookup(self, *, outside: Outside = "raise", **inputs: Any) -> dict[str, Any]:
        """Multilinear on the cube, as a simulator would read the exported table."""
        table, envelope, one_point = self._table
        if outside == "raise" and (found := one_point(inputs)):
            return found
        from aerodb.surrogates.threads import in_chunks

        columns, shape = query_columns(inputs, envelope, self._manifest.conditions, outside)
        out = np.empty((table.outputs, len(columns[0])))
        in_chunks(len(columns[0]), lambda start, stop: table.fill(columns, out, start, stop))
        return {name: row.reshape(shape)[()] for name, row in zip(self.outputs, out)}

    def _ask(self, of: Callable[[Array], Array], inputs: dict[str, Any], outside: str) -> dict[str, Array]:
        columns, shape = query_columns(inputs, self._envelope, self._manifest.conditions, outside)
        values = of(np.column_stack(columns))
        return {
            name: values[:, at].reshape(shape + values.shape[2:])[()] for at, name in enumerate(self.outputs)
        }

    @cached_property
    def _saved(self) -> SavedModel:
        from aerodb.storage.saved import SavedModel

        if saved := SavedModel.read(self._folder, self._manifest):
            return saved
        from aerodb.storage.fitting import fit_runs

        logging.getLogger(__name__).warning(
            "%s has no saved model, so one is fitted now. `aerodb fit` saves it.", self.path
        )
        return fit_runs(self._folder, self._manifest, self.runs)

    @cached_property
    def _envelope(self) -> Envelope:
        """The one the model was fitted for."""
        return Envelope.from_json(self._saved.envelope)

    @cached_property
    def _table(self) -> tuple[Table, Envelope, Callable[[dict[str, Any]], dict[str, float] | None]]:
        from aerodb.surrogates.table import Table

        cube = self.cube
        envelope = self._manifest.envelope.with_breakpoints({name: cube[name].values for name in self.inputs})
        values = np.stack([cube[name].transpose(*self.inputs).values for name in self.outputs], axis=-1)
        table = Table([axis.breakpoints for axis in envelope.varying], values)
        one_point = (lambda _: None) if envelope.constraints else table.by_name(self.inputs, self.outputs)
        return table, envelope, one_point
