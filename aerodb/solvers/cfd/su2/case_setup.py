"""Works out the configuration of each case from the template and the study."""

from dataclasses import dataclass, replace

from aerodb.aero.atmosphere import SEA_LEVEL_PRESSURE, SEA_LEVEL_TEMPERATURE, Gas
from aerodb.aero.reference import Reference
from aerodb.solvers.case_directory.template import fill_placeholders
from aerodb.solvers.cfd.conditions import Y_UP, Z_UP, Freestream
from aerodb.solvers.cfd.su2 import output
from aerodb.solvers.cfd.su2.config import Changes, Config
from aerodb.solvers.cfd.su2.forces import su2_angles
from aerodb.solvers.cfd.su2.mesh_file import MESH_FILE, MeshHeadings
from aerodb.solvers.cfd.su2.options import Su2Options
from aerodb.solvers.cfd.su2.schemes import airfoil_scheme
from aerodb.study.envelope import Case
from aerodb.support.arrays import Array

SU2_AIR_CONSTANT = 287.058
# The free stream is worked out from the template, so its own placeholders there take these values first.
_STAND_INS = {"temperature": SEA_LEVEL_TEMPERATURE, "pressure": SEA_LEVEL_PRESSURE} | dict.fromkeys(
    ("mach", "speed", "density", "reynolds"), 1.0
)

MOMENT_ORIGIN = tuple(f"REF_ORIGIN_MOMENT_{axis}" for axis in "XYZ")


@dataclass(frozen=True)
class CaseSetup:
    """A template's configuration, with the options and the mesh that it is run with."""

    template: Config
    options: Su2Options
    mesh: MeshHeadings

    @property
    def is_viscous(self) -> bool:
        if self.options.template:
            return self.template.word("SOLVER") != "EULER"
        return self.options.physics == "rans"

    @property
    def is_flat(self) -> bool:
        """Whether the mesh is 2-D. One that cannot be read beforehand is, unless `up` is given."""
        return self.mesh.dimensions == 2 if self.mesh.dimensions else self.options.up is None

    @property
    def measures_a_part(self) -> bool:
        """Whether some wall is left out of the forces. Its flow can then push the others forward."""
        words = self.template.words
        walls = {*words("MARKER_EULER"), *words("MARKER_HEATFLUX")[::2], *words("MARKER_ISOTHERMAL")[::2]}
        return not walls <= set(words("MARKER_MONITORING"))

    @property
    def up(self) -> Array:
        return Y_UP if self.is_flat or self.options.up == "y" else Z_UP

    def filled(self, case: Case) -> Config:
        """Give the template with a case's placeholders filled, before its flow is set."""
        return Config(fill_placeholders(self.template.text, _STAND_INS | case), self.template.name)

    def freestream(self, case: Case) -> Freestream:
        config = self.filled(case)
        length = config.number("REF_LENGTH", 1.0)
        if self.takes_own_reynolds(case):
            per_metre = config.number("REYNOLDS_NUMBER", 0.0) / config.number("REYNOLDS_LENGTH", 1.0)
            case = {**case, "reynolds": per_metre * length}
        temperature = self.options.temperature or config.number(
            "FREESTREAM_TEMPERATURE", SEA_LEVEL_TEMPERATURE
        )
        pressure = config.number("FREESTREAM_PRESSURE", SEA_LEVEL_PRESSURE)
        return Freestream.of(case, _gas(config), self.options.chord or length, temperature, pressure)

    def takes_own_reynolds(self, case: Case) -> bool:
        """Say whether the density comes from the template's REYNOLDS_NUMBER, and not from the case."""
        is_from_reynolds = self.template.word("INIT_OPTION", "REYNOLDS") == "REYNOLDS"
        return self.is_viscous and is_from_reynolds and not {"reynolds", "altitude"} & case.keys()

    def changes(self, case: Case) -> Changes:
        """Give the keys that aerodb sets for a case."""
        config, stream = self.filled(case), self.freestream(case)
        aoa, sideslip = su2_angles(case, self.up, self.is_flat)
        changes: dict[str, str | float] = {"MACH_NUMBER": stream.mach, "AOA": aoa, "SIDESLIP_ANGLE": sideslip}
        if self.options.temperature or "altitude" in case:
            changes["FREESTREAM_TEMPERATURE"] = stream.temperature
        if self.is_viscous and {"reynolds", "altitude"} & case.keys():
            changes["INIT_OPTION"], changes["REYNOLDS_NUMBER"] = "REYNOLDS", stream.reynolds
            changes["REYNOLDS_LENGTH"] = config.number("REF_LENGTH", 1.0)
        elif "altitude" in case:
            changes["FREESTREAM_PRESSURE"] = stream.pressure
        if not self.options.template:
            changes |= airfoil_scheme(self.options.physics, stream.mach)
        if self.options.airfoil:
            changes["MESH_FILENAME"], changes["MESH_FORMAT"] = MESH_FILE, "SU2"
        if self.options.iterations:
            changes["INNER_ITER" if "INNER_ITER" in config else "ITER"] = self.options.iterations
        files = output.file_settings(config, with_wall=bool(self.options.airfoil))
        return {**changes, **files}

    def reference(self, case: Case, varying: list[str]) -> Reference:
        """Give the template's reference values. One that varies with an axis is not known."""
        config = self.filled(case)

        def fixed(key: str, default: float) -> float | None:
            is_varied = set(self.template.placeholders(key)) & set(varying)
            return None if is_varied else config.number(key, default)

        x, y, z = (fixed(key, 0.0) for key in MOMENT_ORIGIN)
        point = None
        if x is not None and y is not None and z is not None:
            point = (x, y, z) if self.up is Z_UP else (x, 0.0 - z, y)
        chord = fixed("REF_LENGTH", 1.0)
        span = None if self.is_flat else self.options.span or chord
        return Reference(fixed("REF_AREA", 1.0) or None, span, chord, point)


def _gas(config: Config) -> Gas:
    """Give the gas of a configuration, with SU2's defaults."""
    gas = Gas(SU2_AIR_CONSTANT)
    if config.word("FLUID_MODEL") == "IDEAL_GAS":
        gas = Gas(config.number("GAS_CONSTANT", SU2_AIR_CONSTANT), config.number("GAMMA_VALUE", 1.4))
    if config.word("VISCOSITY_MODEL") == "CONSTANT_VISCOSITY":
        return replace(gas, fixed_viscosity=config.number("MU_CONSTANT", 1.716e-5))
    temperature, constant = config.number("MU_T_REF", 273.15), config.number("SUTHERLAND_CONSTANT", 110.4)
    factor = config.number("MU_REF", 1.716e-5) * (temperature + constant) / temperature**1.5
    return replace(gas, sutherland=(factor, constant))
