"""A JSBSim aerodynamics file. Moments are about the aircraft's aerodynamic reference point."""

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

from aerodb.aero.frames import MOMENTS, force_axes
from aerodb.aero.quantities import INPUTS, QUANTITIES, Frame, Kind
from aerodb.formats.writer import ExportTable, digits, identifiers
from aerodb.support.arrays import Array
from aerodb.support.errors import InputError

Factor = str | float  # a property, or a number
Lookup = tuple[str, Array]  # a property, and its breakpoints

# JSBSim has no property for these axes in aerodb's units, so the file defines each as a product.
_DERIVED: dict[str, tuple[Factor, ...]] = {
    "speed": ("velocities/vt-fps", 0.3048),
    "p_hat": ("velocities/p-aero-rad_sec", "aero/bi2vel"),
    "q_hat": ("velocities/q-aero-rad_sec", "aero/ci2vel"),
    "r_hat": ("velocities/r-aero-rad_sec", "aero/bi2vel"),
}
PROPERTIES = {name: QUANTITIES[name].jsbsim for name in INPUTS if QUANTITIES[name].jsbsim}
PROPERTIES |= {name: f"aero/input/{name}" for name in _DERIVED}

# The endings by which a property's name shows that it is not in an axis's unit.
_OTHER_UNITS = {"degree": ("-rad", "-norm"), "m": ("-ft", "-km"), "m/s": ("-fps", "-kts")}


def adapt(table: ExportTable) -> ExportTable:
    """Check the caller's properties, and add what the aircraft's file must match to the notes."""
    for axis, name in table.properties.items():
        if not re.fullmatch(r"[A-Za-z_][\w./\[\]-]*", name, re.ASCII):
            raise InputError(f"properties.{axis}: {name!r} is not a JSBSim property. Write it as fcs/name.")
        unit = table.units.get(axis, "")
        if axis not in table.axes:
            table = table.with_warnings(f"{name} is not used, since {axis} is not an axis of this table.")
        elif name.endswith(_OTHER_UNITS.get(unit, ())):
            table = table.with_warnings(f"The unit of {axis} is {unit}, and {name} seems to have another.")
    ends = {axis: table.cube[axis].values[[0, -1]] for axis in table.axes}
    spans = ", ".join(f"{axis} {low:g} to {high:g}" for axis, (low, high) in ends.items())
    table = table.with_notes(
        "In the aircraft's <metrics>, wingarea, wingspan, chord and AERORP must be the data's reference "
        f"values ({table.reference}).",
        f"JSBSim holds the end values outside {spans}.",
    )
    if lacking := _lacking_loads(table):
        table = table.with_notes(f"The data has no {', '.join(lacking)}, so JSBSim applies none.")
    controls = [axis for axis in table.axes if axis in QUANTITIES and QUANTITIES[axis].kind is Kind.CONTROL]
    if controls:
        bound = ", ".join(_property(table, axis) for axis in controls)
        table = table.with_notes(f"The flight control system must set {bound} with the data's own signs.")
    return table


def write(table: ExportTable, path: Path) -> None:
    """Write a function for each output's table or sum of tables, and an axis for each force and moment."""
    root = Element("aerodynamics")
    SubElement(root, "description").text = "\n    ".join([table.description, *table.remarks])
    for axis in table.axes:
        if axis in _DERIVED and axis not in table.properties:
            root.append(_product(PROPERTIES[axis], _DERIVED[axis]))
    coefficients = {output: f"aero/coefficient/{name}" for output, name in identifiers(table.outputs).items()}
    for output, name in coefficients.items():
        function, terms = SubElement(root, "function", name=name), table.terms(output)
        holder = SubElement(function, "sum") if len(terms) > 1 else function
        for term in terms:
            lookups = [(_property(table, axis), line) for axis, line in zip(term.axes, term.breakpoints)]
            holder.append(table_element(lookups, term.values))
    for load in table.loads:
        axis, factors = _axis_of(load, table)
        name = f"aero/{'moment' if load in MOMENTS else 'force'}/{axis.lower()}"
        product = _product(name, ["aero/qbar-psf", "metrics/Sw-sqft", *factors, coefficients[load]])
        SubElement(root, "axis", name=axis).append(product)
    indent(root)
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _lacking_loads(table: ExportTable) -> list[str]:
    """Name the forces and moments, of the six, for which the table has nothing."""
    forces = force_axes(table.frame)
    filled = {forces[load][0] for load in table.loads if load in forces}
    usual = ("cx", "cy", "cz") if table.frame is Frame.BODY else ("cd", "cy", "cl")
    lacking = [name for name in usual if forces[name][0] not in filled]
    return lacking + [name for name in MOMENTS if name not in table.loads]


def _property(table: ExportTable, axis: str) -> str:
    return table.properties.get(axis) or PROPERTIES[axis]


def _axis_of(load: str, table: ExportTable) -> tuple[str, list[Factor]]:
    """Give the JSBSim axis that takes a load, and what its coefficient is multiplied by besides qS."""
    if load in MOMENTS:
        return QUANTITIES[load].jsbsim, ["metrics/cbarw-ft" if load == "cm" else "metrics/bw-ft"]
    # JSBSim takes one set of force axes: LIFT, DRAG and SIDE; AXIAL, NORMAL and SIDE; or X, Y and Z.
    present = set(table.loads)
    is_axial_and_normal = bool({"ca", "cn"} & present) and not {"cx", "cz"} & present
    if table.frame is Frame.WIND or is_axial_and_normal:
        return QUANTITIES[load].jsbsim, []
    index, sense = force_axes(Frame.BODY)[load]
    return "XYZ"[index], [] if sense > 0 else [-1.0]


def _product(name: str, factors: Sequence[Factor]) -> Element:
    function = Element("function", name=name)
    product = SubElement(function, "product")
    for factor in factors:
        SubElement(product, "property" if isinstance(factor, str) else "value").text = str(factor)
    return function


def table_element(lookups: Sequence[Lookup], values: Array) -> Element:
    """Give the element that interpolates `values`, which has a dimension for each lookup."""
    if len(lookups) > 3:
        # Most releases stop at three axes a table, so a further one interpolates between tables.
        *inner, (name, breakpoints) = lookups
        between = Element("interpolate1d")
        SubElement(between, "property").text = name
        for index, breakpoint in enumerate(digits(breakpoints)):
            SubElement(between, "value").text = breakpoint
            between.append(table_element(inner, values[..., index]))
        return between
    table = Element("table")
    for (name, _), role in zip(lookups, ("row", "column", "table")):
        SubElement(table, "independentVar", lookup=role).text = name
    pages: list[tuple[dict[str, str], Array]] = [({}, values)]
    if len(lookups) == 3:
        pages = [({"breakPoint": at}, values[..., index]) for index, at in enumerate(digits(lookups[2][1]))]
    for attributes, page in pages:
        rows = [["", *digits(lookups[1][1])]] if len(lookups) > 1 else []
        rows += [digits([at, *row]) for at, row in zip(lookups[0][1], page.reshape(len(page), -1))]
        lines = ("".join(f" {cell:>16}" for cell in row) for row in rows)
        SubElement(table, "tableData", attributes).text = "\n" + "\n".join(lines) + "\n"
    return table
