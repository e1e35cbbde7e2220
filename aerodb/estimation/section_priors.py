"""How a tunnel's polars of an airfoil differ from a solver's, as priors for anchoring one to the other.

benchmarks/tunnel.py finds the figures, from NeuralFoil and the UIUC Low-Speed Airfoil Tests of Selig et al.
They are where the tuning starts, so measurements that differ in some other way overrule them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from aerodb.study.envelope import Case, Envelope
from aerodb.support.arrays import Array
from aerodb.surrogates.fusion.prior import ENDLESS, Discrepancy, DiscrepancyTerm

ATTACHED_SLOPE = 0.1  # of cl, for each degree
ALPHA_STEP, REYNOLDS_STEP = 1.0, 0.2  # to each side of a slope: degrees, and the logarithm
LEARNT_REYNOLDS, USUAL_REYNOLDS = (4e4, 5e5), 2e5
# No tunnel data taught these, so they are judgements: lengths as shares of any other axis, and `doubt`.
OTHER_BROAD, OTHER_LOCAL, DOUBT = 1.5, 0.6, 0.4


@dataclass(frozen=True)
class SectionPrior:
    """The sizes and lengths of the terms of one output's discrepancy, which for cd is in its logarithm."""

    uniform: float  # the same at every angle
    offset: float
    gain: float  # times the value, less `level`
    alpha_shift: float  # degrees
    reynolds_shift: float  # in the logarithm. It stands for the tunnel's turbulence and the model's finish.
    local: float
    stall: float  # the part that is alike at every Reynolds number
    sudden_stall: float  # the part that is not
    scatter: float
    broad_alpha: float  # degrees, as are the next two
    shift_alpha: float
    local_alpha: float
    broad_reynolds: float  # in the logarithm, as are the next two
    shift_reynolds: float
    local_reynolds: float
    tilt: float  # The local terms go as the Reynolds number to minus this power.
    level: float = 0.0

    def over(self, envelope: Envelope, conditions: Case) -> Discrepancy:
        """Put the prior on the unit box of an envelope in which alpha varies."""
        names = envelope.names
        spans = {
            axis.name: math.log(axis.high / axis.low) if axis.name == "reynolds" else axis.high - axis.low
            for axis in envelope.varying
        }

        def lengths(alpha: float, reynolds: float, other: float) -> Array:
            own = {"alpha": alpha, "reynolds": reynolds}
            return np.array([own[name] / spans[name] if name in own else other for name in names])

        broad = lengths(self.broad_alpha, self.broad_reynolds, OTHER_BROAD)
        shifted = lengths(self.shift_alpha, self.shift_reynolds, OTHER_BROAD)
        local = lengths(self.local_alpha, self.local_reynolds, OTHER_LOCAL)
        along, degrees = names.index("alpha"), spans["alpha"]
        whole = np.where(np.arange(len(names)) == along, ENDLESS, broad)
        lasting = lengths(self.local_alpha, self.broad_reynolds, OTHER_BROAD)
        by_stall: dict[str, Any] = {
            "axis": along,
            "step": ALPHA_STEP / degrees,
            "level": ATTACHED_SLOPE * degrees,
        }
        terms = [
            DiscrepancyTerm("even", self.uniform, whole),
            DiscrepancyTerm("even", self.offset, broad),
            DiscrepancyTerm("value", self.gain, whole, level=self.level),
            DiscrepancyTerm(
                "slope", self.alpha_shift / degrees, broad, axis=along, step=ALPHA_STEP / degrees
            ),
            DiscrepancyTerm("even", self.local, local, is_local=True),
            DiscrepancyTerm("stall", self.stall, lasting, **by_stall),
            DiscrepancyTerm("stall", self.sudden_stall, shifted, **by_stall),
        ]
        if "reynolds" not in names:
            reynolds = np.clip(conditions.get("reynolds", LEARNT_REYNOLDS[1]), *LEARNT_REYNOLDS)
            return Discrepancy(terms, self.scatter, DOUBT, tilt_factors=[self._tilted(float(reynolds))])
        across, span = names.index("reynolds"), spans["reynolds"]
        terms.append(
            DiscrepancyTerm(
                "slope", self.reynolds_shift / span, shifted, axis=across, step=REYNOLDS_STEP / span
            )
        )
        places = [math.log(end / envelope.varying[across].low) / span for end in LEARNT_REYNOLDS]
        return Discrepancy(
            terms, self.scatter, DOUBT, across, places, list(map(self._tilted, LEARNT_REYNOLDS))
        )

    def _tilted(self, reynolds: float) -> float:
        return (reynolds / USUAL_REYNOLDS) ** -self.tilt


SECTION_PRIORS = {
    "cl": SectionPrior(
        uniform=0.06,
        offset=0.07,
        gain=0.12,
        alpha_shift=0.099,
        reynolds_shift=0.26,
        local=0.0023,
        stall=0.1,
        sudden_stall=0.12,
        scatter=0.0065,
        broad_alpha=7.9,
        shift_alpha=4.0,
        local_alpha=2.4,
        broad_reynolds=2.2,
        shift_reynolds=0.4,
        local_reynolds=2.1,
        tilt=1.2,
    ),
    "cd": SectionPrior(
        uniform=0.08,
        offset=0.033,
        gain=0.099,
        alpha_shift=0.78,
        reynolds_shift=0.11,
        local=0.03,
        stall=0.099,
        sudden_stall=0.3,
        scatter=0.0099,
        broad_alpha=3.8,
        shift_alpha=1.7,
        local_alpha=5.5,
        broad_reynolds=3.2,
        shift_reynolds=0.45,
        local_reynolds=1.5,
        tilt=1.4,
        level=-4.0,
    ),
    "cm": SectionPrior(
        uniform=0.01,
        offset=0.016,
        gain=0.12,
        alpha_shift=0.9,
        reynolds_shift=0.22,
        local=0.00076,
        stall=0.012,
        sudden_stall=0.032,
        scatter=0.00038,
        broad_alpha=8.1,
        shift_alpha=2.2,
        local_alpha=0.41,
        broad_reynolds=3.6,
        shift_reynolds=0.69,
        local_reynolds=0.83,
        tilt=0.35,
    ),
}
