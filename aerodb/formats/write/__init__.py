"""The export formats by name."""

from aerodb.formats.write import daveml, general, jsbsim, rotor
from aerodb.formats.write.base import Format

FORMATS = {
    "csv": Format(general.write_csv, (".csv",)),
    "pivot": Format(general.write_pivot),
    "parquet": Format(general.write_parquet, (".parquet", ".pq")),
    "netcdf": Format(general.write_netcdf, (".nc", ".nc4")),
    "mat": Format(general.write_mat, (".mat",)),
    "jsbsim": Format(jsbsim.write, (".xml",), axes=tuple(jsbsim.PROPERTIES)),
    "daveml": Format(daveml.write, (".dml", ".daveml")),
    "c81": Format(
        rotor.write_c81,
        (".c81",),
        ("alpha", "mach"),
        ("cl", "cd", "cm"),
        ("mach",),
        rotor.MOST_C81_BREAKPOINTS,
    ),
    "aerodyn": Format(rotor.write_aerodyn, (".dat",), ("alpha", "reynolds"), ("cl", "cd"), ("reynolds",)),
}
