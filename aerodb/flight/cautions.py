"""The reasons to doubt a database's numbers at one flight condition."""

import numpy as np

from aerodb.estimation.view import View
from aerodb.flight.airframe import Airframe
from aerodb.flight.uncertainty import unsure_numbers
from aerodb.storage.doubts import count_doubts
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import Case
from aerodb.study.result import Role, Status
from aerodb.support.arrays import Array, Mask
from aerodb.surrogates.uncertainty.hull import is_extrapolated

NEIGHBOURS = 6
_LEAST_WEIGHT = 0.15


def cautions(view: View, airframe: Airframe, state: Case) -> list[str]:
    """Repeat the solver's caveats and its doubts of the nearest runs, and say if the fit is unsure here."""
    view = view.shared()  # A notebook that shows these notes may be passed on.
    point, runs = airframe.points(state)[None], view.runs
    envelope = airframe.envelope
    gaps = (envelope.to_unit(points_of(runs, view.manifest)) - envelope.to_unit(point)) * _weights(airframe)
    nearest = runs.iloc[np.argsort(np.linalg.norm(gaps, axis=1))[:NEIGHBOURS]]
    among = f"of the {len(nearest)} runs nearest to this condition"
    notes = [*view.manifest.caveats, *view.manifest.interpretation.warnings]
    notes += [
        f"Doubt hangs over {kind['count']} {among}, as in: {kind['doubt']}." for kind in count_doubts(nearest)
    ]
    failed = nearest["reason"][nearest["status"] != Status.CONVERGED]
    if len(failed):
        notes.append(f"The solver failed in {len(failed)} {among}, as in: {failed.iloc[0]}")

    if is_beyond_runs(view, point).any():
        notes.append("This condition lies beyond the converged runs, so its numbers are guesses.")
    if unsure := unsure_numbers(airframe, view.solver.model.std, state):
        cure = "Add runs near this condition, or narrow the envelope"
        if view.manifest.aircraft:
            cure = 'Run more cases, with method = "cruise" in [sampling], or narrow the envelope'
        notes.append(f"The fit is UNSURE here, by about: {'; '.join(unsure)}. {cure}.")
    return notes


def is_beyond_runs(view: View, points: Array) -> Mask:
    """Tell which points lie outside the converged runs or the study's constraints, or among failures."""
    envelope, training = view.fitted.envelope, view.runs[view.runs["role"] == Role.TRAIN]
    runs = envelope.to_unit(points_of(training, view.manifest))
    converged = (training["status"] == Status.CONVERGED).to_numpy()
    return is_extrapolated(envelope.to_unit(points), runs[converged], runs[~converged]) | ~envelope.allows(
        points
    )


def _weights(airframe: Airframe) -> Array:
    """Weigh each axis by the lift that it can change, since a stall is near or far in those terms."""
    lifts = [airframe.loads({name: [axis.low, axis.high]})[:, 2] for name, axis in airframe.axes.items()]
    changes = np.abs(np.diff(lifts)).ravel()
    return np.asarray(np.maximum(changes / (changes.max() or 1.0), _LEAST_WEIGHT))
