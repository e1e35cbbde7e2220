"""Run as a script: clears the process groups and scratch folders that a killed aerodb leaves behind.

Reads lines of + or - and a group id or a path, in JSON. Its input closes however aerodb dies.
"""

import contextlib
import json
import os
import shutil
import signal
import sys


def main() -> None:
    leftovers = set()
    for line in sys.stdin:
        if line.startswith("+"):
            leftovers.add(json.loads(line[1:]))
        else:
            leftovers.discard(json.loads(line[1:]))
    for group in (item for item in leftovers if isinstance(item, int)):
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    for folder in (item for item in leftovers if isinstance(item, str)):
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    main()
