"""Points of the airframe that touch the ground, on springs that JSBSim's default step can follow."""

import itertools
from xml.etree.ElementTree import Element, SubElement

import numpy as np

from aerodb.aero.aircraft import Aircraft, MassProperties
from aerodb.aero.atmosphere import GRAVITY
from aerodb.aero.reference import Reference
from aerodb.exporting.jsbsim_aircraft.elements import SLUG, add, add_location
from aerodb.support.arrays import Array

STEP = 1 / 120  # JSBSim's default, in seconds
STATIC_FRICTION, SLIDING_FRICTION = 0.6, 0.4  # of a skid on grass
SAG = 0.0005  # of the airframe's size, when it lies on as many contacts as can touch
DAMPING_RATIO = 0.7

# JSBSim's explicit integrators diverge when damping removes more than the whole velocity in a step.
_MOST_DAMPING = 0.8 / STEP

# The lower ones are denser, since an aircraft lands on its belly, and they are tilted to settle ties.
_DIRECTIONS = np.array(
    [way for way in itertools.product((-1, 0, 1), repeat=3) if any(way)]
    + [(x, y, -1) for x in (-0.3, -0.1, 0, 0.1, 0.3) for y in (-0.3, -0.1, 0, 0.1, 0.3)]
) + np.array([-1e-4, 0, -1e-5])


def contact_points(aircraft: Aircraft | None, reference: Reference, mass: MassProperties) -> Array:
    """Give the outermost points of the outline, or without one, those of a flat box about the CG."""
    parts = aircraft.parts if aircraft else ()
    outline = np.array([point for part in parts for polygon in part.polygons for point in polygon])
    if not len(outline):
        assert reference.span and reference.chord
        half = np.array([max(reference.chord, reference.span / 4), reference.span / 2, reference.chord / 2])
        # Springs at the corners must be soft, so the middle of the floor and the roof bear the weight.
        return mass.cg + half * np.array([*itertools.product((-1, 1), repeat=3), (0, 0, -1), (0, 0, 1)])
    # Points come in pairs wherever the outline does, so that a symmetric aircraft slides straight.
    ways = np.concatenate([_DIRECTIONS + np.array([0, side * 1e-6, 0]) for side in (-1, 1)])
    return np.unique(outline[np.argmax(outline @ ways.T, axis=0)].round(6), axis=0)


def ground_reactions(points: Array, mass: MassProperties) -> Element:
    """Give a skid at each point, as stiff as the mass that moves with that point allows."""
    arms = (points - mass.cg) * (-1, 1, -1)
    masses = np.array([1 / _mobility(arm[None], np.ones(1), mass) for arm in arms])
    size = np.ptp(points, axis=0).max()
    masses /= _worst_landing(arms, masses, mass, depth=0.02 * size)
    frequency = min(np.sqrt(GRAVITY / (SAG * size)), _MOST_DAMPING / (2 * DAMPING_RATIO))

    root = Element("ground_reactions")
    for number, (point, moving) in enumerate(zip(points, masses / SLUG), 1):
        contact = SubElement(root, "contact", type="STRUCTURE", name=f"skid_{number}")
        add_location(contact, point)
        add(contact, "static_friction", STATIC_FRICTION)
        add(contact, "dynamic_friction", SLIDING_FRICTION)
        add(contact, "spring_coeff", moving * frequency**2, unit="LBS/FT")
        add(contact, "damping_coeff", 2 * DAMPING_RATIO * moving * frequency, unit="LBS/FT/SEC")
    return root


def _mobility(arms: Array, weights: Array, mass: MassProperties, normal: Array | None = None) -> float:
    """Give the greatest acceleration per unit of motion that springs of these stiffnesses can cause.

    They push along `normal`, which is by default the vertical.
    """
    normal = np.array([0.0, 0.0, 1.0]) if normal is None else normal
    turning = np.cross(arms, normal)
    compliance = 1 / mass.mass + turning @ np.linalg.solve(mass.inertia, turning.T)
    return float(np.linalg.eigvalsh(compliance * np.sqrt(np.outer(weights, weights)))[-1])


def _worst_landing(arms: Array, masses: Array, mass: MassProperties, depth: float) -> float:
    """Give how many times stiffer than one contact are all that can touch together, in any attitude."""
    worst = 1.0
    for way in _DIRECTIONS * (-1, 1, -1):
        down = way / np.linalg.norm(way)
        touching = arms @ down > (arms @ down).max() - depth
        worst = max(worst, _mobility(arms[touching], masses[touching], mass, down))
    return worst
