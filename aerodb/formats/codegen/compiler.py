"""Finds this machine's C compiler, and builds a shared library with it."""

import errno
import os
import shlex
import shutil
import sys
from collections.abc import Mapping

from aerodb.support.errors import AerodbError
from aerodb.support.files import write_text
from aerodb.support.process import run_program, scratch_folder

USUAL_COMPILERS = ("cc", "gcc", "clang")
# Hidden symbols keep two tables of one name apart, when a simulator loads both.
FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC", "-fvisibility=hidden")
MAX_SECONDS = 600
QUOTED_LINES = 10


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
