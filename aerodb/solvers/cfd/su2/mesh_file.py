"""Writes an O-grid in SU2's own mesh format, and reads the outline of such a file."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aerodb.geometry.meshing.ogrid import Faces
from aerodb.support.arrays import Array

MESH_FILE, WALL, FAR_FIELD = "mesh.su2", "airfoil", "farfield"
_LINE, _QUADRILATERAL = 3, 9  # VTK's numbers
_HEADING = re.compile(rb"^[ \t]*(NDIME|MARKER_TAG)[ \t]*=[ \t]*(\S+)", re.MULTILINE)
_CHUNK_BYTES = 1 << 24


def write_su2_mesh(grid: Array, path: Path) -> None:
    """Write a grid ring by ring, so that the wall's points come first."""
    faces = Faces.of(grid)
    with path.open("w") as file:
        file.write(f"NDIME= 2\nNELEM= {len(faces.quads)}\n")
        np.savetxt(file, faces.quads, f"{_QUADRILATERAL} %d %d %d %d")
        file.write(f"NPOIN= {grid.size}\n")
        np.savetxt(file, np.column_stack([grid.real.ravel(), grid.imag.ravel()]), "%.15g")
        file.write("NMARK= 2\n")
        for name, edges in ((WALL, faces.wall), (FAR_FIELD, faces.far)):
            file.write(f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(edges)}\n")
            np.savetxt(file, edges[:, :2], f"{_LINE} %d %d")


def read_o_grid(path: Path) -> Array:
    """Read back the grid that `write_su2_mesh` wrote."""
    lines = path.read_text().splitlines()
    cells = int(lines[1].partition("=")[2])
    points = int(lines[cells + 2].partition("=")[2])
    return (np.loadtxt(lines[cells + 3 : cells + 3 + points]) @ [1, 1j]).reshape(-1, points - cells)


@dataclass(frozen=True)
class MeshHeadings:
    """What a mesh file says of itself."""

    dimensions: int | None
    markers: tuple[str, ...]

    @classmethod
    def read(cls, path: Path) -> "MeshHeadings":
        found: list[tuple[bytes, bytes]] = []
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                found += _HEADING.findall(chunk + file.readline())
        dimensions = [int(value) for key, value in found if key == b"NDIME" and value in (b"2", b"3")]
        markers = tuple(value.decode("latin-1") for key, value in found if key == b"MARKER_TAG")
        return cls(dimensions[0] if dimensions else None, markers)


AIRFOIL_HEADINGS, UNREAD_MESH = MeshHeadings(2, (WALL, FAR_FIELD)), MeshHeadings(None, ())
