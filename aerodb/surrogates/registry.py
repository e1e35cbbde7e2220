"""The models by name."""

from collections.abc import Mapping
from typing import Any

from aerodb.errors import InputError, choices
from aerodb.study.section import validated
from aerodb.surrogates.auto import Auto
from aerodb.surrogates.base import Method
from aerodb.surrogates.kriging import Kriging
from aerodb.surrogates.linear import Linear
from aerodb.surrogates.local import Local
from aerodb.surrogates.mls import Mls
from aerodb.surrogates.multilevel import Multilevel
from aerodb.surrogates.multiquadric import Multiquadric
from aerodb.surrogates.piecewise import Piecewise
from aerodb.surrogates.rbf import Rbf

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
    """From a [surrogate] section: `model`, and that model's options."""
    options = dict(section)
    name = str(options.pop("model", "auto"))
    if name not in MODELS:
        raise InputError(f"surrogate.model: '{name}' is not a model. {choices(name, MODELS)}")
    return validated(MODELS[name], options, "surrogate")
