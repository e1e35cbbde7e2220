"""The files that releases wrote must between them hold all that a saved model can."""

import importlib
import subprocess
import sys
from pathlib import Path

from aerodb.surrogates import serialization
from tests.storage.released import saved_tags
from tests.support import ROOT


def test_every_class_that_can_be_saved_is_in_a_frozen_file():
    """For a new class, freeze a model that holds it in a new folder here, and test that model's numbers."""
    for path in ROOT.glob("aerodb/**/*.py"):
        if "tag=" in path.read_text():  # A class is registered only when its module is imported.
            importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
    tags = {tag for tag, cls in serialization._classes.items() if cls.__module__.startswith("aerodb.")}
    assert tags == saved_tags(Path(__file__).parent)


def test_a_process_that_only_reads_knows_every_saved_class():
    code = (
        "import aerodb.storage.saved_model, aerodb.storage.table_files;"
        "print(*aerodb.surrogates.serialization._classes)"
    )
    known = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert set(known.split()) == saved_tags(Path(__file__).parent)
