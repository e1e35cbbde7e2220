"""The two diamonds on OpenFOAM: 60 adaptive runs beside a Latin hypercube, on the same 30 check runs."""

import shutil

import matplotlib.pyplot as plt
import numpy as np
from work import ROOT, WORK, figures, rms, study

import aerodb

EXAMPLE = ROOT / "examples" / "diamonds"


def main():
    shutil.copy(EXAMPLE / "mesh.py", WORK)
    text = (EXAMPLE / "study.toml").read_text()
    hypercube = text.replace("budget = 60", 'budget = 60\nmethod = "lhs"').replace("check = 30", "check = 0")
    databases = {
        "adaptive": aerodb.run(study("diamonds", text), WORK / "diamonds.aerodb"),
        "Latin hypercube": aerodb.run(study("diamonds_lhs", hypercube), WORK / "diamonds_lhs.aerodb"),
    }
    checks = databases["adaptive"].runs.query("role == 'check' and status == 'converged'")
    figure, plots = plt.subplots(1, 2, figsize=(10, 3.6), sharey=True, layout="constrained")
    cl = databases["adaptive"].cube["cl"]
    for plot, (name, db) in zip(plots, databases.items()):
        predicted = db.predict(offset=checks["offset"], speed=checks["speed"])
        errors = np.column_stack([predicted[output] - checks[output] for output in db.outputs])
        runs = db.runs.query("role == 'train'")
        failed = runs[runs["status"] != "converged"]
        print(f"{name}: RMSE {figures(rms(errors))} on {len(checks)} checks; {len(failed)} of 60 runs failed")
        colours = db.cube["cl"].plot(
            ax=plot, vmin=cl.min(), vmax=cl.max(), cmap="viridis", add_colorbar=False
        )
        plot.scatter(runs["speed"], runs["offset"], 14, "white", edgecolors="black", clip_on=False)
        plot.scatter(failed["speed"], failed["offset"], 40, "red", marker="x", clip_on=False)
        plot.set(title=name, xlabel="speed, m/s", ylabel="offset, m" * (plot is plots[0]))
    figure.colorbar(colours, ax=plots, label="CL of the rear diamond")
    figure.savefig(ROOT / "docs" / "diamonds.png", dpi=90)


if __name__ == "__main__":
    main()
