"""The folder of a user's server and keys, which no other user may read."""

import os
import stat
from pathlib import Path

from aerodb.support.errors import AerodbError

_OWN_NAMES = ("prefect", "interface", "password", "server.json", "server.log", "cluster-")


def home() -> Path:
    """Give the folder that holds the server's state, password and log."""
    return Path(os.environ.get("AERODB_HOME") or Path.home() / ".aerodb").expanduser().absolute()


def make_home() -> Path:
    """Make the folder, and close it to other users.

    One that holds other files too keeps its mode, so each thing that aerodb puts there is closed as well.
    """
    folder = home()
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    is_own = folder.stat().st_uid == os.getuid()
    if is_own and all(path.name.startswith(_OWN_NAMES) for path in folder.iterdir()):
        folder.chmod(0o700)
    if not is_own or folder.stat().st_mode & stat.S_IWOTH:
        raise AerodbError(f"Other users can write in {folder}. Set AERODB_HOME to a folder of your own.")
    return folder


def is_private(path: Path) -> bool:
    """Tell whether a file exists, and is this user's alone."""
    return path.exists() and path.stat().st_uid == os.getuid() and not path.stat().st_mode & 0o077


def write(path: Path, text: str) -> None:
    """Write a file of mode 0600. It is a new file, since someone may still have the old one open."""
    path.unlink(missing_ok=True)
    path.touch(mode=0o600, exist_ok=False)
    path.write_text(text)
