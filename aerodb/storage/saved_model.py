"""A database keeps its fitted model under models/, with a record of what the model was fitted to."""

from __future__ import annotations

import hashlib
import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from aerodb.storage.layout import MODEL
from aerodb.storage.manifest import Manifest
from aerodb.storage.measurement_sets import fingerprint
from aerodb.study.envelope import Envelope
from aerodb.support.errors import AerodbError
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.model import Model, corrections, distilled
from aerodb.surrogates.serialization import Stored, restore

if TYPE_CHECKING:
    import pandas as pd

LOW_FIDELITY_MODEL = "models/cheap.npz"


@dataclass(frozen=True, eq=False)
class SavedModel(Stored, tag="SavedModel"):
    """A saved model is a surrogate with the facts that tell whether it is still up to date.

    It carries its own envelope, since the manifest moves on first when a study is widened.
    """

    model: Model
    subject: dict[str, Any]  # See Manifest.subject.
    envelope: dict[str, Any]
    section: dict[str, Any]  # the [surrogate] section
    runs: int  # the converged training runs that it holds
    seconds: float  # the time that fitting took
    low_fidelity: str | None = field(metadata={"saved_as": "cheap"})
    tuned_runs: int  # Runs beyond these were added with the hyperparameters kept.
    fused: Model | None = None  # `model`, which is the solver's alone, anchored to the measurements
    measurements: str = ""  # the fingerprint of the sets that were listed when that was done
    latest_run: str = ""  # when the last of its runs was stored. Formats 1 and 2 did not record that.
    is_sound_throughout: bool = False  # If so, a query need not read the log to find where it is not.
    selection: str = ""  # the `selection_of` its runs, since a verdict changes that and adds no run
    uncertainty: dict[str, Any] = field(default_factory=dict)  # the study's, which its table holds

    @classmethod
    def read(cls, folder: Path, manifest: Manifest) -> SavedModel | None:
        """Read a database's model. Return None if it is missing, damaged or of another subject."""
        try:
            with (folder / MODEL).open("rb") as file:
                saved = restore(file)
        except FileNotFoundError:
            return None
        except (OSError, ValueError) as error:
            logging.getLogger(__name__).warning("%s cannot be read (%s).", folder / MODEL, error)
            return None
        return saved if isinstance(saved, cls) and saved.subject == manifest.subject else None

    def distilled(self) -> SavedModel:
        """Make the model quick to evaluate all over its envelope, as it is when a database stores it."""
        ends = [(axis.low, axis.high) for axis in Envelope.from_json(self.envelope).varying]
        return replace(self, model=distilled(self.model, np.array(ends, float).T))

    def is_anchored(self, manifest: Manifest) -> bool:
        """Tell whether the fused model, or the lack of one, is that of the manifest's measurements."""
        # Before 0.3.0 a static sweep also changed an aircraft's damping and control power.
        is_outdated = (
            manifest.aircraft and self.fused and any(fit.held is None for fit in corrections(self.fused))
        )
        return self.measurements == fingerprint(manifest.measurements) and not is_outdated

    def holds(self, rows: pd.DataFrame) -> bool:
        """Tell whether these converged training runs are the very ones that the model was fitted to."""
        is_same = self.runs == len(rows) and self.latest_run in ("", latest_of(rows))
        return is_same and self.selection in ("", selection_of(rows))

    def is_current(self, manifest: Manifest, rows: pd.DataFrame) -> bool:
        """Tell whether the model was fitted as the manifest asks, to these converged training runs."""
        return self.follows(manifest) and self.holds(rows)

    def follows(self, manifest: Manifest) -> bool:
        """Tell whether the model has the envelope, the options and the prior that the manifest asks for."""
        return (
            self.envelope == manifest.envelope.to_json()
            and self.section == manifest.surrogate
            and self.low_fidelity == manifest.low_fidelity
        )


def latest_of(rows: pd.DataFrame) -> str:
    """Give the time at which the last of some rows was stored."""
    return str(rows["finished"].iloc[-1]) if len(rows) else ""


def selection_of(rows: pd.DataFrame) -> str:
    """Identify some runs, and which of them have been accepted."""
    signed = np.where(rows["verdict"] == "", 1, -1) * rows["row_id"].to_numpy("<i8")
    return hashlib.sha256(signed.astype("<i8").tobytes()).hexdigest()[:12]


def read_low_fidelity(folder: Path, manifest: Manifest) -> LowFidelityModel | None:
    """Read the low-fidelity model that the database's runs correct, if its study has one."""
    if manifest.low_fidelity is None:
        return None
    try:
        with (folder / LOW_FIDELITY_MODEL).open("rb") as file:
            return restore(file)
    except (OSError, ValueError) as error:
        raise AerodbError(
            f"{folder / LOW_FIDELITY_MODEL}: cannot be read ({error}). `aerodb run` makes it again."
        ) from None
