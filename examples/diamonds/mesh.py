"""Writes system/blockMeshDict for two diamond airfoils. With no offset, for one alone.

The blocks are laid out for an offset of 0.75 m and the gap is sheared to the true one. Block edges through
the true corners would make sliver cells at some offsets, and a jump in the forces.
"""

import sys
from itertools import pairwise
from pathlib import Path

SLOPE, GAP, NOMINAL, FAR = 0.176, 0.5, 0.75, 10
OUTER_CELLS, OUTER_GROWTH = 10, 50

offset = float(sys.argv[1]) if len(sys.argv) > 1 else None
cell = 1 / 16  # metres, near the airfoils
# The leading edge of the airfoil on each line, and its patch. Forces are taken on the patch `airfoil`.
diamonds = {0: (0, "airfoil")} if offset is None else {0: (0, "front"), GAP: (NOMINAL, "airfoil")}
columns = [-FAR, -0.25, 0, 0.5, 0.75, 1, 1.25, 1.75, 2, FAR]
lines = [-FAR, -GAP, 0, GAP, 2 * GAP, FAR]
if offset is None:  # One alone is cheap enough to resolve well.
    cell, columns, lines = 1 / 80, [-FAR, -0.05, 0, 0.5, 1, 1.1, FAR], [-FAR, -0.2, 0, 0.2, FAR]
vertices, blocks, patches = {}, [], {"inlet": [], "open": [], "airfoil": [], "front": []}


def vertex(x, y, side, depth):
    """`side` is 1 above a line and -1 below it. They are one vertex except along an airfoil."""
    thickness = SLOPE * max(0, 0.5 - abs(x - diamonds[y][0] - 0.5)) if y in diamonds else 0
    shear = offset - NOMINAL if offset is not None and y >= GAP and abs(x) < FAR else 0
    return vertices.setdefault((x + shear, y + side * thickness, depth), len(vertices))


def division(start, end):
    if max(abs(start), abs(end)) == FAR:
        return OUTER_CELLS, OUTER_GROWTH if end == FAR else 1 / OUTER_GROWTH
    return round((end - start) / cell), 1


for bottom, top in pairwise(lines):
    for left, right in pairwise(columns):
        corners = [(left, bottom, 1), (right, bottom, 1), (right, top, -1), (left, top, -1)]
        near, far = ([vertex(*corner, depth) for corner in corners] for depth in (0, 1))
        (across, x_growth), (up, y_growth) = division(left, right), division(bottom, top)
        hexahedron = " ".join(map(str, near + far))
        blocks.append(f"hex ({hexahedron}) ({across} {up} 1) simpleGrading ({x_growth} {y_growth} 1)")
        for edge, at in enumerate([bottom, right, top, left]):
            face = f"({near[edge]} {near[(edge + 1) % 4]} {far[(edge + 1) % 4]} {far[edge]})"
            if abs(at) == FAR:
                patches["inlet" if edge == 3 else "open"].append(face)
            elif edge % 2 == 0 and at in diamonds and diamonds[at][0] <= left < diamonds[at][0] + 1:
                patches[diamonds[at][1]].append(face)

points = "\n".join(f"({x} {y} {z})" for x, y, z in vertices)
boundary = "\n".join(
    f"{name} {{ type {'patch' if name in ('inlet', 'open') else 'wall'}; faces ({' '.join(faces)}); }}"
    for name, faces in patches.items()
    if faces
)
cells = "\n".join(blocks)
Path(
    "system/blockMeshDict"
).write_text(f"""FoamFile {{ version 2.0; format ascii; class dictionary; object blockMeshDict; }}
vertices ({points});
blocks ({cells});
boundary ({boundary});
defaultPatch {{ name sides; type empty; }}
""")
