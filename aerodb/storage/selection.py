"""The log holds every row that was ever stored. A selection says which of them count."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS
from aerodb.aero.reference import change_reference, differing_parts, scale_factor
from aerodb.storage.interpretation import Interpretation, at_nominal
from aerodb.storage.log_files import ROW_ID
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import points_of, with_log_columns
from aerodb.storage.unusable_runs import had_lost_trip, with_unusable_failed
from aerodb.storage.verdicts import with_verdicts
from aerodb.study.constraints import RELATIVE_SLACK
from aerodb.study.result import CRASHES, Role, Status
from aerodb.support.arrays import Mask


@dataclass(frozen=True)
class Selection:
    """The rows of some set-ups that lie in a manifest's envelope, less those whose ids are withdrawn."""

    manifest: Manifest
    setups: list[str]
    withdrawn: list[int]

    @classmethod
    def of(cls, manifest: Manifest) -> Selection:
        """Give the selection that a database answers from."""
        return cls(manifest, manifest.setups, manifest.withdrawn)

    def as_logged(self) -> Selection:
        """Give the same selection, with its coefficients left on the solver's own reference."""
        return replace(self, manifest=replace(self.manifest, reference=self.manifest.run_reference))

    def candidates(self, log: pd.DataFrame) -> pd.DataFrame:
        """Give the rows of the set-ups as they were stored, wherever they lie, but for those withdrawn."""
        rows = log[log["setup"].isin(self.setups) & ~log[ROW_ID].isin(self.withdrawn)]
        # A run that dates from before the solver had an axis was made at that axis's default.
        defaults = self.manifest.solver_defaults
        return rows.assign(**{name: np.nan for name in defaults if name not in rows}).fillna(defaults)

    def runs(self, log: pd.DataFrame) -> pd.DataFrame:
        """Give the runs that count, on the manifest's reference. A case that was run again keeps its last."""
        manifest = self.manifest
        if log.empty:
            return with_log_columns(pd.DataFrame({ROW_ID: []}, dtype=int), manifest, verdict="")
        rows = with_verdicts(self._in_envelope(log), log, self._numbers)
        rows = rows[~self._is_crashed_rerun(rows)]
        rows = self._on_reference(rows[~self._is_superseded(rows)].reset_index(drop=True))
        rows.loc[rows["status"] == Status.REJECTED, manifest.outputs] = np.nan
        return with_unusable_failed(rows, manifest.envelope.names, manifest.outputs)

    def attempts(self, log: pd.DataFrame) -> pd.DataFrame:
        """Give every run of the cases that count, as its solver judged it, on the manifest's reference."""
        return self._on_reference(self._in_envelope(log)) if len(log) else self.runs(log)

    def runs_on_level(self, log: pd.DataFrame, setup: str) -> pd.DataFrame:
        """Give the last run of each case in the set-up of another mesh level, whatever it was run for."""
        return Selection.of(replace(self.manifest, setup=setup)).runs(log.assign(role=Role.TRAIN.value))

    def runs_on_branch(self, log: pd.DataFrame, branch: str) -> pd.DataFrame:
        """Give the runs as they would be on one branch, including any beyond the ends of the fitted one."""
        rows = _as_interpreted(self.candidates(log), replace(self.manifest.interpretation, branch=branch))
        return self._on_reference(rows.reindex(columns=rows.columns.union(self.manifest.outputs, sort=False)))

    @property
    def _numbers(self) -> list[str]:
        return [*self.manifest.envelope.names, *self.manifest.conditions, *self.manifest.outputs]

    def _in_envelope(self, log: pd.DataFrame) -> pd.DataFrame:
        rows = self.candidates(log)
        rows = rows.assign(**{name: np.nan for name in self._numbers if name not in rows})
        rows = _as_interpreted(rows, self.manifest.interpretation)
        rows = rows[self._is_inside(rows) & (rows["role"] != Role.MESH) & ~self._lacks_an_output(rows)]
        return rows[~had_lost_trip(rows)]  # Those are run again.

    def _is_inside(self, rows: pd.DataFrame) -> Mask:
        """Tell which rows have the manifest's fixed conditions, and lie within its axes."""
        is_inside = np.ones(len(rows), bool)
        for name, value in self.manifest.conditions.items():
            is_inside &= np.isclose(rows[name].to_numpy(float), value, rtol=RELATIVE_SLACK, atol=0)
        for axis in self.manifest.envelope.varying:
            set_points = self.manifest.interpretation.set_points.get(axis.name, [])
            is_inside &= axis.holds(at_nominal(rows[axis.name].to_numpy(float), set_points))
        return is_inside

    def _lacks_an_output(self, rows: pd.DataFrame) -> Mask:
        """Tell which solver runs converged before an output was wanted, and so have to be run again."""
        is_answer = (rows["origin"] == "") & (rows["status"] == Status.CONVERGED)
        return (is_answer & rows[self.manifest.outputs].isna().any(axis=1)).to_numpy()

    def _is_crashed_rerun(self, rows: pd.DataFrame) -> Mask:
        """Tell which crashes follow a converged run of their case. They say nothing against it."""
        has_crashed = rows["status"].isin(CRASHES).to_numpy()
        if not has_crashed.any():
            return has_crashed
        keys = [*points_of(rows, self.manifest).T, *(rows[name].to_numpy() for name in ("role", "origin"))]
        last_answer = rows["status"].mask(has_crashed).groupby(keys).ffill()
        return has_crashed & last_answer.eq(Status.CONVERGED.value).to_numpy()

    def _is_superseded(self, rows: pd.DataFrame) -> Mask:
        """Tell which solver runs have a later run at the same point and in the same role."""
        keys = pd.DataFrame(points_of(rows, self.manifest)).assign(role=rows["role"].to_numpy())
        # Imported rows are measurements in their own right, so each gets a key of its own.
        keys["imported"] = np.where(rows["origin"] == "", -1, np.arange(len(rows)))
        if len(self.setups) > 1:
            # Where set-ups have been joined, a crash under one does not hide the answer that another gave.
            is_latest = ~keys.assign(setup=rows["setup"].to_numpy()).duplicated(keep="last")
            keys = keys.iloc[np.lexsort((~rows["status"].isin(CRASHES), is_latest))]
        return keys.duplicated(keep="last").sort_index().to_numpy()

    def _on_reference(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Put the outputs on the manifest's reference, and drop any other load, which would not be on it."""
        manifest = self.manifest
        source, target = manifest.run_reference, manifest.reference
        if rows.empty or not differing_parts(source, target):
            return rows
        changed = change_reference(rows, manifest.outputs, manifest.frame, source, target)
        for name in manifest.outputs:
            if f"{name}_noise" in rows:
                changed[f"{name}_noise"] = rows[f"{name}_noise"] * scale_factor(name, source, target)
        unconverted = [name for name in LOADS if name in rows and name not in manifest.outputs]
        return rows.assign(**changed).drop(columns=unconverted)


def on_branch(rows: pd.DataFrame, interpretation: Interpretation) -> pd.DataFrame:
    """Select the rows that are on the chosen branch of a hysteresis loop, or in no loop."""
    if interpretation.as_is or "sweep_branch" not in rows:
        return rows
    return rows[rows["sweep_branch"].isin(["", interpretation.branch])]


def _as_interpreted(log: pd.DataFrame, interpretation: Interpretation) -> pd.DataFrame:
    """Keep one branch, put wandering conditions at their levels, and give rows the noise of the repeats."""
    rows = on_branch(log, interpretation)
    levels = interpretation.levels
    rows = rows.assign(**{name: at_nominal(rows[name].to_numpy(float), levels[name]) for name in levels})
    noise = {f"{name}_noise": size for name, size in interpretation.scatter.items()}
    return rows.assign(**{name: np.nan for name in noise if name not in rows}).fillna(noise)
