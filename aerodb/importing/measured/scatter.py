"""Finds the noise of measurements, in the columns that state it and in the scatter of repeats."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import canonical_name, plain_spelling
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.measured.run_matrix import RunMatrix
from aerodb.importing.measured.sweeps import Labels, group_numbers
from aerodb.support.arrays import Array

_WORD = r"(?:std(?:ev|dev)?|sd|sigma|σ|noise)"
_NOISE_HEADER = re.compile(rf"(.+?)[ _]{_WORD}|{_WORD}[ _(](.+?)\)?", re.I)
MIN_REPEATS = 3  # Fewer say too little of the scatter.
WILD = 5  # times the usual scatter. Points that scatter more, as in stall, would swamp the rest.


def with_stated_noise(table: ImportedTable) -> tuple[ImportedTable, list[str]]:
    """Take unused columns such as cl_std as the noise of their outputs. The sentences say which."""
    noise, headers = {}, []
    for header in table.unused:
        output = _output_of(str(header), table.outputs)
        if output is None:
            continue
        values = pd.to_numeric(table.unused[header], errors="coerce").to_numpy(float)
        # Anything larger than the result itself is a filler, or is in another unit.
        is_usable = (values > 0) & (values < table.frame[output].abs().max())
        if is_usable.any():
            noise[f"{output}_noise"] = np.where(is_usable, values, np.nan)
            headers.append(header)
    findings = [
        f"'{header}' is taken as the standard deviation of {name.removesuffix('_noise')}."
        for header, name in zip(headers, noise)
    ]
    return replace(
        table, frame=table.frame.assign(**noise), unused=table.unused.drop(columns=headers)
    ), findings


def _output_of(header: str, outputs: list[str]) -> str | None:
    """Name the output whose standard deviation a header stands for, if it is such a header."""
    match = _NOISE_HEADER.fullmatch(header)
    if not match:
        return None
    label = match[1] or match[2]
    # Beside a rolling or yawing moment, Cl and Cn are those moments.
    lateral = {"Cl": "croll", "Cn": "cyaw"}.get(label)
    names = (label, lateral, canonical_name(label), plain_spelling(label))
    return next((name for name in names if name in outputs), None)


def pooled_scatter(matrix: RunMatrix) -> dict[str, float]:
    """Estimate the standard deviation of one measurement of each output, from the points that repeat."""
    points = group_numbers(matrix.nominal)
    if len(points) - len(np.unique(points)) < MIN_REPEATS:
        return {}
    x = matrix.rows[matrix.swept].to_numpy(float)
    scatter = {}
    for name in matrix.outputs:
        y = matrix.rows[name].to_numpy(float)
        known = np.isfinite(y)
        residuals = pd.Series(_residuals(x[known], y[known], points[known], matrix.conditions[known]))
        repeats = residuals.groupby(points[known]).agg(["var", "size"]).dropna()
        usual = repeats["var"][repeats["var"] > 0].median()
        repeats = repeats[repeats["var"] <= WILD**2 * usual]
        freedom = repeats["size"] - 1
        if freedom.sum() >= MIN_REPEATS:
            scatter[name] = float(f"{np.sqrt(np.average(repeats['var'], weights=freedom)):.3g}")
    return scatter


def _residuals(x: Array, y: Array, points: Labels, conditions: Labels) -> Array:
    """Give each result's distance from the mean of its point, less what the error of its setting explains."""
    rows = pd.DataFrame({"x": x, "y": y, "condition": conditions})
    means = rows.groupby(points).mean().sort_values(["condition", "x"])
    by_condition = means.groupby("condition")[["x", "y"]]
    across = by_condition.shift(-1).fillna(means) - by_condition.shift(1).fillna(means)
    slopes = (across["y"] / across["x"]).fillna(0)
    own = means.loc[points]
    return y - own["y"].to_numpy() - slopes.loc[points].to_numpy() * (x - own["x"].to_numpy())
