"""An FMU for co-simulation under FMI 2.0: the table's C, a wrapper, and a library built from both."""

import hashlib
import uuid
import zipfile
from pathlib import Path

from aerodb.formats.base import ExportTable
from aerodb.formats.codegen import c99
from aerodb.formats.codegen.checks import envelope_of
from aerodb.formats.codegen.compiler import find_compiler, platform_library, shared_library, why_no_compiler
from aerodb.formats.codegen.model_description import model_description, start_value
from aerodb.formats.codegen.text import rendered


def for_file(table: ExportTable, path: Path) -> ExportTable:
    """Name the model after its file, and say what the FMU will lack."""
    table = c99.named(table, path)
    if unknown := [name for name in (*table.axes, *table.outputs) if name not in table.units]:
        table = table.with_notes(f"No unit is known for {', '.join(unknown)}, so the FMU states none.")
    if find_compiler():
        return table.with_notes(f"Its one binary is {platform_library(c99.model_name(table))}.")
    return table.with_warnings(
        f"No C compiler was found ({why_no_compiler()}), so this FMU has sources but NO BINARY, and cannot "
        "be simulated as it is. Install gcc or clang and export again, or run `fmpy compile` on the FMU "
        "where it is to be used."
    )


def write(table: ExportTable, path: Path) -> None:
    """Write the archive, with a binary for this machine if it has a compiler."""
    name = c99.model_name(table)
    sources = {
        f"{name}_table.h": c99.header(table),
        f"{name}_table.c": c99.source(table, f"{name}_table.h"),
        f"{name}_fmi2.h": rendered("fmi2.h"),
    }
    # An importer compares this with the description's, to be sure that the binary has the same variables.
    interface = f"{name} {c99.signature(table)}"
    guid = f"{{{uuid.UUID(bytes=hashlib.sha256(interface.encode()).digest()[:16])}}}"
    axes = envelope_of(table).varying
    sources[f"{name}_fmu.c"] = rendered(
        "fmu.c",
        **c99.interface(table),
        guid=guid,
        starts=[start_value(axis) for axis in axes],
        # The logger gives both of these marks a meaning unless they are doubled.
        spans=[str(axis).replace("%", "%%").replace("#", "##") for axis in axes],
    )
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        compiled = [file for file in sources if file.endswith(".c")]
        archive.writestr("modelDescription.xml", model_description(table, guid, compiled))
        for file, text in sources.items():
            archive.writestr(f"sources/{file}", text)
        if compiler := find_compiler():
            archive.writestr(f"binaries/{platform_library(name)}", shared_library(compiler, sources))
