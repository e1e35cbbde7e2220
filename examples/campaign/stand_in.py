"""Stands in for a CFD code, with made-up numbers and the usual troubles.

It diverges at Mach 1.2 and 16 degrees unless the CFL number is lowered, settles slowly at 12 degrees there,
and converges to a wrong answer at Mach 2 and 8 degrees.
"""

import math
from pathlib import Path

settings = dict(line.split(" = ") for line in Path("flow.in").read_text().splitlines())
mach, alpha, cfl, steps = (float(settings[name]) for name in ("mach", "alpha", "cfl", "iterations"))

angle = math.radians(alpha)
normal = (9 + 6 / mach) * math.sin(angle) + 12 * math.sin(angle) ** 2
normal *= 0.8 if (mach, alpha) == (2, 8) else 1
loads = 0.25 + 0.35 / mach + 0.2 * angle**2, normal, -normal * (0.5 + 0.4 / mach)
decay = {(1.2, 12): 150, (1.2, 16): -20 if cfl > 20 else 15}.get((mach, alpha), 15)

history = Path("history.csv")
lines = history.read_text().splitlines() if history.exists() else ["step,residual,CA,CN,Cm"]
for step in range(len(lines), len(lines) + int(steps)):
    residual = math.exp(-step / decay)
    lines.append(",".join(f"{value:.7g}" for value in (step, residual, *(x * (1 - residual) for x in loads))))
history.write_text("\n".join(lines) + "\n")
print(f"{len(lines) - 1} steps at CFL {cfl:g}")
