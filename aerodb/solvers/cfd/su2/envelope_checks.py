"""Refuses an envelope that an SU2 case cannot follow."""

from collections.abc import Sequence

from aerodb.solvers.cfd.base import LATERAL
from aerodb.solvers.cfd.conditions import AXES
from aerodb.solvers.cfd.su2.case_setup import CaseSetup
from aerodb.study.envelope import Case
from aerodb.support.errors import InputError

# For aerodb's own settings. Below this Mach number a compressible solver takes too long to settle.
AIRFOIL_RANGES = {"mach": (0.05, 10.0), "reynolds": (1e4, 1e9)}


def check_envelope(setup: CaseSetup, corners: Sequence[Case], outputs: Sequence[str]) -> None:
    """Check the lowest and the highest case, and the outputs that are asked for."""
    _check_reynolds(setup, corners)
    _check_directions(setup, corners, outputs)
    _check_placeholders(setup, corners[0])
    if not setup.options.template:
        for name, (low, high) in AIRFOIL_RANGES.items():
            values = sorted(float(f"{getattr(setup.freestream(case), name):.9g}") for case in corners)
            if (name == "mach" or setup.is_viscous) and not low <= values[0] <= values[-1] <= high:
                raise InputError(
                    f"envelope.{name}: su2 cannot do {values[0]:g} to {values[-1]:g} on an airfoil. "
                    f"Keep it within {low:g} to {high:g}."
                )


def _check_reynolds(setup: CaseSetup, corners: Sequence[Case]) -> None:
    lowest, highest = corners
    if not setup.is_viscous and lowest.get("reynolds") != highest.get("reynolds"):
        raise InputError("envelope.reynolds: changes nothing in the Euler equations. Remove the axis.")
    template = setup.template
    has_own = "REYNOLDS_NUMBER" in template and template.placeholders("REYNOLDS_NUMBER") != ["reynolds"]
    if setup.takes_own_reynolds(lowest) and not has_own:
        raise InputError("envelope.reynolds: viscous flow needs it. Add a value or a range, such as 6e6.")
    if setup.is_viscous and setup.options.airfoil and "altitude" in lowest and not setup.options.chord:
        raise InputError("solver.chord: altitude needs it. Give the airfoil's chord in metres.")


def _check_directions(setup: CaseSetup, corners: Sequence[Case], outputs: Sequence[str]) -> None:
    if setup.template.word("AXISYMMETRIC") == "YES" and any(case["alpha"] for case in corners):
        raise InputError("envelope.alpha: an axisymmetric flow has no angle of attack. Remove it.")
    if not (setup.is_flat or setup.template.words("MARKER_SYM")):
        return
    mesh = "the mesh is 2-D" if setup.is_flat else "the mesh has a plane of symmetry"
    cure = "Remove it." if setup.mesh.dimensions or setup.options.up else "If it is 3-D, give solver.up."
    if any(case["beta"] for case in corners):
        raise InputError(f"envelope.beta: {mesh}, so it has no sideslip. {cure}")
    if lateral := [name for name in outputs if name in LATERAL]:
        raise InputError(f"outputs: {mesh}, so it has no {lateral[0]}. {cure}")


def _check_placeholders(setup: CaseSetup, case: Case) -> None:
    """Refuse an axis of the user's own whose placeholder is in a key that aerodb sets afterwards."""
    for key in setup.changes(case):
        for name in setup.template.placeholders(key):
            if name in case and name not in AXES:
                raise InputError(
                    f"solver.template: {setup.template.settings[key]} is set by aerodb, so the axis {name} "
                    f"would change nothing there. Vary it with one of: {', '.join(AXES)}."
                )
