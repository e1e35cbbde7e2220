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
