"""The aerodynamics: the flow at the moment point, the sums of tables, and the loads in body axes."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from aerodb.aero.frames import MOMENTS, force_axes
from aerodb.aero.quantities import QUANTITIES, Frame
from aerodb.exporting.jsbsim_aircraft.elements import FOOT, Term, add, function, operation
from aerodb.exporting.jsbsim_aircraft.flight_control import position_properties
from aerodb.flight.airframe import MOTION, Airframe
from aerodb.formats import jsbsim
from aerodb.formats.writer import identifiers
from aerodb.study.envelope import Case
from aerodb.tables.table import Table

_AIR = ("mach", "reynolds", "altitude")
_SPEED, _QS = "aero/rp/vt-fps", "aero/rp/qbar-area"
_ALPHA, _BETA = "aero/rp/alpha-rad", "aero/rp/beta-rad"
_LENGTHS = ("metrics/bw-ft", "metrics/cbarw-ft", "metrics/bw-ft")
_RATES = [f"velocities/{rate}-aero-rad_sec" for rate in "pqr"]
_LEAST_SPEED = 0.01  # ft/s, by which the rates of an aircraft at rest are divided


def free_inputs(airframe: Airframe) -> dict[str, str]:
    """Give a property to each axis that is no control, and of which JSBSim knows nothing."""
    known = (*MOTION, *_AIR, "speed", *airframe.controls)
    names = identifiers([name for name in airframe.axes if name not in known], taken=known)
    return {name: f"aero/input/{plain}" for name, plain in names.items()}


def aerodynamics(airframe: Airframe, build_up: Table, trimmed: Case) -> Element:
    """Give the element that applies a build-up's loads at the moment point."""
    root = Element("aerodynamics")
    for name, free in free_inputs(airframe).items():
        add(root, "property", free, value=f"{trimmed[name]:.10g}")
    root.extend(function(name, term) for name, term in _flow_at_moment_point().items())

    inputs = {name: f"aero/input/{name}" for name in (*MOTION, "speed")}
    inputs |= {name: jsbsim.PROPERTIES[name] for name in _AIR}
    inputs |= position_properties(airframe.controls) | free_inputs(airframe)
    coefficients = {load: f"aero/coefficient/{load}" for load in airframe.outputs}
    for load, name in coefficients.items():
        tables = [
            jsbsim.table_element(
                [(inputs[axis], at) for axis, at in zip(term.axes, term.breakpoints)], term.values
            )
            for term in build_up.terms[load]
        ]
        root.append(function(name, _sum(*tables)))

    for axis, force in zip("XYZ", _body_forces(coefficients, airframe.frame)):
        element = function(f"aero/force/{axis.lower()}", _times(_QS, force))
        SubElement(root, "axis", name=axis).append(element)
    for moment, length in zip(MOMENTS, _LENGTHS):
        if moment in coefficients:
            axis = QUANTITIES[moment].jsbsim
            element = function(f"aero/moment/{axis.lower()}", _times(_QS, length, coefficients[moment]))
            SubElement(root, "axis", name=axis).append(element)
    return root


def _flow_at_moment_point() -> dict[str, Term]:
    """Define the tables' inputs.

    JSBSim's own alpha, beta and speed are those of the centre of gravity. An aircraft that turns meets the
    air differently at the moment point, and to ignore that would change its damping.
    """
    arm = [f"aero/rp/{axis}-ft" for axis in "xyz"]
    u, v, w = velocity = [f"aero/rp/{part}-fps" for part in "uvw"]
    flow: dict[str, Term] = {}
    for name, axis, sense in zip(arm, "xyz", (-1, 1, -1)):
        offset = operation("difference", f"metrics/aero-rp-{axis}-in", f"inertia/cg-{axis}-in")
        flow[name] = operation("quotient", offset, 12 * sense)
    for at, part in enumerate("uvw"):
        one, other = (at + 1) % 3, (at + 2) % 3
        turning = operation("difference", _times(_RATES[one], arm[other]), _times(_RATES[other], arm[one]))
        flow[velocity[at]] = _sum(f"velocities/{part}-aero-fps", turning)
    flow[_SPEED] = _magnitude(u, v, w)
    flow[_ALPHA] = operation("atan2", w, u)
    flow[_BETA] = operation("atan2", v, _magnitude(u, w))
    flow[_QS] = _times(0.5, "atmosphere/rho-slugs_ft3", _SPEED, _SPEED, "metrics/Sw-sqft")
    flow["aero/input/alpha"] = operation("todegrees", _ALPHA)
    flow["aero/input/beta"] = operation("todegrees", _BETA)
    flow["aero/input/speed"] = _times(_SPEED, FOOT)
    for name, rate, length in zip(MOTION[2:], _RATES, _LENGTHS):
        speed = operation("max", _SPEED, _LEAST_SPEED)
        flow[f"aero/input/{name}"] = operation("quotient", _times(0.5, rate, length), speed)
    return flow


def _body_forces(coefficients: Mapping[str, str], frame: Frame) -> list[Term]:
    """Give cx, cy and cz. Lift and drag are turned after the lookup, which keeps the drag accurate."""
    forces: list[Term] = [0.0, 0.0, 0.0]
    for name, (axis, sense) in force_axes(frame).items():
        if name in coefficients:
            forces[axis] = coefficients[name] if sense > 0 else _times(-1, coefficients[name])
    if frame is Frame.BODY:
        return forces
    x, y = _turned(forces[0], forces[1], _BETA)
    x, z = _turned(x, forces[2], _ALPHA)
    return [x, y, z]


def _turned(one: Term, other: Term, angle: str) -> tuple[Term, Term]:
    cos, sin = operation("cos", angle), operation("sin", angle)
    return (
        operation("difference", _times(one, cos), _times(other, sin)),
        _sum(_times(one, sin), _times(other, cos)),
    )


def _magnitude(*parts: str) -> Element:
    return operation("sqrt", _sum(*(_times(part, part) for part in parts)))


def _times(*terms: Term) -> Element:
    return operation("product", *terms)


def _sum(*terms: Element | str) -> Term:
    return operation("sum", *terms) if len(terms) > 1 else terms[0]
