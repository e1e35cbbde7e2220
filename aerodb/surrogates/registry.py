"""The models by name."""

from collections.abc import Mapping
from typing import Any

from aerodb.study.schema import validated
from aerodb.support.errors import InputError, choices
from aerodb.surrogates.base import Method
from aerodb.surrogates.methods.auto import Auto
from aerodb.surrogates.methods.kriging import Kriging
from aerodb.surrogates.methods.linear import Linear
from aerodb.surrogates.methods.local import Local
from aerodb.surrogates.methods.mls import Mls
from aerodb.surrogates.methods.multilevel import Multilevel
from aerodb.surrogates.methods.multiquadric import Multiquadric
from aerodb.surrogates.methods.piecewise import Piecewise
from aerodb.surrogates.methods.rbf import Rbf

MODELS: dict[str, type[Method]] = {
    "auto": Auto,
    "rbf": Rbf,
    "kriging": Kriging,
    "multiquadric": Multiquadric,
    "multilevel": Multilevel,
    "local": Local,
    "piecewise": Piecewise,
    "mls": Mls,
    "linear": Linear,
}


def make_method(section: Mapping[str, Any]) -> Method:
    """Make the Method that a [surrogate] section names as `model`, with the section's options."""
    options = dict(section)
    name = str(options.pop("model", "auto"))
    if name not in MODELS:
        raise InputError(f"surrogate.model: '{name}' is not a model. {choices(name, MODELS)}")
    return validated(MODELS[name], options, "surrogate")
