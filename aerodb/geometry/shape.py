"""A shape is a geometry with named parameters. A study may make an axis of any of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from aerodb.geometry.airfoil import Airfoil

OUTLINE_FILE = "airfoil.dat"  # what a database keeps of a shape, among a set-up's inputs


@dataclass(frozen=True)
class Flap:
    """A plain flap, deflected in degrees, trailing edge down. Its chord is a share of the whole."""

    deflection: float = 0.0
    chord: float = 0.25

    @classmethod
    def at(cls, case: Mapping[str, float]) -> Flap:
        """Give the flap of a case. All that are not deflected are equal, so that they share a mesh."""
        deflection = case.get("flap_deflection", 0.0)
        return cls(deflection, case.get("flap_chord", cls.chord)) if deflection else cls()

    @property
    def hinge(self) -> float:
        """The hinge's distance from the leading edge, in chords."""
        return 1 - self.chord

    @property
    def suffix(self) -> str:
        """What it adds to the name of its airfoil."""
        return f"-flap{self.deflection:.12g}x{self.chord:.12g}" if self.deflection else ""


@dataclass(frozen=True)
class FlappedAirfoil:
    """One instance of a shape, which is all the geometry that a solver needs for a case."""

    airfoil: Airfoil
    flap: Flap

    @property
    def name(self) -> str:
        """A name that no other instance has, under which its mesh can be kept."""
        return self.airfoil.fingerprint + self.flap.suffix


@dataclass(frozen=True)
class Shape:
    """An airfoil with a plain flap."""

    defaults: ClassVar = {"flap_deflection": Flap.deflection, "flap_chord": Flap.chord}
    ranges: ClassVar = {"flap_deflection": (-60.0, 60.0), "flap_chord": (0.02, 0.6)}

    airfoil: Airfoil

    def at(self, case: Mapping[str, float]) -> FlappedAirfoil:
        """Give the instance that a case flies. Any parameter that it leaves out is at its default."""
        return FlappedAirfoil(self.airfoil, Flap.at(case))
