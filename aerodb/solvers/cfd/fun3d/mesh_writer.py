"""Writes an O-grid as AFLR3 text, with FUN3D's map of boundaries."""

from pathlib import Path

import numpy as np

from aerodb.geometry.meshing.ogrid import Faces
from aerodb.support.arrays import Array

SLIP, NO_SLIP = 3000, 4000  # FUN3D's numbers for a wall


def write_ugrid(grid: Array, path: Path, is_viscous: bool = False) -> None:
    """Write the grid in the x-z plane, one cell and 1 unit deep. Faces point into the flow."""
    faces, count = Faces.of(grid), grid.size
    near, far = faces.quads + 1, faces.quads + 1 + count
    walls = [np.c_[e[:, 1], e[:, 0], e[:, 0] + count, e[:, 1] + count] + 1 for e in (faces.wall, faces.far)]
    patches = [*walls, near, far[:, ::-1]]
    with path.open("w") as file:
        file.write(f"{2 * count} 0 {sum(map(len, patches))} 0 0 0 {len(near)}\n")
        np.savetxt(file, [(z.real, span, z.imag) for span in (1, 0) for z in grid.ravel()], "%.12g")
        np.savetxt(file, np.vstack(patches), "%d")
        np.savetxt(file, np.repeat([1, 2, 3, 4], list(map(len, patches))), "%d")
        np.savetxt(file, np.c_[near, far], "%d")
    wall = NO_SLIP if is_viscous else SLIP
    path.with_suffix(".mapbc").write_text(f"4\n1 {wall} airfoil\n2 5000 farfield\n3 6662 side\n4 6662 side\n")
