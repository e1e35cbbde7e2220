import contextlib
import socket
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

ROOT = Path(__file__).parent.parent

WING = """
import math, os, time

def wing(alpha, reynolds):
    with open("calls", "a") as calls:
        calls.write(f"{alpha} {reynolds}\\n")
    time.sleep(float(os.environ.get("WING_SECONDS", 0)))
    if alpha > float(os.environ.get("WING_FAILS_ABOVE", 99)):
        raise RuntimeError("stalled")
    cl = 1.4 * math.sin(0.08 * alpha + 0.2) + 0.02 * math.log(reynolds / 1e5)
    return {"cl": cl, "cd": 0.008 * (1e6 / reynolds) ** 0.2 + 0.02 * cl**4, "cm": -0.05 + 0.001 * alpha}
"""


def wing(alpha, reynolds):
    """The same as WING, for arrays."""
    cl = 1.4 * np.sin(0.08 * alpha + 0.2) + 0.02 * np.log(reynolds / 1e5)
    return {"cl": cl, "cd": 0.008 * (1e6 / reynolds) ** 0.2 + 0.02 * cl**4, "cm": -0.05 + 0.001 * alpha}


def wing_study(sampling='method = "grid"', alpha="{ min = -4, max = 12, points = 9 }", more="", model="rbf"):
    Path("wing.py").write_text(WING)
    Path("study.toml").write_text(f"""
        name = "wing"
        [solver]
        kind = "python"
        function = "wing:wing"
        [envelope]
        alpha = {alpha}
        reynolds = {{ min = 1e5, max = 1e6, points = 3, scale = "log" }}
        [surrogate]
        model = "{model}"
        [sampling]
        {sampling}
        {more}
    """)
    return "study.toml"


def wing_table(alphas=range(-6, 17, 2), reynolds=(1e5, 3e5, 1e6)):
    frame = pd.DataFrame(
        [(a, r) for r in reynolds for a in alphas], columns=["alpha", "reynolds"], dtype=float
    )
    return frame.assign(**wing(frame.alpha, frame.reynolds)).round(6)


def calls():
    return Path("calls").read_text().splitlines() if Path("calls").exists() else []


def stored(folder="wing.aerodb"):
    return pd.read_parquet(f"{folder}/runs") if list(Path(folder).glob("runs/[0-9]*")) else pd.DataFrame()


@contextlib.contextmanager
def started(*words, **options):
    """The command line as a process of its own."""
    arguments = [sys.executable, "-m", "aerodb", *map(str, words)]
    with subprocess.Popen(
        arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited too long"
        time.sleep(0.02)
    return found


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(getattr(process, "pid", process)).status() != psutil.STATUS_ZOMBIE
    return False


def program(name, text):
    path = Path(name).absolute()
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)
    return str(path)


GLIDER = {
    "alpha": (-4, 12),
    "beta": (-8, 8),
    "mach": (0.1, 0.5),
    "p_hat": (-0.08, 0.08),
    "q_hat": (-0.02, 0.02),
    "r_hat": (-0.08, 0.08),
    "aileron": (-15, 15),
    "elevator": (-15, 15),
    "rudder": (-20, 20),
}
LATERAL = ["beta", "p_hat", "r_hat", "aileron", "rudder"]


def glider(alpha, beta, mach, p_hat, q_hat, r_hat, aileron, elevator, rudder):
    """A symmetric aircraft's six coefficients over GLIDER, with the usual couplings."""
    gain = 1 / np.sqrt(1 - mach**2)
    cl = gain * (0.3 + 0.096 * alpha + 8 * q_hat + 0.008 * elevator) * np.cos(np.radians(beta)) ** 2
    croll = gain * (-0.6 * p_hat + 0.008 * aileron - 0.002 * beta) + 0.02 * cl * r_hat
    return {
        "cl": cl,
        "cd": 0.012 + 0.03 * cl**2 + 0.3 * croll**2 + 1e-5 * (rudder - beta) ** 2,
        "cy": -0.005 * beta - 0.003 * rudder + 0.2 * r_hat,
        "croll": croll,
        "cm": 0.03 - 0.008 * alpha - 3e-4 * alpha**2 - gain * (17 * q_hat + 0.03 * elevator),
        "cyaw": 0.001 * beta - cl * p_hat / 8 - 0.05 * r_hat + 0.001 * rudder,
    }


def uiuc_file(name, sweeps):
    """A look-alike of a UIUC .DRG or .LFT file, from the rows at each Reynolds number."""
    header = " alpha /   Cl   /  " + ("Cd   /  Spanwise Cd's >>>" if name.endswith("DRG") else "Cm")
    lines = [
        "Airfoil: X1",
        "Builder: None",
        "Comment: clean",
        "",
        "Number of Reynolds #'s:",
        f"{len(sweeps)}",
    ]
    for reynolds, rows in sweeps.items():
        lines += ["", "Average Reynolds #:", f" {reynolds} ", "Number of angles of attack:", f" {len(rows)} "]
        lines += [header, *(" ".join(f"{value:.4f}" for value in row) for row in rows)]
        lines.append("Tabulated from data in file X1.DAT & reduced using program Q01.00L")
    Path(name).write_text("\n".join([*lines, "", "File x1 created on 01-01-2000 using program FORMAT", ""]))
    return name
