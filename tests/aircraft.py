"""The sample aircraft, databases of them built without Prefect, and AVL itself as an oracle."""

import json
import subprocess
import sys
from pathlib import Path

from aerodb.campaign.build import build_study
from aerodb.campaign.run_options import RunOptions
from tests import needs

FILES = {
    "bd": "bd/bd.avl",
    "supra": "supra/geom_files/supra.avl",
    "b737": "b737/b737.avl",
    "warren12": "warren12/warren12.avl",
    "tn1270": "tn1270/tn1270.avl",
}
CONTROLS = {"bd": ["elevator", "rudder"], "supra": ["aileron", "elevator", "rudder"]}
CONTROLS["b737"] = CONTROLS["supra"]


def geometry_file(samples, name):
    return samples / "aircraft" / FILES[name]


def aircraft_study(samples, name, budget=120):
    """A study of a sample aircraft in all its flight axes, with its mass file if it has one."""
    path = geometry_file(samples, name)
    mass = path.with_suffix(".mass")
    limits = {"beta": 8, "p_hat": 0.08, "q_hat": 0.02, "r_hat": 0.08} | dict.fromkeys(CONTROLS[name], 15)
    envelope = {axis: {"min": -limit, "max": limit, "points": 5} for axis, limit in limits.items()}
    return {
        "name": name,
        "solver": {"kind": "avl", "geometry": str(path)} | ({"mass": str(mass)} if mass.exists() else {}),
        "envelope": {"alpha": {"min": -4, "max": 10, "points": 8}, **envelope},
        "sampling": {"method": "sobol", "budget": budget},
    }


def build_database(study, folder):
    """Build a study's database in this process, without Prefect."""
    return build_study(study, Path(folder), RunOptions())


def ask_avl(geometry, cases, *, mass=None, about_cg=False, apparent_mass=False):
    """Ask AVL itself about each case, with none of aerodb's code in between.

    A case gives any of alpha, beta, mach, the body rates and the controls. With `"trim": "elevator"` that
    control zeroes Cm, and with `"cl"` alpha is found. With `"speed"` in m/s and a mass file the modes are
    found too, at any `"density"` and `"elevation"`. Moments are about the file's point unless `about_cg`.

    Each answer has aerodb's six outputs, `alpha`, `controls`, and under AVL's own names `totals`,
    `stability` (stability axes, per radian), `body`, `control` (per degree), `mass`, and any `roots`.
    """
    needs.avl()
    request = {
        "mass": mass and str(Path(mass).absolute()),
        "about_cg": about_cg,
        "apparent_mass": apparent_mass,
    }
    done = subprocess.run(
        [sys.executable, "-P", Path(__file__).with_name("avl_oracle.py")],
        input=json.dumps({**request, "geometry": Path(geometry).name, "cases": cases}),
        cwd=Path(geometry).parent,
        capture_output=True,
        text=True,
    )
    assert "ANSWERS" in done.stdout, done.stdout[-2000:] + done.stderr[-2000:]
    answers = json.loads(done.stdout.split("ANSWERS")[1].splitlines()[0])
    return [answer | {"roots": [complex(*root) for root in answer["roots"]]} for answer in answers]
