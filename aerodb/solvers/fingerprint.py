"""Fingerprints of code and files, by which a set-up id notices that a solver has changed."""

import ast
import contextlib
import functools
import hashlib
import importlib.machinery
import importlib.metadata
import os
import sys
import time
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from aerodb.support.text import read_bytes

ENTRY_POINT_GROUP = "aerodb.solvers"
_CLOCK_TICK = 2e9  # ns. Some disks give one time to all that is written within this.
_INSTALL_FOLDERS = ("site-packages", "dist-packages")
_IGNORED_ENDINGS = ("__pycache__", ".pyc", ".aerodb", ".egg-info", "~")


def text_fingerprint(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def files_fingerprint(files: Mapping[str, Path]) -> str:
    """Hash the files' bytes and the names given to them, in order."""
    digest = hashlib.sha256()
    for name, path in files.items():
        digest.update(os.fsencode(name) + file_digest(path))
    return digest.hexdigest()[:16]


def file_state(path: Path) -> tuple[int, ...]:
    """Give a value that changes whenever a file is written or replaced."""
    found = path.stat()
    return found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns


def file_digest(path: Path) -> bytes:
    """Hash a file's bytes. A mesh is asked about at every case, so a file at rest is read only once."""
    state = file_state(path)
    is_at_rest = time.time_ns() - state[-1] > _CLOCK_TICK
    return (_digest if is_at_rest else _digest.__wrapped__)(path, state)


@functools.lru_cache(maxsize=1 << 16)
def _digest(path: Path, state: tuple[int, ...]) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").digest()


def module_fingerprint(name: str) -> str:
    """Hash an imported module, the rest of its package, and the version of the plug-in that holds it.

    Outside site-packages, the modules that it imports from beside itself count too.
    """
    file = getattr(sys.modules.get(name), "__file__", None)
    if file is None or not os.path.isfile(file):
        return uuid.uuid4().hex[:16]  # Code that cannot be read is never taken to be the same.
    path = top = Path(file)
    while (top.parent / "__init__.py").is_file():
        top = top.parent
    paths = set(_files_within(top)) if top.is_dir() else {path}
    root = path.parents[name.count(".") + (path.name == "__init__.py")]
    if root.name not in _INSTALL_FOLDERS:
        paths |= imported_code(path, root, skip="aerodb").keys()
    elif top.parent != root:  # A namespace package has no __init__.py to mark its extent.
        paths |= set(_files_within(top.parent))
    versions = {
        point.dist.version
        for point in importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)
        if point.dist and point.value.replace(":", ".").split(".")[0] == name.split(".")[0]
    }
    return text_fingerprint(repr([sorted(versions), sorted(map(_content, paths))]))


def imported_code(start: Path | None, folder: Path, skip: str | None = None) -> dict[Path, str]:
    """Give the code of a module and of all it imports from `folder`, without comments or layout.

    The package `skip` is not followed. Raises SyntaxError or ValueError for a file that is not Python.
    """
    code: dict[Path, str] = {}
    waiting = [start]
    while waiting:
        path = waiting.pop()
        if path is None or path in code or path.suffix != ".py":
            continue
        tree = ast.parse(read_bytes(path), str(path))
        code[path] = ast.unparse(tree)
        for module, base in _imports(tree, path, folder):
            if module.split(".")[0] != skip:
                waiting.append(find_source(module, [str(base)]))
    return code


def find_source(module: str, search: list[str]) -> Path | None:
    """Find a dotted module's file without running any of it."""
    origin = None
    importlib.invalidate_caches()
    for part in filter(None, module.split(".")):
        spec = importlib.machinery.PathFinder.find_spec(part, search)
        if spec is None:
            return None
        origin, search = spec.origin, list(spec.submodule_search_locations or [])
    return Path(origin) if origin else None


def _imports(tree: ast.AST, path: Path, folder: Path) -> Iterator[tuple[str, Path]]:
    """Give each name that may be an imported module, with the folder in which to look for it."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, folder) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if node.level else folder
            module = node.module or ""
            yield module, base
            yield from ((f"{module}.{alias.name}", base) for alias in node.names)


def _files_within(package: Path) -> Iterator[Path]:
    def counts(name: str) -> bool:
        return not name.startswith(".") and not name.endswith(_IGNORED_ENDINGS)

    for folder, folders, names in os.walk(package):
        folders[:] = filter(counts, folders)
        yield from filter(Path.is_file, (Path(folder, name) for name in names if counts(name)))


def _content(path: Path) -> str:
    """Describe a file by its name and its code, or by its bytes if it is not Python."""
    if path.suffix == ".py":
        with contextlib.suppress(SyntaxError, ValueError):
            return path.name + _code_fingerprint(path.read_bytes())
    return files_fingerprint({path.name: path})


@functools.cache  # Each class of a package asks about the same files.
def _code_fingerprint(source: bytes) -> str:
    return text_fingerprint(ast.unparse(ast.parse(source)))
