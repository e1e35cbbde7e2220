from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from aerodb.formats.tabular.sheet import ReadOptions
from aerodb.importing.reading import read_results
from aerodb.support.advice import Interface, advising
from tests.support import wing_table

CLEAN = wing_table(range(-4, 9, 4), (1e5, 5e5))
TEXT = CLEAN.to_csv(index=False)
HEADER, BODY = TEXT.split("\n", 1)


def read(path, inputs=None, outputs=None, **options):
    options = ReadOptions(inputs=inputs or {}, outputs=outputs or {}, **options)
    with advising(Interface.COMMAND_LINE):
        return read_results(Path(path), str(path), options).frame


def written(content, name="t.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


# Rows, the point to look at, and what the file gives there.
POLARS = {
    "aerodyn/FASTIn_AD15_arf_multitabs.dat": (
        47,
        {"reynolds": 6e4, "alpha": 0},
        {"cl": 0.2431, "cd": 0.0398},
    ),
    "aerodyn/FASTIn_AD15_arfl0.dat": (11, {"reynolds": 3e5, "alpha": 0}, {"cl": 0.2, "cd": 0.01}),
    "airfoiltools/xf-clarky-il-500000.csv": (
        106,
        {"reynolds": 5e5, "mach": 0, "ncrit": 9, "alpha": 17},
        {"cl": 1.351, "cd": 0.09382, "cm": -0.0358},
    ),
    "c81/NACA63A012.C81": (None, {"alpha": 7.58, "mach": 0}, {"cl": 0.764, "cd": None}),
    "c81/mbdyn_naca0012.c81": (None, {"alpha": 8, "mach": 1}, {"cl": 0.695, "cd": 0.214, "cm": np.nan}),
    "c81/sample1.C81": (None, {"alpha": 8, "mach": 0}, {"cl": 0.79, "cd": 0.0105, "cm": -0.0077}),
    "windtunnel/CLCD_Ladson_expdata.dat": (
        53,
        {"reynolds": 6e6, "mach": 0.15, "alpha": 10.12},
        {"cl": 1.0707, "cd": 0.01201},
    ),
    "windtunnel/CL_Gregory_expdata.dat": (13, {"alpha": 17.9695}, {"cl": 0.89568}),
    "xflr5/plane_semicolon.csv": (9, {"alpha": 16}, {"cl": 1.043455, "cd": 0.098684, "cm": -0.236119}),
    "xflr5/spreadsheet_resaved.csv": (52, {"alpha": 19}, {"cl": 1.0257, "cd": 0.12961, "cm": -0.0027}),
    "xflr5/v661_AG24_T1_Re0.100.txt": (
        346,
        {"reynolds": 1e5, "alpha": 27},
        {"cl": 0.8153, "cd": 0.33454, "cm": -0.121},
    ),
    "xfoil/type2_SD_Re220k.txt": (
        57,
        {"alpha": -2, "reynolds": 220e3 / 0.0194**0.5},
        {"cl": 0.0194, "cd": 0.00516, "cm": -0.0563},
    ),
    "xfoil/v690_e387_09.100": (
        90,
        {"reynolds": 1e5, "alpha": 8.6},
        {"cl": 1.2212, "cd": 0.02767, "cm": -0.0642},
    ),
    "xfoil/v696_clarky_Re100k.txt": (
        113,
        {"ncrit": 9, "alpha": -9},
        {"cl": -0.3474, "cd": 0.1014, "cm": -0.0367},
    ),
    "xfoil/v697_t100_Re100M_M0.4.pol": (1, {"reynolds": 1e8, "mach": 0.4}, {"cl": 0, "cd": 0.00468, "cm": 0}),
    "xfoil/v699_NACA4412_3000": (
        None,
        {"reynolds": 3e6, "alpha": 20},
        {"cl": 1.806, "cd": 0.07786, "cm": -0.044},
    ),
}
REFUSED = {
    "windtunnel/0012.abbottdata.cd.dat": "no column for alpha",
    "xflr5/v657_no_rows.txt": "no rows of data",
    "xfoil/v697_no_rows.pol": "no rows of data",
}


def test_every_sample_is_accounted_for(samples):
    assert {f"{path.parent.name}/{path.name}" for path in samples.glob("polars/*/*")} == {*POLARS, *REFUSED}


@pytest.mark.parametrize("name", POLARS)
def test_real_polars_give_their_values(samples, command, name):
    rows, point, values = POLARS[name]
    chosen = ["--outputs", "cl,cd"] if "NACA63A012" in name else []  # Its moment is a copy of its lift.
    command("import", samples / "polars" / name, "--out", "db", *chosen)
    db = aerodb.open("db")
    found = db.runs[np.isclose(db.runs[list(point)], list(point.values())).all(axis=1)].iloc[0]
    assert db.outputs == list(values) and len(db.runs) == (rows or len(db.runs))
    known = {output: value for output, value in values.items() if value is not None}
    assert found[list(known)].to_dict() == pytest.approx(known, nan_ok=True)
    assert name in found["origin"]


@pytest.mark.parametrize("name", REFUSED)
def test_real_files_with_no_polar_are_refused(samples, command, name):
    assert REFUSED[name] in command("import", samples / "polars" / name, "--out", "db", code=2).err
    assert not Path("db").exists()


def test_many_files_make_one_database_and_twice_adds_nothing(samples, command):
    files = [
        samples / "polars/xfoil/v696_clarky_Re100k.txt",
        samples / "polars/airfoiltools/xf-clarky-il-500000.csv",
    ]
    command("import", files[0], "--out", "db")
    assert "Added 106 rows" in command("import", *files, "--out", "db").err
    assert "Added 0 rows" in command("import", *files, "--out", "db").err
    db = aerodb.open("db")
    assert (db.inputs, db.runs["origin"].nunique()) == (["alpha", "reynolds"], 2)
    assert 0.007 < db.predict(alpha=4, reynolds=2.5e5)["cd"] < 0.018
    unstated = samples / "polars/xflr5/spreadsheet_resaved.csv"
    assert "--set reynolds=" in command("import", unstated, "--out", "db", code=2).err


SAVED = {
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16 tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": f"Essai n°3\nalpha (°),Re,CL,CD,CM\n{BODY}".encode("cp1252"),
    "decimal commas": TEXT.replace(",", ";").replace(".", ","),
    "quoted decimal commas": CLEAN.to_csv(index=False, decimal=","),
    "titles": f"Wind tunnel run 12,,,,\nDate,2024,,,\n,,,,\n{TEXT}",
    "units row": f"{HEADER}\ndeg,-,-,-,-\n{BODY}",
    "empty rows and columns": "".join(f",{line},,\n\n" for line in TEXT.splitlines()),
    "spellings": f"AoA,Re,C_L,C_D,C_m\n{BODY}",
    "greek": f"α [deg],Reynolds number,Cl,Cd,Cm\n{BODY}",
    "radians": CLEAN.assign(alpha=np.radians(CLEAN.alpha))
    .rename(columns={"alpha": "alpha_rad"})
    .to_csv(index=False),
    "radians below": f"{HEADER}\n[rad],,,,\n"
    + CLEAN.assign(alpha=np.radians(CLEAN.alpha)).to_csv(index=False, header=False),
    "millions": CLEAN.assign(reynolds=CLEAN.reynolds / 1e6)
    .rename(columns={"reynolds": "Re [millions]"})
    .to_csv(index=False),
    "fortran": "# alpha [deg] Re cl cd cm\n"
    + CLEAN.to_csv(sep=" ", index=False, header=False, float_format="%.6E").replace("E", "D"),
    "thousands": TEXT.replace("100000.0", '"100,000"').replace("500000.0", '"500,000"'),
    "remarks": CLEAN.assign(note="ok, but noisy").to_csv(index=False) + "Measured in the small tunnel\n",
    "repeated header": TEXT + HEADER,
}


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(form):
    pd.testing.assert_frame_equal(read(written(SAVED[form])), CLEAN)


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "netcdf"])
def test_binary_tables_are_known_by_content(kind):
    if kind == "xlsx":
        CLEAN.to_excel("t.xlsx", startrow=2, startcol=1, index=False)
    elif kind == "parquet":
        CLEAN.to_parquet("t.parquet")
    else:
        CLEAN.set_index(["reynolds", "alpha"]).to_xarray().to_netcdf("t.netcdf")
    content = Path(f"t.{kind}").read_bytes()
    pd.testing.assert_frame_equal(read(written(content, "t.txt"))[CLEAN.columns], CLEAN)
    with pytest.raises(InputError, match="cannot be read"):
        read(written(content[:300]))


@pytest.mark.parametrize(
    ("text", "flag", "settled"),
    [
        ("alpha,CL,CLift\n0,0.1,0\n2,0.3,0\n", "--outputs cl=CL", {"outputs": {"cl": "CL"}}),
        (
            "alpha,cl,Cm,CM_25\n0,0.1,1,2\n2,0.3,1,2\n",
            "--outputs cl,cm=Cm",
            {"outputs": {"cl": "cl", "cm": "Cm"}},
        ),
        ("alpha,cl\n0,0.1\n1,O.2\n2,0.3\n", "line 3.*--skip-bad-rows", {"skip_bad_rows": True}),
        ("alpha,cl\n0,0.1\n1,0,2\n2,0.3\n", "line 3.*--skip-bad-rows", {"skip_bad_rows": True}),
        ("alpha;Re;cl\n0;100,000;1\n2;100,000;3\n", "--decimal", {"decimal": "."}),
    ],
)
def test_doubt_names_the_flag_that_settles_it(text, flag, settled):
    with pytest.raises(InputError, match=f"t.csv.*{flag}"):
        read(written(text))
    assert read("t.csv", **settled)["alpha"].tolist() == [0, 2]


def test_an_unknown_axis_is_not_averaged_away(command):
    table = CLEAN.rename(columns={"reynolds": "spoiler"}).assign(cl=lambda t: t.cl - 1e-6 * t.spoiler)
    refusal = command("import", written(table.to_csv(index=False)), "--out", "db", code=2)
    assert "--inputs alpha,spoiler" in refusal.err


def test_missing_values_stay_missing_and_failed_rows_stay_out():
    frame = read(
        written("alpha,cl,cd,status\n0,0.1,,converged\n1,9,9,diverged\n2,0.3,0.01,converged\n3,,,\n")
    )
    assert frame["alpha"].tolist() == [0, 2] and np.isnan(frame["cd"][0])


def test_damaged_samples_give_our_error_or_a_table(samples):
    random, outcomes = np.random.default_rng(0), set()
    for path in sorted(samples.glob("polars/*/*")):
        for _ in range(25):
            content = bytearray(path.read_bytes()[: random.integers(50, 9000)])
            for at in random.integers(0, len(content), 4):
                content[at] = random.choice(list(b'\n ,;"-.e*09=#'))
            try:
                outcomes.add(np.isfinite(read(written(bytes(content)))["alpha"]).all())
            except InputError:
                outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    ("columns", "flags", "named"),
    [({"xtr_upper": 0.05}, [], "xtr_upper"), ({"cl_std": 0.1}, ["--outputs", "cl_std"], "cl_std")],
)
def test_more_rows_cannot_change_what_the_old_ones_mean(command, columns, flags, named):
    wing_table().to_csv("old.csv", index=False)
    wing_table().assign(cl=0.5, **columns).to_csv("new.csv", index=False)
    command("import", "old.csv", "--out", "db")
    assert named in command("import", "new.csv", "--out", "db", *flags, code=2).err
    assert len(aerodb.open("db").log) == 36


def test_a_query_answers_every_row_and_ignores_no_axis(command):
    wing_table().to_csv("old.csv", index=False)
    command("import", "old.csv", "--out", "db")
    Path("points.csv").write_text("alpha,reynolds,status\n1,2e5,ok\n2,2e5,planned\n")
    assert len(command("query", "db", "--points", "points.csv").out.splitlines()) == 3
    Path("points.csv").write_text("alpha,reynolds,beta\n1,2e5,10\n")
    assert "beta" in command("query", "db", "--points", "points.csv", code=2).err
