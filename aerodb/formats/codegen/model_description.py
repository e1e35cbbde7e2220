"""An FMU's modelDescription.xml. The inputs and then the outputs have the value references 0, 1, 2 and on."""

import math
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import aerodb
from aerodb.aero.units import parse_unit
from aerodb.formats.codegen.c99 import CodeVariable, model_name, variables
from aerodb.formats.codegen.c_text import number
from aerodb.formats.codegen.check_cases import envelope_of
from aerodb.formats.writer import ExportTable
from aerodb.study.envelope import Axis

STATUS = "0 if all is well, or the sum of: 1 outside the envelope, 2 outside the constraints, 4 not finite"
LOG_CATEGORIES = {
    "logStatusWarning": "The inputs have left the region where the table holds.",
    "logStatusError": "A function was called wrongly.",
}


def model_description(table: ExportTable, guid: str, source_files: list[str]) -> bytes:
    """Describe a co-simulation FMU that has no state, and whose outputs follow its inputs at once."""
    root = Element(
        "fmiModelDescription",
        fmiVersion="2.0",
        modelName=table.title,
        guid=guid,
        description=" ".join([f"{table.description}.", *table.remarks]),
        generationTool=f"aerodb {aerodb.__version__}",
        variableNamingConvention="flat",
        numberOfEventIndicators="0",
    )
    root.append(_co_simulation(model_name(table), source_files))
    if units := dict.fromkeys(table.units.values()):
        SubElement(root, "UnitDefinitions").extend([_unit(unit) for unit in units])
    categories = SubElement(root, "LogCategories")
    for name, description in LOG_CATEGORIES.items():
        SubElement(categories, "Category", name=name, description=description)
    SubElement(root, "DefaultExperiment", startTime="0", stopTime="1", stepSize="0.01")
    root.extend([_variables(table), _structure(len(table.axes), len(table.outputs))])
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True)


def start_value(axis: Axis) -> float:
    """Give what an input is until it is set: zero if the axis reaches that, or else its middle."""
    return 0.0 if axis.low <= 0 <= axis.high else (axis.low + axis.high) / 2


def _co_simulation(identifier: str, source_files: list[str]) -> Element:
    element = Element(
        "CoSimulation",
        modelIdentifier=identifier,
        canHandleVariableCommunicationStepSize="true",
        canNotUseMemoryManagementFunctions="true",
        canGetAndSetFMUstate="true",
        canSerializeFMUstate="true",
    )
    SubElement(element, "SourceFiles").extend([Element("File", name=name) for name in source_files])
    return element


def _unit_name(unit: str) -> str:
    """Spell a unit as Modelica does, which is what importers know."""
    return unit.replace("degree", "deg").replace(" ", ".")


def _unit(text: str) -> Element:
    """Define a unit by SI's base units and the radian, so that an importer can check and convert it."""
    element = Element("Unit", name=_unit_name(text))
    if unit := parse_unit(text):
        powers = {"rad" if base == "degree" else base: n for base, n in unit.dimension._asdict().items()}
        base_unit = SubElement(element, "BaseUnit", {base: str(n) for base, n in powers.items() if n})
        base_unit.set("factor", number(unit.size * math.radians(1) ** powers["rad"]))
        if unit.zero:
            base_unit.set("offset", number(unit.zero))
    return element


def _variables(table: ExportTable) -> Element:
    listing = Element("ModelVariables")
    for variable, axis in zip(variables(table, table.axes), envelope_of(table).varying):
        limits = {"min": number(axis.low), "max": number(axis.high), "start": number(start_value(axis))}
        listing.append(_real(variable, len(listing), "input", limits))
    for variable in variables(table, table.outputs):
        listing.append(_real(variable, len(listing), "output", {}))
    # No axis or output can be called status, which is a column of the run log.
    status = SubElement(listing, "ScalarVariable", name="status", valueReference=str(len(listing)))
    status.attrib |= {"description": STATUS, "causality": "local", "variability": "discrete"}
    SubElement(status, "Integer")
    return listing


def _real(variable: CodeVariable, reference: int, causality: str, limits: dict[str, str]) -> Element:
    element = Element("ScalarVariable", name=variable.name, valueReference=str(reference))
    element.attrib |= {"causality": causality, "variability": "continuous"}
    if variable.meaning:
        element.set("description", variable.meaning)
    SubElement(element, "Real", ({"unit": _unit_name(variable.unit)} if variable.unit else {}) | limits)
    return element


def _structure(inputs: int, outputs: int) -> Element:
    """State that every output depends directly on every input. Variables are counted from one here."""
    structure = Element("ModelStructure")
    dependencies = " ".join(str(index + 1) for index in range(inputs))
    for part in ("Outputs", "InitialUnknowns"):
        unknowns = SubElement(structure, part)
        for index in range(inputs, inputs + outputs):
            SubElement(unknowns, "Unknown", index=str(index + 1), dependencies=dependencies)
    return structure
