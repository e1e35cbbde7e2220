"""Which of the results that a solver finds on the way to its cases are worth keeping."""

from collections.abc import Iterable

import numpy as np

from aerodb.study.envelope import Case, Envelope, round_significant

Point = tuple[float, ...]  # a case's values of the varying axes


class UnaskedFilter:
    """Keeps the unasked results of one batch that lie in the envelope and are not `known` already.

    If it `explores`, the batch's own cases matter no more than those on the way, so none is worth a retry.
    """

    def __init__(self, envelope: Envelope, known: Iterable[Point] = (), explores: bool = False):
        self.explores = explores
        self._envelope, self._known = envelope, set(known)

    def wants(self, case: Case, asked: Case) -> bool:
        """Judge a case, given one that was asked for, which shows the axes that do not vary."""
        envelope = self._envelope
        if any(case[name] != asked[name] for name in asked.keys() - envelope.names):
            return False
        point = round_significant([case[name] for name in envelope.names])
        is_inside = all(
            value in axis.breakpoints if axis.discrete else axis.holds(np.array(value))
            for axis, value in zip(envelope.varying, point)
        )
        return is_inside and tuple(point) not in self._known and bool(envelope.allows(point[None])[0])
