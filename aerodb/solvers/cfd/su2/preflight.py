"""Refuses a template or an envelope that SU2 would get wrong, before any case is run."""

from collections.abc import Sequence
from pathlib import Path

from aerodb.solvers.case_directory.template import Template
from aerodb.solvers.cfd.base import LATERAL
from aerodb.solvers.cfd.conditions import AXES
from aerodb.solvers.cfd.su2.case_setup import MOMENT_ORIGIN, CaseSetup
from aerodb.solvers.cfd.su2.config import Config
from aerodb.solvers.cfd.su2.mesh_file import UNREAD_MESH, MeshHeadings
from aerodb.study.envelope import Case
from aerodb.support.errors import InputError, choices

SOLVERS = ("EULER", "NAVIER_STOKES", "RANS")
# The values that a key may have, of which the first is SU2's default, and why no other will do.
_ALLOWED = {
    "MATH_PROBLEM": (("DIRECT",), "an adjoint run gives no forces"),
    "FIXED_CL_MODE": (("NO",), "it would change the angle of attack"),
    "TIME_DOMAIN": (("NO",), "aerodb runs SU2 only to a steady state"),
    "TIME_MARCHING": (("NO",), "aerodb runs SU2 only to a steady state"),
    "MULTIZONE": (("NO",), "aerodb sets only one zone"),
    "GRID_MOVEMENT": (("NONE",), "the forces would be scaled by another speed"),
    "SYSTEM_MEASUREMENTS": (("SI",), "aerodb writes SI values"),
    "FLUID_MODEL": (("STANDARD_AIR", "IDEAL_GAS"), "aerodb sets the flow of a perfect gas"),
    "FREESTREAM_OPTION": (("TEMPERATURE_FS",), "aerodb sets the temperature and not the density"),
    "VISCOSITY_MODEL": (("SUTHERLAND", "CONSTANT_VISCOSITY"), "aerodb knows no other law"),
}

# For aerodb's own settings. Below this Mach number a compressible solver takes too long to settle.
AIRFOIL_RANGES = {"mach": (0.05, 10.0), "reynolds": (1e4, 1e9)}


def find_config(template: Template) -> Config:
    """Read the one configuration of a template."""
    found = [path for path in template.files if path.suffix.lower() == ".cfg" and len(path.parts) == 1]
    if len(found) != 1:
        listed = f": {', '.join(map(str, found))}" if found else ""
        raise InputError(f"{template.root} has {len(found)} .cfg files{listed}. Keep exactly one in it.")
    return Config(template.text(found[0]), found[0].name)


def check_physics(config: Config) -> None:
    """Refuse a case that is not a steady, compressible flow in a free stream."""
    if config.word("SOLVER") not in SOLVERS:
        setting = config.settings.get("SOLVER", f"{config.name}: SOLVER")
        raise InputError(f"{setting} is {config.word('SOLVER', 'missing')}. Use {', '.join(SOLVERS)}.")
    for key, (allowed, why) in _ALLOWED.items():
        if config.word(key, allowed[0]) not in allowed:
            raise InputError(f"{config.settings[key]} must be {' or '.join(allowed)}, since {why}.")
    for key, cure in (
        ("MARKER_FAR", "Only a far field follows each case's Mach number and angles, so give it one."),
        ("MARKER_MONITORING", "Without it every force is zero, so list the body's markers there."),
    ):
        if not config.words(key):
            raise InputError(f"{config.name} has no {key}. {cure}")
    for key in MOMENT_ORIGIN:
        if len(set(config.words(key))) > 1 and not config.placeholders(key):
            raise InputError(f"{config.settings[key]} differs between markers. Give them all one point.")


def mesh_path(config: Config) -> Path:
    """Give the mesh's path within a case. SU2 adds the suffix of its format."""
    path = Path(next(iter(config.words("MESH_FILENAME")), "mesh"))
    suffix = ".cgns" if config.word("MESH_FORMAT") == "CGNS" else ".su2"
    return path if path.suffix == suffix else path.with_name(path.name + suffix)


def read_mesh(config: Config, template: Template) -> MeshHeadings:
    """Read the headings of the template's mesh. Those of a CGNS file are not known until SU2 has run."""
    path = mesh_path(config)
    if path not in template.files:
        where = config.settings.get("MESH_FILENAME", f"{config.name}: MESH_FILENAME")
        raise InputError(
            f"{where} names {path}, which is not in the template. Make the template a folder, and put the "
            "mesh or a link to it there."
        )
    return MeshHeadings.read(template.root / path) if path.suffix == ".su2" else UNREAD_MESH


def check_markers(config: Config, mesh: MeshHeadings) -> None:
    """Refuse a marker that the mesh lacks. SU2 would exit well, with that part's forces left out."""
    for key in ("MARKER_MONITORING", "MARKER_FAR"):
        for marker in config.words(key):
            if mesh.markers and marker not in mesh.markers:
                raise InputError(
                    f"{config.settings[key]} has '{marker}', which the mesh lacks. "
                    f"{choices(marker, mesh.markers)}"
                )


def template_warnings(config: Config, mesh: MeshHeadings) -> list[str]:
    """Say what a configuration leaves to a default that is seldom meant."""
    warnings = [
        f"{config.name} gives no {key}, so it is {default}."
        for key, default in (("REF_AREA", "1"), ("REF_LENGTH", "1"), (MOMENT_ORIGIN[0], "the mesh's origin"))
        if key not in config
    ]
    if config.number("REF_AREA", 1.0) == 0:
        warnings.append(
            f"{config.settings['REF_AREA']} is 0, so SU2 takes a projection, which is not stored."
        )
    walls = [word for kind in ("EULER", "HEATFLUX", "ISOTHERMAL") for word in config.words(f"MARKER_{kind}")]
    left_out = [
        wall for wall in walls if wall in mesh.markers and wall not in config.words("MARKER_MONITORING")
    ]
    if left_out:
        warnings.append(
            f"MARKER_MONITORING leaves the forces on {', '.join(left_out)} out of the coefficients."
        )
    if config.words("MARKER_SYM") and mesh.dimensions == 3:
        warnings.append(
            "the forces are those of the half that is meshed, so REF_AREA must be that half's area."
        )
    if streams := [key for key in ("MARKER_INLET", "MARKER_SUPERSONIC_INLET") if config.words(key)]:
        warnings.append(
            f"{config.settings[streams[0]]} keeps its own values, and does not follow the free stream."
        )
    return warnings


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
