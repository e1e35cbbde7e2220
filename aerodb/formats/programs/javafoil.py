"""JavaFoil's polars, as XML or as the text that its Polar card saves and copies."""

import re
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np

from aerodb.aero.reference import QUARTER_CHORD
from aerodb.formats.programs.number_rows import (
    PADDING,
    cells_of,
    check_length,
    cut_short_warnings,
    finite,
    numbered_lines,
    read_rows,
)
from aerodb.formats.tabular.numbers import number
from aerodb.formats.tabular.parts import chosen_part
from aerodb.formats.tabular.sheet import ReadOptions, Sheet
from aerodb.support.errors import InputError

_CONDITIONS = {"Re": "reynolds", "Mach": "mach", "T.U.": "xtr_upper", "T.L.": "xtr_lower"}
_MODELS = ("Surface Finish", "Stall model", "Transition model", "Aspect Ratio", "ground effect")
_STATED = re.compile(
    rf"\b({'|'.join(map(re.escape, [*_CONDITIONS, *_MODELS]))}) ?= ?"
    r"([^\s;,\"]{1,30}(?:,\d[^\s;,\"]{0,30}){0,3})"
)
_NOT_A_SECTION = {"Aspect Ratio": "a finite wing", "ground effect": "a section near the ground"}


@dataclass
class _Sweep:
    """The angles of attack at one Reynolds number."""

    line: int
    airfoil: str
    stated: dict[str, str]  # by JavaFoil's names
    columns: list[str]
    rows: list[tuple[int, list[str]]] = field(default_factory=list)


def recognises(text: str) -> bool:
    head = text[:3000]
    if "<polar-exchange-file" in head:
        return "mh-aerotools" in head.lower() or "JavaFoil" in head
    return {"Mach", "Re", "T.U.", "T.L."} <= dict(_STATED.findall(head)).keys()


def read(text: str, options: ReadOptions) -> Sheet:
    """Read the sweeps of one airfoil, each with its own conditions."""
    check_length(text)
    sweeps = _xml_sweeps(text) if text.lstrip().startswith("<") else _listed_sweeps(text)
    if not sweeps:
        raise InputError("has no JavaFoil polar with the columns alpha, Cl, Cd and Cm. Save it again.")
    sweeps = _of_one_airfoil(sweeps, options.part)
    first, conditions = sweeps[0], [_conditions(sweep) for sweep in sweeps]
    warnings = cut_short_warnings(text) + [
        f"its {name.lower()} is {first.stated[name]}, so these are the coefficients of {shape}"
        for name, shape in _NOT_A_SECTION.items()
        if name in first.stated and _value(first, name)
    ]
    tables, lines = [], []
    for sweep, stated in zip(sweeps, conditions):
        if [name.lower() for name in sweep.columns[1:4]] != ["cl", "cd", "cm"] or "Cl" in sweep.columns[4:]:
            raise InputError(f"line {sweep.line}: the columns should be alpha, Cl, Cd and Cm, once each.")
        if sweep.columns[1:] != first.columns[1:] or stated.keys() != conditions[0].keys():
            raise InputError(f"line {sweep.line}: this polar is not laid out as the first is. Save it apart.")
        table, numbers = read_rows(sweep.rows, len(sweep.columns), range(4), options, warnings)
        tables.append(table)
        lines += numbers
        if not numbers:
            warnings.append(f"the polar at line {sweep.line} has no rows")
    headers = ["alpha", "cl", "cd", "cm", *first.columns[4:]]
    sheet = Sheet("JavaFoil polar", headers, np.vstack(tables), lines, warnings=warnings)
    sheet.reference, sheet.airfoil = QUARTER_CHORD, first.airfoil
    for name in conditions[0]:
        values = [stated[name] for stated in conditions]
        if len(set(values)) == 1:
            sheet.constants[name] = values[0]
        else:
            sheet.add_column(name, np.repeat(values, [len(table) for table in tables]))
    return sheet


def _of_one_airfoil(sweeps: list[_Sweep], part: str | None) -> list[_Sweep]:
    """Keep the sweeps that belong together, which are those of one airfoil with the same models."""
    settings = (*_MODELS, "configuration")
    varied = [model for model in settings if len({sweep.stated.get(model) for sweep in sweeps}) > 1]
    groups: dict[str, list[_Sweep]] = {}
    for sweep in sweeps:
        name = ", ".join([sweep.airfoil, *(f"{model} {sweep.stated.get(model)}" for model in varied)])
        groups.setdefault(name, []).append(sweep)
    return list(groups.values())[chosen_part(list(groups), part, "airfoils")]


def _conditions(sweep: _Sweep) -> dict[str, float]:
    if "Re" not in sweep.stated:
        raise InputError(f"line {sweep.line}: this polar has no Reynolds number. Save it again.")
    return {ours: _value(sweep, theirs) for theirs, ours in _CONDITIONS.items() if theirs in sweep.stated}


def _value(sweep: _Sweep, name: str) -> float:
    text = sweep.stated[name]
    # Only in a Reynolds number could a comma mark thousands.
    value = finite(text if name == "Re" and number(text) else text.replace(",", "."))
    if value is None:
        raise InputError(f"line {sweep.line}: this polar's {name} is {text!r:.40}, and should be a number.")
    return value


def _listed_sweeps(text: str) -> list[_Sweep]:
    """Sort a listing's lines into sweeps. A name or a model holds until another is stated."""
    sweeps: list[_Sweep] = []
    airfoil = ""
    stated: dict[str, str] = {}
    for line_number, line in numbered_lines(text):
        cells = cells_of(line)
        if name := re.match(r"Name ?=(.*)", line.strip(PADDING)):
            airfoil = name[1].strip(PADDING)[:200]
        elif found := _STATED.findall(line):
            stated = stated | dict(found)
        elif "Cl" in cells[:2]:
            # The Greek alpha does not survive every encoding, and the moment is headed "Cm 0.25".
            columns = [cell for cell in cells[cells.index("Cl") :] if cell != "0.25"]
            sweeps.append(_Sweep(line_number, airfoil, stated, ["alpha", *columns]))
            stated = {name: value for name, value in stated.items() if name != "Re"}
        elif sweeps and "[-]" not in cells:
            if "Re" in stated:
                raise InputError(f"line {line_number}: should be the names of the columns. Save it again.")
            sweeps[-1].rows.append((line_number, cells))
    return sweeps


def _xml_sweeps(text: str) -> list[_Sweep]:
    root, lines = _parsed(text)
    sweeps = []
    for configuration in root.iterfind("configurations/configuration"):
        for polar in configuration.iterfind("polars/polar"):
            if "constant reynolds" not in (kind := polar.findtext("type", "constant Reynolds")).lower():
                raise InputError(
                    f"line {lines[polar]}: the polar's type is {kind!r:.60}, "
                    "and only those at a constant Reynolds number can be read."
                )
            columns = _texts(polar, "variables/variable")
            if [name.lower() for name in columns[:1]] not in (["alpha"], ["α"]):
                raise InputError(f"line {lines[polar]}: the polar's first variable should be alpha.")
            tags = {"Re": "reynoldsnumber", "Mach": "machnumber"}
            stated = {name: value for name, tag in tags.items() for value in _texts(polar, tag)}
            rows = [
                (lines[point], [value.replace(",", ".") for value in _texts(point, "value")])
                for point in polar.iterfind("datapoints/datapoint")
            ]
            airfoil = polar.findtext("name", "").strip()
            sweeps.append(_Sweep(lines[polar], airfoil, stated, columns, rows))
            # Two configurations of one airfoil must not be pooled.
            sweeps[-1].stated["configuration"] = f"at line {lines[configuration]}"
    return sweeps


def _texts(parent: Element, path: str) -> list[str]:
    return [(child.text or "").strip() for child in parent.iterfind(path)]


def _parsed(text: str) -> tuple[Element, dict[Element, int]]:
    """Give an XML document's root, and the line of each element."""
    if "<!DOCTYPE" in text:  # Without one there are no entities to expand or to fetch.
        raise InputError("has a DOCTYPE, which JavaFoil does not write. Remove it.")
    parser, builder, lines = expat.ParserCreate(), TreeBuilder(), {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        lines[builder.start(tag, attributes)] = parser.CurrentLineNumber

    parser.StartElementHandler = start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"is not whole XML ({error}). Save it again.") from None
    return builder.close(), lines
