"""Writes an O-grid as an OpenFOAM polyMesh."""

from pathlib import Path

import numpy as np

from aerodb.geometry.meshing.ogrid import Faces
from aerodb.solvers.cfd.openfoam.output import header
from aerodb.support.arrays import Array


def write_polymesh(grid: Array, folder: Path) -> None:
    """Write the grid in the x-y plane, one cell and 1 m deep."""
    faces, count = Faces.of(grid), grid.size
    edges = np.vstack([faces.inner[:, :3], faces.wall, faces.far])
    sides = np.column_stack([edges[:, 0], edges[:, 1], edges[:, 1] + count, edges[:, 0] + count])
    cells = np.arange(len(faces.quads))
    patches, start = [], len(faces.inner)
    for name, kind, size in (
        ("airfoil", "wall", len(faces.wall)),
        ("farfield", "patch", len(faces.far)),
        ("sides", "empty", 2 * len(cells)),
    ):
        patches.append(f"{name} {{ type {kind}; nFaces {size}; startFace {start}; }}")
        start += size
    lists = {
        ("points", "vectorField"): [
            f"({z.real:.10g} {z.imag:.10g} {depth})" for depth in (0, 1) for z in grid.ravel()
        ],
        ("faces", "faceList"): [
            "4({} {} {} {})".format(*face)
            for face in np.vstack([sides, faces.quads[:, ::-1], faces.quads + count])
        ],
        ("owner", "labelList"): list(map(str, np.r_[edges[:, 2], cells, cells])),
        ("neighbour", "labelList"): list(map(str, faces.inner[:, 3])),
        ("boundary", "polyBoundaryMesh"): patches,
    }
    folder.mkdir(parents=True, exist_ok=True)
    for (name, kind), items in lists.items():
        (folder / name).write_text(f"{header(kind, name)}{len(items)}\n(\n" + "\n".join(items) + "\n)\n")
