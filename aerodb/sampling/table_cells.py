"""A vehicle's solver that takes no time needs no surrogate, so the cells of its tables are the design."""

from collections.abc import Collection, Sequence

import numpy as np

from aerodb.sampling.base import History, untried
from aerodb.sampling.designs import Design
from aerodb.sampling.every_cell import leaves_effort_open
from aerodb.sampling.mirror_images import unknown
from aerodb.study.envelope import Envelope
from aerodb.study.study import MAX_BUDGET, Sampling, Study
from aerodb.support.arrays import Array
from aerodb.tables.layout import TableLayout


class TableCells(Design):
    """Every cell of a `TableLayout`, and its probes. Of a sum of cuts, the mirror images are left out."""

    def __init__(
        self, envelope: Envelope, sampling: Sampling, outputs: Sequence[str], controls: Collection[str]
    ):
        super().__init__(envelope, sampling, outputs)
        self.layout, self.budget = TableLayout(envelope, controls), MAX_BUDGET

    def design_points(self) -> Array:
        points = np.vstack([self.layout.cells, self.layout.probes])
        return unknown(points, points[:0], self.mirror if len(self.layout.grids) > 1 else None)

    def choose(self, history: History, count: int) -> Array:
        return untried(self.points, history.tried)


def allows_table_cells(study: Study) -> bool:
    """Tell whether a study leaves its cases and its model to aerodb, and lets every cell be run."""
    is_open = leaves_effort_open(study.sampling) and not (
        study.sampling.seconds or study.envelope.constraints
    )
    return is_open and study.surrogate.get("model", "auto") == "auto" and not study.low_fidelity
