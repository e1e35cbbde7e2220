"""The sentences that say what AVL's results leave out."""

from aerodb.geometry.avl.configuration import Geometry
from aerodb.solvers.avl.strips import PLAIN_SECTION

TRANSONIC_MACH = 0.6


def inviscid_caveats(geometry: Geometry) -> list[str]:
    """Say that there is no stall, and where the profile drag comes from."""
    drag = f"a constant {geometry.parasite_drag:g}" if geometry.parasite_drag else "left out"
    if geometry.has_drag_polars:
        drag = f"from the file's CDCL polars, plus a constant {geometry.parasite_drag:g}"
    return [
        f"There is no stall in these numbers: AVL's lift keeps rising with alpha. Profile drag is {drag}. "
        "For both, set section_polars = true in [solver]."
    ]


def section_polar_caveats(geometry: Geometry, parasite_drag: float | None) -> list[str]:
    """Say what the section polars replace and assume. `geometry` still has the file's own drag."""
    caveats = [
        "Profile drag and stall are from NeuralFoil's polars of smooth sections, whose greatest lift tends "
        "to be 10 to 15% high. Past the first section's stall the loads are only a rough estimate."
    ]
    replaced = (
        [f"CDp of {geometry.parasite_drag:g}"] if geometry.parasite_drag and parasite_drag is None else []
    )
    replaced += ["CDCL polars"] if geometry.has_drag_polars else []
    if replaced:
        caveats.append(
            f"The section polars replace the file's {' and '.join(replaced)}, so as not to count drag twice."
        )
    if parasite_drag is None and (geometry.bodies or geometry.parasite_drag):
        caveats.append(
            "Only the lifting surfaces have profile drag. Add the rest with parasite_drag in [solver]."
        )
    plain = [
        repr(surface.name)
        for surface in geometry.surfaces
        if any(each.points is None and not int(each.naca or 0) for each in surface.sections)
    ]
    if plain:
        caveats.append(
            f"Sections that name no airfoil were taken as NACA {PLAIN_SECTION}, in {', '.join(plain)}."
        )
    if any(control.hinge < 0 for section in geometry.sections for control in section.controls.values()):
        caveats.append(
            "The section polars leave out leading-edge controls, so a slat does not delay the stall."
        )
    if any(section.chord_range != (0, 1) for section in geometry.sections):
        caveats.append("A section that uses only part of its airfoil is given the whole airfoil's polar.")
    return caveats


def flow_caveats(geometry: Geometry, highest_mach: float) -> list[str]:
    """Say if the flow may be transonic, or is near the ground."""
    caveats = []
    if highest_mach > TRANSONIC_MACH:
        caveats.append(f"AVL has no shocks or wave drag, so above Mach {TRANSONIC_MACH} it is only a guide.")
    if geometry.z_symmetry:
        plane = "the ground" if geometry.z_symmetry > 0 else "a free surface"
        caveats.append(f"The file's iZsym puts {plane} at z = {geometry.z_plane:g}, in every result.")
    return caveats
