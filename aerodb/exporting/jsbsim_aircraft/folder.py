"""An aircraft's folder, and the files that JSBSim looks for in it."""

import os
from pathlib import Path
from xml.etree.ElementTree import Element, indent, tostring

from aerodb.support.errors import InputError

INITIAL_CONDITION = "reset00.xml"


def model_name(folder: Path) -> str:
    """Give the name by which JSBSim loads the aircraft in a folder."""
    return Path(os.path.abspath(folder)).name


def check_folder(folder: Path) -> None:
    """Refuse a path that cannot be an aircraft's folder."""
    name = model_name(folder)
    if not name or not name.isprintable() or name.lower().endswith(".xml") or folder.is_file():
        raise InputError("to: an aircraft is a folder. Name one as ROOT/aircraft/NAME.")
    if f"{name}.xml".lower() == INITIAL_CONDITION:
        raise InputError(f"to: {name} is the name of the initial condition. Choose another.")


def files_in(folder: Path) -> list[Path]:
    """Name the two files of the aircraft in a folder."""
    return [folder / f"{model_name(folder)}.xml", folder / INITIAL_CONDITION]


def write_document(root: Element, path: Path) -> None:
    """Write one XML file."""
    indent(root)
    path.write_bytes(tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")
