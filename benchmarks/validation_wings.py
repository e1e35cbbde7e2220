"""AVL against two wings of theory, and the lattice against wings in tunnels."""

from functools import partial

import numpy as np
import pandas as pd
from avl import AIRCRAFT, solved
from validation_plots import ALPHA, MEASURED, line, panels, save
from work import WORK, rms

WINGS = AIRCRAFT.parent / "wings"
ELLIPSE_SECTIONS = 25


def slopes(file):
    """Give the slopes of lift and moment at no lift, per radian."""
    runs, _ = solved(file, [{"alpha": -0.5}, {"alpha": 0.5}])
    return np.degrees(runs[["cl", "cm"]].diff().iloc[1])


def warren_12():
    for (name, slope), theory in zip(slopes("warren12/warren12.avl").items(), (2.743, -3.10)):
        print(f"Warren 12: {name} slope {slope:.3f} per radian, {slope / theory - 1:+.2%} from {theory}")


def elliptic_wing(aspect_ratio):
    """Write a flat wing of unit root chord, with a straight quarter-chord line, and give its file."""
    span = np.pi * aspect_ratio / 4
    lines = ["ellipse", "0", "0 0 0", f"{np.pi * span / 4} 1 {span}", "0 0 0"]
    lines += ["SURFACE", "wing", f"8 1.0 {2 * (ELLIPSE_SECTIONS - 1)} -2.0", "YDUPLICATE", "0"]
    for angle in np.linspace(0, np.pi / 2, ELLIPSE_SECTIONS):
        chord = max(np.cos(angle), 0.01)
        lines += ["SECTION", f"{-chord / 4:.6f} {span / 2 * np.sin(angle):.6f} 0 {chord:.6f} 0"]
    (file := WORK / f"ellipse_{aspect_ratio}.avl").write_text("\n".join(lines) + "\n")
    return str(file)


def ellipses():
    for aspect_ratio in (8, 20, 40):
        file = elliptic_wing(aspect_ratio)
        slope, lifting_line = slopes(file).cl, 2 * np.pi / (1 + 2 / aspect_ratio)
        [run] = solved(file, [{"alpha": 4.0}])[0].itertuples()
        print(
            f"Ellipse of aspect ratio {aspect_ratio}: slope {slope / lifting_line - 1:+.1%}, "
            f"induced drag {run.cd / (run.cl**2 / (np.pi * aspect_ratio)) - 1:+.1%} from the lifting line"
        )


def tn_1270(lift_plot, drag_plot):
    lift, drag = (pd.read_csv(AIRCRAFT / "tn1270" / name) for name in ("cl_alpha.csv", "cd_cl.csv"))
    linear, unstalled = lift[lift.alpha_deg <= 12], drag[drag.CL <= 1.25]
    print(f"TN 1270: the tunnel's CL max is {lift.CL.max():.3f} at {lift.alpha_deg[lift.CL.idxmax()]:.1f}°")
    for kind, options in (("avl", {}), ("lattice", {"reynolds": 4.32e6})):
        runs, _ = solved(
            "tn1270/tn1270.avl", [{"alpha": a} for a in np.arange(-6, 26, 0.1)], kind=kind, **options
        )
        peak, cl = runs.cl.idxmax(), np.interp(linear.alpha_deg, runs.alpha, runs.cl)
        ours, theirs = (np.polyfit(linear.alpha_deg, each, 1)[0] for each in (cl, linear.CL))
        errors = np.interp(unstalled.CL, runs.cl[:peak], runs.cd[:peak]) / unstalled.CD - 1
        print(
            f"    {kind}: slope {ours / theirs - 1:+.1%}, CL {rms(cl - linear.CL):.3f} RMS, "
            f"CD {rms(errors):.1%} RMS, greatest CL {runs.cl[peak]:.3f} at {runs.alpha[peak]:.1f}°"
        )
        lift_plot.plot(runs.alpha, runs.cl, **line(kind))
        drag_plot.plot(runs.cl[:peak], runs.cd[:peak], **line(kind))
    lift_plot.plot(lift.alpha_deg, lift.CL, label="tunnel", **MEASURED)
    drag_plot.plot(drag.CL, drag.CD, **MEASURED)
    lift_plot.set(title="TN 1270", xlabel=ALPHA, ylabel="CL", ylim=(-0.4, 2))
    drag_plot.set(title="TN 1270", xlabel="CL", ylabel="CD", xlim=(-0.3, 1.8), ylim=(0, 0.15))


def wing(tip, airfoil, reynolds, cases, tip_chord=1, controls=""):
    """Solve a wing of unit root chord, whose tip's leading edge is at `tip`."""
    ends = [
        f'{{ at = {at}, chord = {c}, airfoil = "{airfoil}" }}' for at, c in (([0, 0, 0], 1), (tip, tip_chord))
    ]
    (file := WORK / "wing.toml").write_text(
        f"[[surface]]\nmirror = true\nsections = [{', '.join(ends)}]\n{controls}"
    )
    return solved(str(file), cases, kind="lattice", reynolds=reynolds)[0]


def against(plot, title, measured, solve, loads=("CL",), start=25):
    """Plot a wing against its tunnel, and give its errors from the angle `start`."""
    alphas = np.linspace(measured.alpha_deg.min(), measured.alpha_deg.max(), 200)
    runs, late = solve([{"alpha": alpha} for alpha in alphas]), measured[measured.alpha_deg >= start]
    for name in loads:
        plot.plot(alphas, runs[name.lower()], **line("lattice"))
        plot.plot(measured.alpha_deg, measured[name], **MEASURED)
    plot.set(title=title, xlabel=ALPHA, ylabel=" and ".join(loads))
    return {name: np.interp(late.alpha_deg, alphas, runs[name.lower()]) - late[name] for name in loads}, runs


def separated_wings(plots):
    measured = pd.read_csv(WINGS / "ostowari_naik_naca4409_AR6.csv", comment="#")
    errors, _ = against(
        plots[0], "Ostowari and Naik", measured, partial(wing, [0, 3, 0], "naca4409", 2.5e5), ("CL", "CD")
    )
    print(f"Ostowari and Naik, past 25°: CL {rms(errors['CL']):.3f} and CD {rms(errors['CD']):.3f} RMS")

    plates = pd.read_csv(WINGS / "ananda2012_flatplate_rect_wings.csv", comment="#").groupby("aspect_ratio")
    errors = [
        against(plots[1], "Ananda's plates", each, partial(wing, [0, ratio / 2, 0], "naca0004", 8e4))[0]["CL"]
        for ratio, each in plates
    ]
    print(f"Ananda's plates, past 25°: CL {rms(np.concatenate(errors)):.3f} RMS")

    measured = pd.read_csv(WINGS / "rml51a26_delta_cl_alpha.csv")
    delta = partial(wing, [1, 0.57735, 0], "naca0006", 6e6, tip_chord=0)
    errors, runs = against(plots[2], "60° delta", measured, delta, start=0)
    print(
        f"Delta: CL {rms(errors['CL']):.3f} RMS, greatest {runs.cl.max():.2f} against {measured.CL.max():.2f}"
    )


def flapped_wing(plot):
    measured = pd.read_csv(WINGS / "tn2080_flap.csv")
    cases = [{"alpha": 0.0, "flap": float(angle)} for angle in measured.flap_deg]
    runs = wing(
        [0, 1.55, 0], "naca0010", 4.7e6, cases, controls='controls = [{ name = "flap", span = [0, 0.484] }]'
    )
    lift = measured.iloc[:, 1]
    print(
        "TN 2080, the flap's lift:",
        ", ".join(f"{each:+.0%}" for each in (runs.cl / lift - 1)[measured.flap_deg > 0]),
    )
    plot.plot(measured.flap_deg, runs.cl, **line("lattice"))
    plot.plot(measured.flap_deg, lift, **MEASURED)
    plot.set(title="TN 2080", xlabel="flap, degrees", ylabel="CL")


if __name__ == "__main__":
    warren_12()
    ellipses()
    figure, plots = panels(2, 3)
    tn_1270(*plots[0, :2])
    flapped_wing(plots[0, 2])
    separated_wings(plots[1])
    save(figure, "validation_wing")
