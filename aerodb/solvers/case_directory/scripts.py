"""Looks through a case's commands, scripts and template for the programs and files that they mention."""

import os
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

MAX_FILES, MAX_BYTES = 500, 200_000  # Past these a template holds meshes and data, which mention nothing.
# These run or serve any program, so their versions say nothing of a solver's.
_GENERAL_TOOL = re.compile(
    r"(ba|da|z|k|t?c)?sh|(python|pypy|perl|ruby|lua|tclsh)[\d.]*|node|java|julia|Rscript|octave|matlab|[gm]?awk"
    r"|env|nice|time|timeout|nohup|make|uv|conda|mpirun|mpiexec|srun|ssh|docker|apptainer|singularity"
    r"|echo|printf|cat|cp|mv|ln|rm|mkdir|touch|sed|grep|head|tail|tar|gzip|gunzip|sleep|true|false"
)
_SYSTEM_PROGRAMS = ("/bin", "/sbin", "/usr/bin", "/usr/sbin")
_COMMENT_OR_TARGET = re.compile(r"(?:^|\s)(?:#(?!include)|%|//)\s.*|^\s*#(?!include).*|>\s*\S+", re.MULTILINE)
_WORD = re.compile(r"[\w./~+-]+")
_NEVER_READ = (".log", ".md", ".toml")  # A script names these to say where it writes, or what it is part of.


def mentioned_programs(commands: Sequence[list[str]], scripts: Iterable[Path]) -> list[str]:
    """Name the programs that commands run: directly, as an argument, or from a shell script.

    The last two count only if they were not installed with the system or with aerodb, since nearly every
    short word is the name of some program there.
    """
    direct = [command[0] for command in commands if command]
    wrappers = [*scripts, *(Path(path) for path in map(shutil.which, direct) if path)]
    shell_texts = [text for path in wrappers if _is_shell_script(path, text := _text_of(path))]
    arguments = " ".join(word for command in commands for word in command[1:])
    common = (*_SYSTEM_PROGRAMS, os.path.dirname(sys.executable))
    indirect = [
        word
        for word in _words("\n".join([arguments, *shell_texts]))
        if (os.path.isabs(word) or os.sep not in word)
        and (found := shutil.which(word))
        and os.path.dirname(found) not in common
    ]
    names = dict.fromkeys([*direct, *indirect])
    return [name for name in names if not _GENERAL_TOOL.fullmatch(os.path.basename(name))]


def mentioned_files(copied: Sequence[Path], scripts: Sequence[Path], case_folder: Path) -> list[Path]:
    """List the files outside a case's folder that its `copied` files or its `scripts` name, at any remove.

    A script that stays where it lies may also name a file beside itself, or import a module from there.
    """
    in_case = {path.name for path in copied}
    waiting = [*((path, False) for path in copied[:MAX_FILES]), *((path, True) for path in scripts)]
    found: list[Path] = []
    while waiting and len(found) < MAX_FILES:
        file, lies_outside = waiting.pop()
        for word in _words(_text_of(file)):
            places = [case_folder / os.path.expanduser(word)] if word.startswith(("/", "~", "..")) else []
            if lies_outside and word not in in_case:
                beside = file.resolve().parent
                places += [beside / word.lstrip("/"), beside / f"{word.strip('./').replace('.', '/')}.py"]
            for path in (Path(os.path.normpath(place)) for place in places):
                if os.path.isfile(path) and path.suffix not in _NEVER_READ and path not in (*found, *scripts):
                    found.append(path)
                    waiting += [(path, True)] if path.suffix in (".py", ".sh") else []
    return found


def _is_shell_script(path: Path, text: str) -> bool:
    return path.suffix == ".sh" or bool(re.match(r"#!.*sh\b", text))


def _words(text: str) -> list[str]:
    """Give the words of a text that could be paths, but for those in comments and those that it writes to."""
    words = dict.fromkeys(_WORD.findall(_COMMENT_OR_TARGET.sub("", text)))
    return [word for word in words if re.search(r"[^\W\deE]", word)]  # A number is no name.


def _text_of(path: Path) -> str:
    """Read a small file of text, or give "" for any other."""
    try:
        content = path.read_bytes() if path.stat().st_size < MAX_BYTES else b""
    except OSError:
        return ""
    return "" if b"\0" in content else os.fsdecode(content)
