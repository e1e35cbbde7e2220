"""Removes what a data system writes where it has no reading: numbers such as -999, and rows of zeros."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from aerodb.aero.quantities import LOADS, QUANTITIES, Kind
from aerodb.importing.imported_table import ImportedTable
from aerodb.importing.measured.agreement import LEAST_DIFFERENCE
from aerodb.importing.measured.run_matrix import run_matrix
from aerodb.support.advice import as_is_override
from aerodb.support.arrays import Array, Mask
from aerodb.support.errors import InputError
from aerodb.support.text import listed

_FILLER = re.compile(r"9\.99+|99+(\.9+)?|888+|777+|3276[78]|65535|214748364[78]")  # without its sign
LEAST_FILLER = 9.9
HUGE = 1e20  # Any number beyond this may be a filler.
FAR = 5  # times the largest true reading
NEIGHBOURS = 4
CLEAR_OF_ZERO = 0.4  # of the neighbours' size
FRICTION_DRAG = 0.003  # Data whose least drag is above this is viscous, and so has no true zero of drag.


def without_fillers(table: ImportedTable) -> tuple[ImportedTable, list[str]]:
    """Blank a table's fillers, and drop the rows that then say nothing. The sentences say what was done."""
    frame, findings = table.frame.reset_index(drop=True), []
    is_filler = pd.DataFrame(
        {name: _fillers(name, frame[name].to_numpy(float), is_input=True) for name in table.inputs}
        | {name: _fillers(name, frame[name].to_numpy(float), is_input=False) for name in table.outputs}
    )
    if is_filler.any(axis=None):
        fillers = np.unique(frame[is_filler.columns].to_numpy(float)[is_filler.to_numpy()]).tolist()
        findings.append(
            f"{listed(fillers)} stands for no reading of {listed(list(is_filler.columns[is_filler.any()]))} "
            f"in {_places(table, is_filler.any(axis=1).to_numpy())}, and is left out."
        )
        frame = frame.assign(**{name: frame[name].mask(is_filler[name]) for name in is_filler})
    kept = (frame[table.inputs].notna().all(axis=1) & frame[table.outputs].notna().any(axis=1)).to_numpy()
    is_blank = np.zeros(len(frame), bool)
    is_blank[kept] = _false_zeros(frame[kept], table.inputs, table.outputs)
    if is_blank.any():
        findings.append(
            f"every result is zero in {_places(table, is_blank)}, which the other rows do not bear out. "
            "Such rows are left out."
        )
    if not findings:
        return table, []
    rows = np.flatnonzero(kept & ~is_blank).tolist()
    if not len(rows):
        raise InputError(f"has no usable rows: {' '.join(findings)} {as_is_override('keep them')}")
    cleaned = replace(
        table,
        frame=frame.iloc[rows].reset_index(drop=True),
        parts=[table.parts[row] for row in rows] if len(table.parts) else (),
        lines=[table.lines[row] for row in rows] if len(table.lines) else (),
        unused=table.unused.iloc[rows].reset_index(drop=True) if len(table.unused) else table.unused,
    )
    return cleaned, findings


def _places(table: ImportedTable, marked: Mask) -> str:
    """Name the marked rows by their lines in the file, or else by their numbers."""
    rows = np.flatnonzero(marked)
    noun, numbers = ("line", np.array(table.lines)[rows]) if len(table.lines) else ("row", rows + 1)
    return f"{noun}{'s' if len(rows) > 1 else ''} {listed(numbers.tolist())}"


def look_like_fillers(values: Array) -> Mask:
    sizes = np.abs(values)
    large = np.unique(sizes[sizes >= LEAST_FILLER]).tolist()
    return np.isin(sizes, [size for size in large if size >= HUGE or _FILLER.fullmatch(f"{size:.10g}")])


def _fillers(name: str, values: Array, is_input: bool) -> Mask:
    """Tell which values both look like fillers and cannot be readings."""
    sizes, suspect = np.abs(values), look_like_fillers(values)
    if not suspect.any():
        return suspect
    if is_input and name in QUANTITIES:
        low, high = QUANTITIES[name].limits
        return suspect & ((values < low) | (values > high))
    readings = values[~suspect & np.isfinite(values)]
    if not readings.any():
        return suspect & (name in LOADS)
    is_far = sizes > FAR * np.abs(readings).max()
    if name in LOADS:
        return suspect & is_far
    # A quantity of unknown size may well reach 99, or span many decades.
    is_alone_below_zero = (values <= -999) & (readings.min() >= 0)
    return suspect & (is_alone_below_zero | (is_far & (sizes >= 999) & ((values < 0) | (not is_input))))


def _false_zeros(frame: pd.DataFrame, inputs: list[str], outputs: list[str]) -> Mask:
    """Tell which rows have zero for every result, where the rest of their sweep leads elsewhere."""
    # A row that lacks some results has been looked at, or comes from tables with different grids.
    is_zero = (frame[outputs].dropna(axis=1, how="all") == 0).all(axis=1).to_numpy()
    is_false = np.zeros(len(frame), bool)
    loads = [name for name in outputs if name in LOADS]
    if not loads or not is_zero.any() or is_zero.all():
        return is_false
    matrix = run_matrix(frame.assign(origin=""), inputs, outputs)
    x, y = frame[matrix.swept].to_numpy(float), frame[loads].to_numpy(float)
    is_viscous = "cd" in loads and frame["cd"][~is_zero].min() > FRICTION_DRAG
    # A table of a control's increments is truly zero where the control is.
    controls = [name for name in inputs if name not in QUANTITIES or QUANTITIES[name].kind is Kind.CONTROL]
    is_neutral = (frame[controls] == 0).any(axis=1).to_numpy()
    for condition in np.unique(matrix.conditions[is_zero]):
        in_sweep = matrix.conditions == condition
        zeros, others = np.flatnonzero(in_sweep & is_zero), in_sweep & ~is_zero
        if len(np.unique(x[others])) < NEIGHBOURS - 1:
            is_false[zeros] = is_viscous & ~is_neutral[zeros]
            continue
        curve = pd.DataFrame(y[others], columns=loads).groupby(x[others]).mean()
        for place in np.unique(x[zeros]):
            is_false[zeros[x[zeros] == place]] = any(_misses_zero(curve[name], place) for name in loads)
    return is_false


def _misses_zero(curve: pd.Series, place: float) -> bool:
    """Tell whether a load, which is indexed by the swept input, passes well clear of zero at a place."""
    curve = curve.dropna()
    offsets = curve.index.to_numpy(float) - place
    nearest = np.argsort(np.abs(offsets))[:NEIGHBOURS]
    if len(nearest) < NEIGHBOURS - 1:
        return False
    values, quantity = curve.to_numpy()[nearest], QUANTITIES[str(curve.name)]
    below, above = curve[offsets < 0], curve[offsets > 0]
    if not quantity.positive:
        if below.empty or above.empty:
            if place % 90 == 0:
                return False  # Symmetry may well make it zero there.
        elif below.iloc[-1] * above.iloc[0] <= 0:
            return False
    # A parabola, because induced drag touches zero without crossing it.
    expected = np.polynomial.Polynomial.fit(offsets[nearest], values, 2)(0)
    noise = 0 if quantity.positive else LEAST_DIFFERENCE * quantity.scale
    return bool(abs(expected) > max(CLEAR_OF_ZERO * np.abs(values).max(), noise))
