"""The solver's model anchored to a database's measurements."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from aerodb.aero.quantities import QUANTITIES, Kind
from aerodb.aero.reference import RATES
from aerodb.estimation.contradictions import check_measurements
from aerodb.estimation.section_priors import SECTION_PRIORS, SectionPrior
from aerodb.storage.manifest import Manifest
from aerodb.storage.run_log import noise_of
from aerodb.support.arrays import Mask
from aerodb.surrogates.base import TrainingData
from aerodb.surrogates.fusion.anchoring import Anchoring
from aerodb.surrogates.low_fidelity import LowFidelityModel
from aerodb.surrogates.model import Model, fit_model
from aerodb.surrogates.pipeline import FitPipeline


def fused_model(
    manifest: Manifest,
    solver: Model,
    measured: pd.DataFrame,
    priors: Mapping[str, SectionPrior] = SECTION_PRIORS,
) -> Model:
    """Anchor the solver's model to measured rows, which may lack some outputs or be none at all."""
    if manifest.measurements:
        check_measurements(manifest, solver, measured)
    envelope, outputs = manifest.envelope, manifest.outputs
    is_section = manifest.reference.in_chords and "alpha" in envelope.names and "cl" in outputs
    own = (
        {name: prior.over(envelope, manifest.conditions) for name, prior in priors.items()}
        if is_section
        else {}
    )
    corners = np.array([(axis.low, axis.high) for axis in envelope.varying]).T
    pipeline = FitPipeline(
        {"model": solver.name},
        envelope.names,
        outputs,
        np.array([axis.log or (axis.name == "reynolds" and axis.low > 0) for axis in envelope.varying]),
        positive_outputs(manifest),
        LowFidelityModel(solver, list(range(len(envelope.names))), outputs, "the solver"),
        anchoring=Anchoring(corners, own, "cl" if is_section else None, _of_derivatives(manifest)),
    )
    x, y = (measured.reindex(columns=names).to_numpy(float) for names in (envelope.names, outputs))
    return fit_model(pipeline, TrainingData(x, y, noise_of(measured, outputs)))


def _of_derivatives(manifest: Manifest) -> Mask:
    """Mark an aircraft's sideslip, rates and controls, whose effects a test shows only by varying them."""
    controls = manifest.aircraft.controls if manifest.aircraft else ()
    return np.array(
        [
            not manifest.reference.in_chords
            and (
                name in ("beta", *RATES, *controls)
                or (name in QUANTITIES and QUANTITIES[name].kind is Kind.CONTROL)
            )
            for name in manifest.envelope.names
        ]
    )


def positive_outputs(manifest: Manifest) -> Mask:
    """Mark the outputs that a fit must keep above zero."""
    if any(name in manifest.envelope.names or manifest.conditions.get(name) for name in RATES):
        return np.zeros(
            len(manifest.outputs), bool
        )  # A turning aircraft can work on the air, and so have no drag.
    quantities = [QUANTITIES.get(output.lower()) for output in manifest.outputs]
    return np.array([quantity is not None and quantity.positive for quantity in quantities])
