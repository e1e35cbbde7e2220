"""Solver seconds on XFOIL: adaptive runs with and without shared sweeps, beside a table swept by polars."""

import logging

import numpy as np
from peers import table
from work import WORK, figures, rms, study

import aerodb

logging.disable()

DAE21 = """solver = { kind = "xfoil", airfoil = "dae21" }
[envelope]
alpha = { min = -5, max = 20, points = 51 }
reynolds = { min = 75e3, max = 675e3, points = 5 }
"""
ADAPTIVE = DAE21.replace("points = 5 }", 'scale = "log" }') + "[sampling]\nbudget = 85\n"


def main():
    x, y, _ = table("dae21_xfoil")
    studies = {
        "shared": ADAPTIVE,
        "unshared": ADAPTIVE + "share_sweeps = false",
        "table": DAE21 + '[sampling]\nmethod = "grid"',
    }
    for name, text in studies.items():
        db = aerodb.run(study(f"dae21_{name}", text), WORK / f"dae21_{name}.aerodb")
        found = (db.lookup if name == "table" else db.predict)(reynolds=x[:, 0], alpha=x[:, 1])
        errors = 100 * rms(np.column_stack(list(found.values())) - y) / np.ptp(y, axis=0)
        print(
            f"{name}: {len(db.runs)} runs, {db.runs['seconds'].sum():.0f} s solving, RMSE {figures(errors)} %"
        )


if __name__ == "__main__":
    main()
