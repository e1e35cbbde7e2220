"""Surrogate models: arrays in, arrays out.

`fit` makes a `Model` from any table of points and values, and `load` reads one that was saved. They know
nothing of aerodynamics, and need no database. docs/methods.md describes the models.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from aerodb.support.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from aerodb.support.arrays import Mask
    from aerodb.surrogates.model import Model

__all__ = ["Model", "fit", "load"]


def __getattr__(name: str) -> type[Model]:
    # Model brings in SciPy and numba, so it is imported on first use.
    if name == "Model":
        from aerodb.surrogates.model import Model

        return Model
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


def fit(
    x: ArrayLike,
    y: ArrayLike,
    model: str = "auto",
    *,
    log_inputs: Sequence[int] | None = None,
    positive: Sequence[int] = (),
    noise: ArrayLike | None = None,
    low_fidelity: Model | None = None,
    **options: Any,
) -> Model:
    """Fit a surrogate model to values at scattered or gridded points.

    Parameters
    ----------
    x : array_like, shape (n, d) or (n,)
        The points, in any units. The values at a repeated point are averaged.
    y : array_like, shape (n, k) or (n,)
        The outputs at each point. NaN marks a missing value.
    model : str, default "auto"
        One of "auto", "kriging", "rbf", "multiquadric", "multilevel", "local", "piecewise", "mls" and
        "linear". The default blends the kernels that cross-validate best.
    log_inputs : sequence of int, optional
        The columns of `x` to fit in their logarithm, such as a Reynolds number. By default these are the
        columns that span a factor of 8 or more and are spaced more evenly as logarithms.
    positive : sequence of int, optional
        The columns of `y` whose predictions must stay above zero, such as drag.
    noise : float or array_like of the shape of `y`, optional
        The known standard deviation of the values, in their units.
    low_fidelity : Model, optional
        A model of the same inputs and outputs from a cheaper source. The data is then fitted as a correction
        to it, for each output where cross-validation shows that this helps.
    **options
        The options of the model, such as ``kernel="matern52"``. docs/methods.md lists them. Whatever is not
        given is tuned.

    Returns
    -------
    Model
        The fitted model. Anything odd about the data, such as an outlier that was left out, is logged as a
        warning and kept in its `notes`.

    Raises
    ------
    InputError
        If the shapes disagree, `x` is not finite, an output has fewer than two points, or the model or an
        option is unknown.

    Notes
    -----
    The "linear" model is a plain baseline. It ignores `log_inputs`, `positive` and `low_fidelity`, and leaves
    no outlier out.

    Examples
    --------
    >>> import numpy as np
    >>> from aerodb.surrogates import fit
    >>> alpha = np.linspace(0, 12, 13)
    >>> cl, cd = 0.2 + 0.1 * alpha, 0.01 + 0.0002 * alpha**2
    >>> model = fit(alpha, np.column_stack([cl, cd]), "kriging", positive=[1])
    >>> model([4.5]).round(3).tolist()
    [[0.65, 0.014]]
    """
    from aerodb.surrogates.array_checks import as_points, checked_data
    from aerodb.surrogates.low_fidelity import LowFidelityModel
    from aerodb.surrogates.model import fit_model
    from aerodb.surrogates.pipeline import FitPipeline
    from aerodb.surrogates.preprocessing import looks_logarithmic

    data = checked_data(as_points(x), y, noise)
    axes, outputs = data.x.shape[1], data.y.shape[1]
    if log_inputs is None:
        log_inputs = [axis for axis in range(axes) if looks_logarithmic(data.x[:, axis])]
    if low_fidelity is not None:
        _check_low_fidelity(low_fidelity, axes, outputs)
    names = [f"y[{output}]" for output in range(outputs)]
    pipeline = FitPipeline(
        {"model": model, **options},
        [f"x[{axis}]" for axis in range(axes)],
        names,
        _mask(log_inputs, axes, "log_inputs"),
        _mask(positive, outputs, "positive"),
        LowFidelityModel(low_fidelity, list(range(axes)), names) if low_fidelity else None,
    )
    result = fit_model(pipeline, data)
    for note in result.notes:
        logging.getLogger(__name__).warning("%s", note)
    return result


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model that `Model.save` wrote. No code in the file is run.

    Parameters
    ----------
    path : str or path-like
        The .npz file.

    Returns
    -------
    Model
        The model, which predicts as it did when it was saved.

    Raises
    ------
    InputError
        If the file is missing or damaged, or belongs to a database, which `aerodb.open` reads.

    Examples
    --------
    >>> from aerodb.surrogates import fit, load
    >>> fit([0, 2, 4], [0.2, 0.4, 0.6], "linear").save("lift.npz")
    >>> load("lift.npz")
    <linear model of y[0] from 3 points>
    """
    from aerodb.surrogates.model import Model
    from aerodb.surrogates.serialization import restore

    try:
        with open(path, "rb") as file:
            model = restore(file)
    except (OSError, ValueError) as error:
        raise InputError(
            f"{path}: cannot be read as a saved model ({error}). Fit and save it again."
        ) from None
    if not isinstance(model, Model):
        raise InputError(f"{path}: belongs to a database. Use aerodb.open on the database's folder.")
    return model


def _check_low_fidelity(model: object, axes: int, outputs: int) -> None:
    from aerodb.surrogates.model import Model, training_data

    if not isinstance(model, Model):
        raise InputError(f"low_fidelity must be a model that fit or load gave, not a {type(model).__name__}.")
    data = training_data(model)
    if (data.x.shape[1], data.y.shape[1]) != (axes, outputs):
        raise InputError(f"low_fidelity must be a model of the same {axes} inputs and {outputs} outputs.")


def _mask(columns: Sequence[int], count: int, name: str) -> Mask:
    """Turn a list of column numbers into a mask, refusing any that is out of range."""
    import numpy as np

    if any(isinstance(column, bool | np.bool_) or column not in range(count) for column in columns):
        raise InputError(f"{name} must list column numbers from 0 to {count - 1}, not {list(columns)}.")
    return np.isin(range(count), columns)
