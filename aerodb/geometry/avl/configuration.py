"""What an AVL geometry file holds. Every other file of a vehicle is put into these terms too.

Lengths are in the file's own unit, with x aft, y right and z up.
"""

from dataclasses import dataclass, field

from aerodb.aero.aircraft import Point
from aerodb.geometry.avl.lines import Line
from aerodb.support.arrays import Array


@dataclass
class Control:
    """A CONTROL line. It moves the surface between two sections that both have one of its name."""

    line: Line
    name: str
    gain: float
    hinge: float  # in chords; if it is negative, the part ahead of it moves
    axis: Point  # zero for the hinge line itself
    duplicate_sign: float


@dataclass
class WingSection:
    """A SECTION, before its surface is scaled and moved. With no `naca` or `points` it is a flat plate."""

    line: Line
    leading_edge: Point
    chord: float
    incidence: float
    spacing: tuple[int, float] | None  # the strips from here to the next section, and how they bunch
    naca: str | None = None
    points: Array | None = None
    chord_range: tuple[float, float] = (0.0, 1.0)  # the part of the airfoil that is used
    lift_slope_factor: float = 1.0
    drag_polar: list[float] | None = None
    controls: dict[str, Control] = field(default_factory=dict)


@dataclass(kw_only=True)
class Placed:
    """What surfaces and bodies share: a name, and the keywords that place them."""

    line: Line
    name: str
    scale: Point = (1.0, 1.0, 1.0)
    translation: Point = (0.0, 0.0, 0.0)
    mirror_y: float | None = None  # YDUPLICATE


@dataclass(kw_only=True)
class Surface(Placed):
    """A lifting surface."""

    chordwise: tuple[int, float]
    spanwise: tuple[int, float] | None  # None leaves it to each section
    angle: float = 0.0
    component: int | None = None
    flags: set[str] = field(default_factory=set)  # NOWAKE, NOALBE and NOLOAD, by their first four letters
    drag_polar: list[float] | None = None
    sections: list[WingSection] = field(default_factory=list)


@dataclass(kw_only=True)
class SlenderBody(Placed):
    """A slender body of round section, whose `points` outline its side view."""

    lengthwise: tuple[int, float]
    points: Array | None = None
    sections: Array | None = None  # x, half width, half height and z, for a body that need not be round


@dataclass
class Geometry:
    """A whole file."""

    mach: float
    y_symmetry: int
    z_symmetry: int
    z_plane: float
    area: float
    chord: float
    span: float
    moment_point: Point
    mach_line: Line
    symmetry_line: Line
    parasite_drag: float = 0.0
    core: list[float] | None = None
    surfaces: list[Surface] = field(default_factory=list)
    bodies: list[SlenderBody] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was left out or changed in the reading

    @property
    def sections(self) -> list[WingSection]:
        """The sections of every surface."""
        return [section for surface in self.surfaces for section in surface.sections]

    def is_in_wall(self, surface: Surface) -> bool:
        """Tell whether a surface, such as a fin, lies in the plane that iYsym makes a wall."""
        places = [
            each.leading_edge[1] * surface.scale[1] + surface.translation[1] for each in surface.sections
        ]
        return bool(self.y_symmetry) and not any(places)

    @property
    def has_drag_polars(self) -> bool:
        """Whether any CDCL line gives some drag."""
        return any(section.drag_polar for section in self.sections)

    @property
    def controls(self) -> dict[str, Control]:
        """The first line of each control, by name, in the file's order."""
        controls: dict[str, Control] = {}
        for section in self.sections:
            for name, control in section.controls.items():
                controls.setdefault(name, control)
        return controls
