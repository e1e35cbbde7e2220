"""The two studies of Ribeiro et al. (2021): DAE-21 on XFOIL, over two variables and over four."""

import logging
import sys

import numpy as np
from functions import dae21_replica
from peers import timed
from work import figures, rms, xfoil_results

from aerodb.assessment.metrics import score
from aerodb.sampling.candidates import sobol_points
from aerodb.study.axes import parse_envelope
from aerodb.surrogates import fit

logging.disable()

REYNOLDS = [75e3, 225e3, 375e3, 525e3, 675e3]
AUTO = {"log_inputs": [0], "positive": [1]}


def compare(x, y, test, truth, fits):
    span, converged = np.nanmax(truth, axis=0) - np.nanmin(truth, axis=0), np.isfinite(y[:, 0])
    for label, rows, options in fits:
        rows = rows[converged[rows]]
        model, seconds = timed(lambda: fit(x[rows], y[rows], **options))  # noqa: B023
        many = np.resize(test, (50_000, x.shape[1]))
        rate, predicted = len(many) / timed(lambda: model(many), 2)[1], model(test)  # noqa: B023
        relative = [100 * score(*pair).mean_relative_error for pair in zip(predicted.T, truth.T)]
        print(
            f"    {label}, {len(rows)} runs: RMSE {figures(100 * rms(predicted - truth) / span)} % of range; "
            f"mean relative {figures(relative)} %; fit {seconds:.2g} s; {rate:,.0f} lookups/s",
            flush=True,
        )


def models(count, centres):
    rows = np.arange(count)
    return [
        ("multilinear table", rows, {"model": "linear"}),
        (
            f"multiquadric, {centres} centres",
            rows,
            {"model": "multiquadric", "centres": centres, "log_inputs": []},
        ),
        ("auto", rows, AUTO),
    ]


def two():
    _, solve, x, y = dae21_replica()
    table = parse_envelope({"reynolds": REYNOLDS, "alpha": {"min": -5, "max": 20, "points": 51}}).grid()
    unseen = ~(np.isin(x[:, 0], REYNOLDS) & np.isclose(x[:, 1] % 0.5, 0))
    print(f"two variables, scored on {unseen.sum()} other XFOIL runs")
    compare(table, solve(table), x[unseen], y[unseen], models(len(table), 25))


def four():
    envelope = parse_envelope(
        {
            "reynolds": REYNOLDS,
            "flap_chord": [0.2, 0.25, 0.3, 0.35, 0.4],
            "flap_deflection": [-5, -2.5, 0, 2.5, 5],
            "alpha": {"min": -5, "max": 20, "points": 51},
        }
    )
    # Sixteen polars between the breakpoints, each at 25 angles of its own.
    test = np.repeat(sobol_points(envelope, 16, 0), 25, axis=0)
    test[:, 3] = np.random.default_rng(0).uniform(-5, 20, len(test)).round(3)
    x, truth = envelope.grid(), xfoil_results("ribeiro_checks", "dae21", envelope, test)
    y = xfoil_results("ribeiro_table", "dae21", envelope, x)
    print(f"four variables: {np.isfinite(y[:, 0]).sum()} of {len(x)} converged; {len(test)} check runs")
    tenth = np.random.default_rng(0).choice(len(x), len(x) // 10, replace=False)
    compare(x, y, test, truth, [*models(len(x), 225), ("auto, a random tenth", tenth, AUTO)])


if __name__ == "__main__":
    for job in (two, four):
        if job.__name__ in sys.argv or len(sys.argv) == 1:
            job()
