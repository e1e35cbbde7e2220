import shutil
import sys
from pathlib import Path

import pytest

import aerodb
from tests import campaign as small
from tests.campaign import campaign  # noqa: F401  It is a fixture.


@pytest.fixture
def finished(monkeypatch):
    """The campaign of 30 cases, run to its end. Case (2, 8) is wrong, and two at Mach 0.9 have failed."""
    small.set_up(monkeypatch, model="kriging")
    return aerodb.run(small.STUDY)


@pytest.fixture
def missile(monkeypatch):
    """The module `missile`, whose functions are solvers, beside the study. Gives the module too."""
    shutil.copy(small.FILES / "vehicle.py", ".")
    shutil.copy(small.FILES / "missile.py", ".")
    monkeypatch.syspath_prepend(Path.cwd())
    yield __import__("missile")
    for name in ("missile", "vehicle"):
        del sys.modules[name]
