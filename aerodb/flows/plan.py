"""A study with every part checked, before any work starts."""

from __future__ import annotations

import platform
import re
from dataclasses import dataclass
from pathlib import Path

from aerodb.formats.export import check_export
from aerodb.sampling import make_sampler
from aerodb.sampling.base import Sampler
from aerodb.sampling.region import sobol_points
from aerodb.solvers import make_solver
from aerodb.solvers.base import Solver
from aerodb.storage.manifest import Manifest
from aerodb.study.study import Study, blaming, load_study
from aerodb.surrogates.registry import make_method


@dataclass(frozen=True)
class Plan:
    study: Study
    solver: Solver
    sampler: Sampler
    manifest: Manifest
    folder: Path

    @classmethod
    def of(cls, study: Study, out: Path | None) -> Plan:
        folder = out or Path(re.sub(r"[^\w .+-]|^\.", "_", study.name) + ".aerodb")
        with blaming(study.path):
            solver = make_solver(study.solver, study.envelope, study.outputs, study.folder)
            sampler = make_sampler(study.envelope, study.sampling, study.outputs)
            sampler.sweep_axis = solver.sweep_axis if study.sampling.share_sweeps else None
            sobol_points(study.envelope, 1, 0)
            make_method(study.surrogate)
            setup = {"solver": study.solver, "program": solver.probe(), "identity": solver.identity()}
        named = {axis.name for axis in study.envelope.axes}
        manifest = Manifest(
            name=study.name,
            envelope=study.envelope,
            outputs=study.outputs,
            setup=solver.setup,
            defaults={name: value for name, value in solver.defaults.items() if name not in named},
            surrogate=study.surrogate,
            provenance={
                "study": str(study.path.absolute()),
                "sampling": study.sampling.model_dump(exclude={"constraints", "include"}),
                "platform": f"Python {platform.python_version()} on {platform.system()} {platform.machine()}",
                "setups": {solver.setup: setup},
            },
        )
        for number, export in enumerate(study.exports, 1):
            with blaming(f"{study.path}: export[{number}]"):
                check_export(export, manifest, folder / export.to, folder)
        return cls(study, solver, sampler, manifest, folder)


def load_plan(path: Path, out: Path | None) -> Plan:
    return Plan.of(load_study(path), out)
