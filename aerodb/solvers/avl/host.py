"""Run as a script: loads one geometry into OptVL, and prints the forces for each case that it reads.

OptVL is under the GPL, and its Fortran may end the process with status 0, so aerodb never imports it.
"""

import json
import os
import sys
from types import SimpleNamespace
from typing import Any

VARIABLES = {
    "alpha": "alpha",
    "beta": "beta",
    "p_hat": "roll rate",
    "q_hat": "pitch rate",
    "r_hat": "yaw rate",
}


def load(path: str) -> Any:
    from optvl import MExt, OVLSolver, libavl

    # OptVL would load a copy of its library from the temporary folder, which fails unless that is /tmp.
    # The copy only keeps two solvers apart, and this process has one.
    MExt.MExt = lambda *_, **__: SimpleNamespace(_module=libavl)
    avl = OVLSolver(geo_file=path)
    avl.set_avl_fort_arr("CASE_L", "LSA_RATES", False)  # Rates are then about the body axes.
    return avl


def solve(avl: Any, request: dict[str, Any]) -> dict[str, Any]:
    # To set the Mach number, even to the same value, makes AVL build and factor its matrix again.
    if request["mach"] != avl.get_parameter("Mach"):
        avl.set_parameter("Mach", request["mach"])
    for name, variable in VARIABLES.items():
        avl.set_variable(variable, request[name])
    for name in avl.get_control_names():  # The deck calls them c1, c2 and so on.
        avl.set_control_deflection(name, request["controls"][int(name[1:]) - 1])
    avl.execute_run()
    totals = avl.get_total_forces()
    return {
        "solved": bool(avl.get_avl_fort_arr("CASE_L", "LSOL")),
        "force": [totals[name] for name in ("CX", "CY", "CZ")],
        "moment": [totals[name] for name in ("Cl", "Cm", "Cn")],
    }


def main() -> None:
    mark, path = sys.argv[1:]
    # AVL must not read our requests if it ever prompts.
    requests = os.fdopen(os.dup(0))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    avl = load(path)
    os.chdir("/")  # The deck's folder is about to be removed.
    for line in requests:
        request = json.loads(line)
        value = solve(avl, request) if request else int(avl.get_mesh_size())
        sys.stdout.write(f"\n{mark}{json.dumps({'value': value})}\n")
        sys.stdout.flush()


if __name__ == "__main__":
    main()
