"""The reasons to doubt a database's numbers at one flight condition."""

import numpy as np

from aerodb.estimation.view import View
from aerodb.flight.airframe import Airframe
from aerodb.flight.uncertainty import unsure_numbers
from aerodb.storage.doubts import count_doubts
from aerodb.storage.run_log import points_of
from aerodb.study.envelope import Case
from aerodb.study.result import Status
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.surrogates.model import is_tabular

NEIGHBOURS = 6
_LEAST_WEIGHT = 0.15


def cautions(view: View, airframe: Airframe, state: Case) -> list[str]:
    """Repeat the solver's caveats and its doubts of the nearest runs, and say if the fit is unsure here.

    Raises InputError for a condition that rests on no sound run.
    """
    view = view.shared()  # A notebook that shows these notes may be passed on.
    point, runs = airframe.points(state)[None], view.runs
    if not view.sound.holds(point).all():
        raise InputError(view.why_unsound(point[0]))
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

    # Solved tables are cut through steady flight, so their slopes there are the solver's.
    if not is_tabular(view.solver.model) and (
        unsure := unsure_numbers(airframe, view.solver.model.std, state)
    ):
        cure = "Add runs near this condition, or narrow the envelope"
        notes.append(f"The fit is UNSURE here, by about: {'; '.join(unsure)}. {cure}.")
    return notes


def is_beyond_runs(view: View, points: Array) -> Mask:
    """Tell which points are not sound, or lie outside the study's constraints."""
    return ~(view.sound.holds(points).all(axis=1) & view.fitted.envelope.allows(points))


def _weights(airframe: Airframe) -> Array:
    """Weigh each axis by the lift that it can change, since a stall is near or far in those terms."""
    lifts = [airframe.loads({name: [axis.low, axis.high]})[:, 2] for name, axis in airframe.axes.items()]
    changes = np.abs(np.diff(lifts)).ravel()
    return np.asarray(np.maximum(changes / (changes.max() or 1.0), _LEAST_WEIGHT))
