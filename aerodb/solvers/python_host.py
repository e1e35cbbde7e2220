"""Run as a script: calls a user's function for each case it reads, and prints what came back.

A process of its own lets a function that hangs or crashes be ended at the cost of one case.
"""

import importlib
import json
import os
import re
import shutil
import sys
import time
import traceback
from collections.abc import Callable, Iterable
from typing import Any

MARK = "aerodb-reply:"
CLOCK_LAG = 0.02  # seconds, by which the time of a file may trail the clock


class UsedFiles:
    """An audit hook that gathers the paths which the function opens, or hands to another program."""

    def __init__(self) -> None:
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._since = time.time()

    def __call__(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            is_written = arguments[2] & (os.O_WRONLY | os.O_RDWR)
            (self._written if is_written else self._read).update(_paths(arguments[:1]))
        elif event in ("ctypes.dlopen", "sqlite3.connect"):
            self._read.update(_paths(arguments[:1]))
        elif event in ("subprocess.Popen", "os.system"):
            command, folder = (arguments[1], arguments[2]) if event != "os.system" else (arguments[0], None)
            texts = _texts(command if isinstance(command, list | tuple) else [command])
            words = [*texts, *(word for text in texts for word in re.findall(r"[\w./+-]+", text))]
            self._read.update(_paths(os.path.join(*_texts([folder]), word) for word in words))
            self._read.update(_paths(map(shutil.which, words[:1] + words[len(texts) :][:1])))

    def taken(self) -> dict[str, Any]:
        """Give what was used since this was last called, and from what time on."""
        read, written, since = self._read, self._written, self._since
        self._read, self._written, self._since = set(), set(), time.time()
        return {"read": list(map(_source_of, read)), "written": list(written), "since": since - CLOCK_LAG}


def _texts(values: Iterable[Any]) -> list[str]:
    return [os.fsdecode(value) for value in values if isinstance(value, str | bytes | os.PathLike)]


def _paths(values: Iterable[Any]) -> list[str]:
    return list(map(os.path.abspath, _texts(values)))


def _source_of(path: str) -> str:
    """Give the module that a cached one stands for, or else the path itself."""
    return re.sub(r"__pycache__/([^/.]+)\.[^/]*\.pyc$", r"\1.py", path)


def call(function: Callable[..., Any], case: dict[str, float], outputs: list[str]) -> dict[str, Any]:
    returned = function(**case)
    if not hasattr(returned, "keys"):
        raise TypeError(f"the function must return a mapping of outputs, not {type(returned).__name__}")
    values = {name: returned[name] for name in outputs if name in returned}
    numbers = {name: float(each.item() if hasattr(each, "item") else each) for name, each in values.items()}
    return {**numbers, "doubt": str(returned["doubt"] or "") if "doubt" in returned else ""}


def main() -> None:
    folder, target, *outputs = sys.argv[1:]
    sys.path.insert(0, folder)
    sys.dont_write_bytecode = True  # A cached module could outlive an edit made within the same second.
    # The function must neither read our requests nor redirect our replies.
    requests, replies = os.fdopen(os.dup(0)), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    used = UsedFiles()
    sys.addaudithook(used)

    def reply(action: Callable[[], dict[str, Any]]) -> None:
        try:
            answer = action()
        except (Exception, SystemExit) as error:  # noqa: BLE001
            reason = f"{type(error).__name__}: {error}"[:300]
            answer = {"error": reason, "log": traceback.format_exc()[-3000:]}
            answer["retryable"] = isinstance(error, OSError | ImportError | MemoryError)
        replies.write(f"\n{MARK}{json.dumps(answer)}\n")
        replies.flush()

    def function() -> Callable[..., Any]:
        module, name = target.split(":")
        return getattr(importlib.import_module(module), name)

    def refusal(axes: list[str]) -> str:
        import inspect

        signature = inspect.signature(function())
        try:
            signature.bind(**dict.fromkeys(axes))
        except TypeError as error:
            return f"{error}. It takes {signature}"
        return ""

    for line in requests:
        request = json.loads(line)
        if isinstance(request, list):
            reply(lambda: {"value": refusal(request)})  # noqa: B023
        else:
            reply(lambda: {"value": call(function(), request, outputs), "files": used.taken()})  # noqa: B023


if __name__ == "__main__":
    main()
