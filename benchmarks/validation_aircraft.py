"""Whole aircraft against their measurements: the lattice, AVL and AeroSandbox's AeroBuildup.

The Ultra Stick 25e and the F-16 were held aside, and guided no choice of method.
"""

from dataclasses import dataclass, field

import aerosandbox as asb
import numpy as np
import pandas as pd
import scipy.io
from avl import AIRCRAFT, solved
from validation_plots import ALPHA, MEASURED, line, panels, save
from work import ROOT

from aerodb.geometry.vehicle.shape import read_vehicle

VEHICLES = ROOT / "benchmarks/vehicles"
RADIAN = np.degrees(1)


@dataclass
class Measured:
    file: str
    speed: float
    alpha: float  # of the derivatives, which are in body axes and per radian
    figures: dict
    options: dict = field(default_factory=dict)


def gear(area, at):
    return {"drag": [{"name": "gear", "area": area, "at": at}]}


# The gear's drag areas are sums of each wheel's and strut's frontal area times a handbook's coefficient.
FLEET = {
    # The tunnel tables of NASA's FASER, as the University of Minnesota gives them.
    "Ultra Stick 120": Measured(
        str(VEHICLES / "us120.toml"), 23, 2,
        {"CLα": 4.42, "Cmα": -0.35, "CYβ": -0.374, "Clβ": -0.044, "Cnβ": 0.053, "Clp": -0.387, "Cmq": -7.85,
         "Cnr": -0.121, "least CD": 0.037, "CL max": 1.01, "CL, flap 30°": 0.224, "Cm, elevator -10°": 0.132,
         "Cm, elevator 20°": -0.202, "Cl, aileron 5°": 0.0155, "Cn, rudder 20°": -0.0136},
        gear(0.007, [0.25, 0, -0.2]),
    ),
    # Teper's (1969) derivatives.
    "Navion": Measured(
        str(VEHICLES / "navion.toml"), 53.7, 0,
        {"CLα": 4.44, "Cmα": -0.683, "CYβ": -0.564, "Clβ": -0.074, "Cnβ": 0.071, "Clp": -0.41, "Cmq": -9.96,
         "Cnr": -0.125, "Cm, elevator -10°": 0.161, "Cn, rudder 5°": -0.0063},
    ),
    # The University of Minnesota's model, which it identified from flights.
    "Ultra Stick 25e": Measured(
        str(AIRCRAFT / "planes/UltraStick25e.xml"), 19, 2,
        {"CLα": 4.58, "Cmα": -0.723, "CYβ": -0.489, "Clβ": -0.0545, "Cnβ": 0.0723, "Clp": -0.45,
         "Cmq": -13.57, "Cnr": -0.183, "least CD": 0.0434},
        gear(0.003, [0.2, 0, -0.13]) | {"reference": (0.3097, 1.27, 0.25, (0.2175, 0, 0.046))},
    ),
    # The tunnel tables of Nguyen and others (1979).
    "F-16": Measured(
        str(VEHICLES / "f16.toml"), 60, 5,
        {"CLα": 3.6, "Cmα": 0.046, "CYβ": -1.146, "Clβ": -0.138, "Cnβ": 0.218, "Clp": -0.42, "Cmq": -5.26,
         "Cnr": -0.386},
    ),
}  # fmt: skip


def of_aerodb(aircraft, kind):
    """Give a function from columns of axes to a frame of the six loads."""
    options = {"reference": aircraft.options.get("reference")}
    if kind == "lattice":
        options |= aircraft.options | {"speed": aircraft.speed}
    return lambda **axes: solved(aircraft.file, _cases(axes), kind=kind, **options)[0]


def of_aerobuildup(aircraft):
    shape = read_vehicle(AIRCRAFT / aircraft.file, AIRCRAFT)
    geometry, metres = shape.nominal, shape.metres
    own = geometry.area * metres**2, geometry.span * metres, geometry.chord * metres
    area, span, chord, point = aircraft.options.get(
        "reference", (*own, np.multiply(geometry.moment_point, metres))
    )
    extra = sum(each["area"] for each in aircraft.options.get("drag", ())) / area

    def section(each, following, case):
        hinged = [control for name, control in each.controls.items() if name in following.controls]
        controls = [
            # Its left aileron follows the right one, which goes up.
            asb.ControlSurface(c.name, c.name != "aileron", case.get(c.name, 0) * c.gain, c.hinge)
            for c in hinged
        ]
        foil, place = asb.Airfoil("section", each.points), np.multiply(each.leading_edge, metres)
        return asb.WingXSec(place, each.chord * metres, each.incidence, foil, controls)

    def loads(case):
        wings = [
            asb.Wing(
                xsecs=[section(*pair, case) for pair in zip(s.sections, [*s.sections[1:], s.sections[0]])],
                symmetric=s.mirror_y is not None,
            )
            for s in geometry.surfaces
        ]
        bodies = [
            asb.Fuselage(
                xsecs=[asb.FuselageXSec([x, 0, z], width=2 * w, height=2 * h) for x, w, h, z in rows]
            )
            for rows in (body.sections * metres + 1e-9 for body in geometry.bodies)
        ]
        plane = asb.Airplane(
            xyz_ref=point, wings=wings, fuselages=bodies, s_ref=area, b_ref=span, c_ref=chord
        )
        rates = [
            2 * aircraft.speed * case.get(f"{name}_hat", 0) / size
            for name, size in zip("pqr", (span, chord, span))
        ]
        flight = asb.OperatingPoint(
            asb.Atmosphere(), aircraft.speed, case["alpha"], case.get("beta", 0), *rates
        )
        found = asb.AeroBuildup(plane, flight).run()
        names = {"cl": "CL", "cd": "CD", "cy": "CY", "croll": "Cl", "cm": "Cm", "cyaw": "Cn"}
        return {
            ours: float(np.ravel(found[theirs])[0]) + extra * (ours == "cd") for ours, theirs in names.items()
        }

    return lambda **axes: pd.DataFrame(map(loads, _cases(axes)))


def _cases(axes):
    return (
        pd.DataFrame(dict(zip(axes, np.broadcast_arrays(*map(np.atleast_1d, axes.values())))))
        .astype(float)
        .to_dict("records")
    )


def figure_of(name, loads, alpha):
    def change(axis, step):
        return (
            loads(alpha=alpha, **{axis: [0, step]})[["cl", "cd", "cy", "croll", "cm", "cyaw"]].diff().iloc[1]
        )

    output = {"CL": "cl", "CY": "cy", "Cl": "croll", "Cm": "cm", "Cn": "cyaw"}.get(name[:2])
    if name == "least CD":
        return loads(alpha=np.arange(-4, 5)).cd.min()
    if name == "CL max":
        lift = loads(alpha=np.arange(10, 24, 0.5)).cl
        return lift.max() if lift.idxmax() < len(lift) - 1 else np.nan
    if "," in name:
        _, control, angle = name.rstrip("°").split()
        return change(control, float(angle))[output]
    if name[2] == "α":
        return loads(alpha=[alpha - 5, alpha + 5])[output].diff()[1] / 10 * RADIAN
    if name[2] == "β":  # The side force is turned from wind axes to body axes.
        return change("beta", 5)[output] / 5 * RADIAN - (output == "cy") * loads(alpha=alpha).cd[0]
    step = 0.005 if name[2] == "q" else 0.02
    return change(f"{name[2]}_hat", step)[output] / step


def compare(title, aircraft):
    methods = {kind: of_aerodb(aircraft, kind) for kind in ("lattice", "avl")} | {
        "aerobuildup": of_aerobuildup(aircraft)
    }
    found = pd.DataFrame(
        {
            kind: {name: figure_of(name, loads, aircraft.alpha) for name in aircraft.figures}
            for kind, loads in methods.items()
        }
    )
    truth = pd.Series(aircraft.figures)
    errors = found.div(truth, axis=0) - 1
    margin = -found.loc["Cmα"] / found.loc["CLα"] + truth["Cmα"] / truth["CLα"]
    errors = errors.rename({"Cmα": "neutral point"})
    errors.loc["neutral point"] = margin
    print(f"\n{title}. The neutral point's error is in chords.")
    print(errors.to_string(float_format="{:+.0%}".format, na_rep="none"))
    return methods


def plot_ultra_stick(methods):
    table = scipy.io.loadmat(AIRCRAFT / "us120/UltraStick120_Aero.mat", simplify_cells=True)["C6_bas"]
    level, alphas = table["data"][:, np.abs(table["beta"]).argmin()], np.arange(-5, 43.0)
    figure, plots = panels(1, 3)
    for kind, loads in methods.items():
        found = loads(alpha=alphas)
        for plot, name in zip(plots, ("cl", "cd", "cm")):
            plot.plot(alphas, found[name], **line(kind))
    for plot, (label, column, limits) in zip(
        plots, (("CL", 2, (-0.5, 1.7)), ("CD", 0, (0, 0.9)), ("Cm", 4, (-0.8, 0.2)))
    ):
        plot.plot(table["alpha"], level[:, column], label="tunnel", **MEASURED)
        plot.set(xlabel=ALPHA, ylabel=label, ylim=limits)
    save(figure, "validation_aircraft")
    flapped = methods["lattice"](alpha=np.arange(10, 24, 0.5), flap=30).cl.max()
    print(f"With 30° of flap, the lattice's CL max is {flapped:.2f}, and the tunnel's 1.15.")


if __name__ == "__main__":
    for title, aircraft in FLEET.items():
        methods = compare(title, aircraft)
        if title == "Ultra Stick 120":
            plot_ultra_stick(methods)
