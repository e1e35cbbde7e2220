"""Time and peak memory of the commands at a usual size, and at ten times that."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np
import pandas as pd
from work import WORK, study

NEURALFOIL = """solver = {{ kind = "neuralfoil", airfoil = "naca2412" }}
envelope.alpha = {{ min = -5, max = 20, points = {} }}
envelope.reynolds = {{ min = 1e5, max = 1e6, points = 100 }}
sampling = {{ budget = {} }}
"""


def cost(*words):
    started = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    _, status, usage = os.wait4(
        subprocess.Popen([sys.executable, "-m", "aerodb", *words], cwd=WORK, **quiet).pid, 0
    )
    assert status == 0, words
    return f"{time.perf_counter() - started:.1f} s, {usage.ru_maxrss / 1e6:.2f} GB"


def main():
    for times in (1, 10):
        for name in ("budget", "cells", "rows"):
            shutil.rmtree(WORK / f"{name}.aerodb", ignore_errors=True)
        print(
            f"{150 * times} adaptive runs:", cost("run", study("budget", NEURALFOIL.format(51, 150 * times)))
        )
        print(f"{50_000 * times} cells:", cost("run", study("cells", NEURALFOIL.format(500 * times, 100))))
        print("    their export:", cost("export", "cells.aerodb", "--to", "cells.csv"))
        print("    a query of them all:", cost("query", "cells.aerodb", "--points", "cells.csv"))
        alpha, mach = np.random.default_rng(0).random((2, 10_000 * times))
        pd.DataFrame({"alpha": alpha, "mach": mach, "cl": np.sin(5 * alpha) * mach}).to_csv(
            WORK / "rows.csv", index=False
        )
        print(f"import of {len(alpha)} rows:", cost("import", "rows.csv", "--out", "rows.aerodb"), flush=True)


if __name__ == "__main__":
    main()
