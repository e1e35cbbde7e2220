"""When a study that sets no budget has run enough: more cases would not change its table."""

import numpy as np

from aerodb.estimation.solver_error import solver_error
from aerodb.sampling.base import History
from aerodb.storage.manifest import Manifest

SHARE_OF_RANGE = 0.001
SHARE_OF_SOLVER_ERROR = 0.05


def negligible_errors(manifest: Manifest, history: History) -> dict[str, float]:
    """Give each output's RMS error below which the fit is as good as the solver, or as any table."""
    limits = SHARE_OF_RANGE * np.ptp(history.outputs, axis=0)
    if error := solver_error(manifest):
        of_solver = np.median(error(history.converged, history.outputs), axis=0)
        limits = np.maximum(limits, SHARE_OF_SOLVER_ERROR * of_solver)
    return dict(zip(manifest.outputs, limits.tolist()))
