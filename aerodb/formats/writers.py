"""The export formats by name."""

from aerodb.aero.quantities import Frame
from aerodb.formats import aerodyn, c81, daveml, delimited, hawc2, jsbsim, matlab, netcdf, parquet
from aerodb.formats.base import Holds, Writer
from aerodb.formats.codegen import c99, fmu
from aerodb.formats.plugins import plugins_that
from aerodb.study.study import AIRCRAFT_FORMAT

WRITERS = {
    "csv": Writer(delimited.write_csv, (".csv",), keeps_sources=True),
    "pivot": Writer(delimited.write_pivot, leaves_signs=False),
    "parquet": Writer(parquet.write, (".parquet", ".pq"), keeps_sources=True),
    "netcdf": Writer(netcdf.write, (".nc", ".nc4"), adds_tables=True, keeps_sources=True),
    "mat": Writer(matlab.write, (".mat",), adds_tables=True, keeps_sources=True),
    "jsbsim": Writer(
        jsbsim.write,
        (".xml",),
        adapt=jsbsim.adapt,
        holds=Holds.VEHICLE_LOADS,
        frames=(Frame.WIND, Frame.BODY),
        axes=tuple(jsbsim.PROPERTIES),
        adds_tables=True,
        signed_angles=True,
    ),
    "daveml": Writer(daveml.write, (".dml", ".daveml"), signed_angles=True, adds_tables=True),
    "c": Writer(
        c99.write_source,
        (".c",),
        beside={".h": c99.write_header},
        for_file=c99.for_file,
        adds_tables=True,
        max_values=c99.MAX_C_VALUES,
    ),
    "fmu": Writer(fmu.write, (".fmu",), for_file=fmu.for_file, adds_tables=True, max_values=c99.MAX_C_VALUES),
    "c81": Writer(
        c81.write,
        (".c81",),
        adapt=c81.adapt,
        holds=Holds.SECTION_LOADS,
        frames=(Frame.WIND,),
        axes=("alpha", "mach"),
        needs=("cl", "cd", "cm"),
        states=("mach",),
        signed_angles=True,
        max_breakpoints=c81.MAX_C81_BREAKPOINTS,
    ),
    "aerodyn": Writer(
        aerodyn.write,
        (".dat",),
        adapt=aerodyn.adapt,
        holds=Holds.SECTION_LOADS,
        frames=(Frame.WIND,),
        axes=("alpha", "reynolds", "user_property"),
        needs=("cl", "cd"),
        states=("reynolds",),
        log_axes=("reynolds",),
        signed_angles=True,
        states_thickness=True,
    ),
    "hawc2": Writer(
        hawc2.write,
        (".pc",),
        adapt=hawc2.adapt,
        holds=Holds.SECTION_LOADS,
        frames=(Frame.WIND,),
        axes=("alpha", "thickness"),
        needs=("cl", "cd"),
        signed_angles=True,
        states_thickness=True,
    ),
}


def known_writers(asked: str | None = None) -> dict[str, Writer]:
    """Give aerodb's own writers and then the plug-ins'. A broken one is an error if it is `asked` for."""
    plugins = plugins_that("write", [*WRITERS, AIRCRAFT_FORMAT], asked)
    return WRITERS | {name: plugin.writer for name, plugin in plugins.items()}
