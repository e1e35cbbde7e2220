import pydoc
from pathlib import Path

import numpy as np
import pytest

from aerodb import InputError, surrogates
from aerodb.surrogates import fit, load
from aerodb.surrogates.labels import current_wording
from aerodb.surrogates.methods.auto import CANDIDATES

FORMAT_1 = Path(__file__).parents[1] / "storage" / "format1"
OLD_LABELS = (
    "smooth, peaked, rough, rough by axis, slanted, smooth warped, rough warped, two-scale, "
    "kinked by axis, locally rough"
)
X = np.linspace(0, 1, 12)


def test_each_old_label_is_translated_to_that_of_the_same_kernel():
    labels = [candidate.label for candidate in CANDIDATES]
    # Format 1 had a warped Gaussian, and no curved axes.
    then = [label.replace("curved", "rotated") for label in labels]
    then.insert(5, "Gaussian, warped inputs")
    assert [current_wording(old) for old in OLD_LABELS.split(", ")] == then
    assert [current_wording(label) for label in labels] == labels


def test_models_saved_by_format_1_are_described_in_todays_words():
    paths = [*FORMAT_1.glob("*.npz"), *FORMAT_1.glob("classes/*.npz")]
    text = " ".join(line for path in paths for line in load(path).describe())
    assert "Matérn" in text and "low-fidelity source" in text
    for old in ("% smooth", "peaked", "rough", "slanted", "cheap", "matern", "gaussian", "_"):
        assert old not in text


def test_cheap_is_another_name_for_low_fidelity():
    low = fit(X, np.sin(9 * X), "kriging")
    x, y = X[::2], 2 * np.sin(9 * X[::2])
    model = fit(x, y, "kriging", low_fidelity=low)
    assert "x the low-fidelity source" in model.describe()[0]
    assert np.array_equal(fit(x, y, "kriging", cheap=low)(X), model(X))
    with pytest.raises(InputError, match="Give only one"):
        fit(x, y, low_fidelity=low, cheap=low)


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
