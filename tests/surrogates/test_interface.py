import pydoc
from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError, surrogates
from aerodb.surrogates import fit

FORMAT_1 = Path(__file__).parents[1] / "storage" / "format1"
OLD_LABELS = (
    "smooth, peaked, rough, rough by axis, slanted, smooth warped, rough warped, two-scale, "
    "kinked by axis, locally rough"
)
X = np.linspace(0, 1, 12)


def test_a_corrected_model_says_so():
    low = fit(X, np.sin(9 * X), "kriging")
    x, y = X[::2], 2 * np.sin(9 * X[::2])
    model = fit(x, y, "kriging", low_fidelity=low)
    assert "x the low-fidelity source" in model.describe()[0]


def test_a_low_fidelity_model_must_match_the_data():
    with pytest.raises(InputError, match="same 1 inputs and 2 outputs"):
        fit(X, np.c_[X, X], low_fidelity=fit(X, X, "linear"))
    with pytest.raises(InputError, match="low_fidelity must be a model that fit or load gave"):
        fit(X, X, low_fidelity=X)


def test_too_many_points_for_a_model_are_refused():
    with pytest.raises(InputError, match="kriging takes at most 8,000 points"):
        fit(np.arange(8001), np.arange(8001), "kriging")


def test_help_shows_the_model_class():
    assert "class Model" in pydoc.render_doc(surrogates, renderer=pydoc.plaintext)
