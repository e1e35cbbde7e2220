"""An FMU for co-simulation under FMI 2.0: the table's C, a wrapper, and a library built from both."""

import errno
import hashlib
import os
import shlex
import shutil
import sys
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path

from aerodb.formats.codegen import c99
from aerodb.formats.codegen.c_text import rendered
from aerodb.formats.codegen.check_cases import envelope_of
from aerodb.formats.codegen.model_description import model_description, start_value
from aerodb.formats.writer import ExportTable
from aerodb.support.errors import AerodbError
from aerodb.support.files import write_text
from aerodb.support.process import run_program, scratch_folder

USUAL_COMPILERS = ("cc", "gcc", "clang")
# Hidden symbols keep two tables of one name apart, when a simulator loads both.
FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden")
MAX_SECONDS = 600
QUOTED_LINES = 10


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


def find_compiler() -> list[str] | None:
    """Give the command that CC holds or, if that is not set, the first usual one. None means it is absent."""
    try:
        chosen = shlex.split(os.environ.get("CC", ""))
    except ValueError:
        return None
    for program, *arguments in [chosen] if chosen else [[name] for name in USUAL_COMPILERS]:
        if found := shutil.which(program):
            return [os.path.abspath(found), *arguments]
    return None


def why_no_compiler() -> str:
    """Say where a compiler was looked for."""
    if chosen := os.environ.get("CC", "").strip():
        return f"CC is {chosen!r}, which is not a program here"
    return f"none of {', '.join(USUAL_COMPILERS)} is on the PATH, and CC is not set"


def platform_library(name: str) -> str:
    """Give the folder and file in which FMI 2.0 expects this machine's library."""
    system, suffix = {"darwin": ("darwin", "dylib"), "win32": ("win", "dll")}.get(
        sys.platform, ("linux", "so")
    )
    return f"{system}{64 if sys.maxsize > 2**32 else 32}/{name}.{suffix}"


def shared_library(compiler: list[str], sources: Mapping[str, str]) -> bytes:
    """Compile files, given by name and text, into one library."""
    with scratch_folder() as folder:
        for name, text in sources.items():
            write_text(folder / name, text)
        library = folder / "built.library"
        command = [*compiler, *FLAGS, "-o", library.name, *(name for name in sources if name.endswith(".c"))]
        try:
            done = run_program(command, folder, timeout=MAX_SECONDS, environment={"TMPDIR": str(folder)})
        except (AerodbError, TimeoutError) as error:
            complaint = str(error)
        else:
            if done.returncode == 0 and library.is_file():
                return library.read_bytes()
            complaint = done.stdout
    if os.strerror(errno.ENOSPC) in complaint:
        raise AerodbError(f"{folder.parent}: has no room to build the FMU in. Make some, or set TMPDIR.")
    advice = f"The C compiler {compiler[0]} could not build the FMU. Set CC to one that works, such as gcc."
    raise AerodbError("\n".join([advice, *complaint.splitlines()[:QUOTED_LINES]]))
