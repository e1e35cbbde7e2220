"""DAVE-ML 2.0, with check cases."""

import re
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from aerodb.aero.quantities import QUANTITIES, Frame
from aerodb.formats.writer import ExportTable, digits, identifiers
from aerodb.support.arrays import Array
from aerodb.tables.table import Term

HEAD = """<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<!DOCTYPE DAVEfunc PUBLIC "-//AIAA//DTD for Flight Dynamic Models - Functions 2.0//EN"
  "http://www.daveml.org/DTDs/2p0/DAVEfunc.dtd">
"""
MATHML = "http://www.w3.org/1998/Math/MathML"
CHECK_CASES = 8
# The S-119 name and the unit of each reference value.
REFERENCES = {
    "area": ("referenceWingArea", "m2"),
    "span": ("referenceWingSpan", "m"),
    "chord": ("referenceWingChord", "m"),
}


def write(table: ExportTable, path: Path) -> None:
    """Write a variable for each axis and output, a gridded function for each table, and check cases."""
    # An identifier has no dot, so those of breakpoints, tables and references cannot collide with one.
    ids = identifiers([*table.axes, *table.outputs])
    root = Element("DAVEfunc", xmlns="http://daveml.org/2010/DAVEML")
    header = SubElement(root, "fileHeader", name=table.title)
    SubElement(header, "author", name="aerodb", org="")
    SubElement(header, "creationDate", date=date.today().isoformat())
    SubElement(header, "description").text = "\n      ".join([table.description, *table.remarks])
    root.extend(_variable(table, axis, ids[axis]) for axis in table.axes)
    terms: dict[str, Term] = {}  # by the variable that each one's lookup sets
    for output in table.outputs:
        variable, own = _variable(table, output, ids[output]), table.terms(output)
        if len(own) == 1:
            terms[ids[output]] = own[0]
        else:
            parts = {f"{ids[output]}.term{number}": term for number, term in enumerate(own, 1)}
            root.extend(
                Element("variableDef", name=part, varID=part, units=_unit(table, output)) for part in parts
            )
            variable.insert(len(variable) - 1, _sum(parts))
            terms |= parts
        if table.build_up and np.isfinite(std := table.typical_std.get(output, np.nan)):
            _bounds(variable).text = digits([std])[0]
        root.append(variable)
    root.extend(_reference_values(table))
    lines = {}
    for (axis, line), number in table.breakpoint_sets().items():
        lines[axis, line] = f"{ids[axis]}.points{number if table.build_up else ''}"
        breakpoints = SubElement(
            root, "breakpointDef", name=axis, bpID=lines[axis, line], units=_unit(table, axis)
        )
        SubElement(breakpoints, "bpVals").text = ", ".join(digits(line))
    names = {identifier: name for name, identifier in ids.items()}
    root.extend(_gridded_table(names.get(part, part), part, term, lines) for part, term in terms.items())
    root.extend(_function(names.get(part, part), part, term, ids) for part, term in terms.items())
    root.append(_check_cases(table))
    indent(root)
    path.write_text(HEAD + tostring(root, encoding="unicode") + "\n", encoding="utf-8")


def _variable(table: ExportTable, name: str, identifier: str) -> Element:
    variable = Element("variableDef", name=_standard_name(table, name), varID=identifier)
    variable.set("units", _unit(table, name))
    if name in QUANTITIES:
        SubElement(variable, "description").text = QUANTITIES[name].meaning
    SubElement(variable, "isInput" if name in table.axes else "isOutput")
    return variable


def _reference_values(table: ExportTable) -> list[Element]:
    """Give a constant for each of the area, span and chord that is known."""
    constants = []
    for part, (name, unit) in REFERENCES.items():
        value = getattr(table.reference, part)
        if value is not None:
            constant = Element("variableDef", name=name, varID=f"reference.{part}", units=unit)
            constant.set("initialValue", digits([value])[0])
            constants.append(constant)
    return constants


def _sum(identifiers: Iterable[str]) -> Element:
    calculation = Element("calculation")
    addition = SubElement(SubElement(calculation, "math", xmlns=MATHML), "apply")
    SubElement(addition, "plus")
    for identifier in identifiers:
        SubElement(addition, "ci").text = identifier
    return calculation


def _gridded_table(name: str, identifier: str, term: Term, lines: dict[tuple[str, tuple], str]) -> Element:
    gridded = Element("griddedTableDef", name=name, gtID=f"{identifier}.table")
    references = SubElement(gridded, "breakpointRefs")
    for axis, line in zip(term.axes, term.breakpoints):
        SubElement(references, "bpRef", bpID=lines[axis, tuple(line)])
    if term.std is not None and np.isfinite(term.std).all():
        _bounds(gridded).append(_data_table(term.std))
    gridded.append(_data_table(term.values))
    return gridded


def _bounds(parent: Element) -> Element:
    """Add a normal uncertainty, and give the element that is to hold one standard deviation."""
    uncertainty = SubElement(parent, "uncertainty", effect="additive")
    return SubElement(SubElement(uncertainty, "normalPDF", numSigmas="1"), "bounds")


def _data_table(values: Array) -> Element:
    table, rows = Element("dataTable"), values.reshape(-1, values.shape[-1])
    table.text = "\n" + ",\n".join(", ".join(digits(row)) for row in rows) + "\n"
    return table


def _function(name: str, identifier: str, term: Term, ids: dict[str, str]) -> Element:
    function = Element("function", name=name)
    for axis, line in zip(term.axes, term.breakpoints):
        low, high = digits(line[[0, -1]])
        SubElement(function, "independentVarRef", varID=ids[axis], min=low, max=high, extrapolate="neither")
    SubElement(function, "dependentVarRef", varID=identifier)
    SubElement(SubElement(function, "functionDefn"), "griddedTableRef", gtID=f"{identifier}.table")
    return function


def _check_cases(table: ExportTable) -> Element:
    """Give two corners and some points between breakpoints, to test a reader's lookup and axis order."""
    levels = [table.cube[axis].values for axis in table.axes]
    shares = np.random.default_rng(0).random((len(levels), CHECK_CASES))
    shares[:, :2] = 0, 1
    points = np.array([digits(line[0] + np.ptp(line) * share) for line, share in zip(levels, shares)], float)
    answers = table.table(points.T)
    sizes = [sum(np.abs(term.values).max() for term in table.terms(output)) for output in table.outputs]
    tolerances = 1e-6 * np.maximum(sizes, 1e-6)
    check = Element("checkData")
    for number, (point, found) in enumerate(zip(points.T, answers), 1):
        shot = SubElement(check, "staticShot", name=f"case {number}")
        inputs, outputs = SubElement(shot, "checkInputs"), SubElement(shot, "checkOutputs")
        inputs.extend(_signal(table, axis, value) for axis, value in zip(table.axes, point))
        for output, value, tolerance in zip(table.outputs, found, tolerances):
            signal = _signal(table, output, value)
            SubElement(signal, "tol").text = f"{tolerance:.1e}"
            outputs.append(signal)
    return check


def _signal(table: ExportTable, name: str, value: float) -> Element:
    signal = Element("signal")
    SubElement(signal, "signalName").text = _standard_name(table, name)
    SubElement(signal, "signalUnits").text = _unit(table, name)
    SubElement(signal, "signalValue").text = digits([value])[0]
    return signal


def _standard_name(table: ExportTable, name: str) -> str:
    """Give a variable's name in ANSI/AIAA S-119, or its own if the standard has none with its meaning."""
    if name not in QUANTITIES or name not in (*table.axes, *table.loads):
        return name
    has_sideslip = "beta" in table.axes or bool(table.conditions.get("beta"))
    if name == "cy" and table.frame is Frame.WIND and has_sideslip:
        return name  # The standard's side force is in body axes.
    if table.frame is Frame.STABILITY and (name in ("croll", "cyaw") or (name == "cd" and has_sideslip)):
        return name
    return QUANTITIES[name].daveml or name


def _unit(table: ExportTable, name: str) -> str:
    """Write a variable's unit as S-119 does, such as deg, m_s or nd."""
    is_coefficient = name in table.outputs and name.lower().startswith("c")
    unit = table.units.get(name, "1" if is_coefficient else "unknown")
    if unit == "1":
        return "nd"
    unit = re.sub(r"[ *^]", "", unit.replace("degree", "deg").replace("radian", "rad"))
    return unit.removeprefix("1").replace("/", "_")
