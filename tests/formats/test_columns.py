"""From a file's headers and cells to named, converted columns."""

import shlex

import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb import InputError
from aerodb.aero.units import conversion_factor
from aerodb.importing.import_options import import_options, read_options
from aerodb.importing.reading import read_points
from tests.formats.advice import CASES, advised, follow, read, row_at

LATERAL = {"cy": -0.05, "croll": -0.01, "cm": -0.08, "cyaw": 0.005}
SIDESLIP, FOUR = {"alpha": 4, "beta": 5}, {"alpha": 4}

# A table, a point that gives every input, and every output there.
UNDERSTOOD = [
    ("body_axes.csv", SIDESLIP, {"cx": -0.02, "cz": -0.4, **LATERAL}),
    ("six_component.csv", SIDESLIP, {"cl": 0.4, "cd": 0.036, **LATERAL}),
    ("missile.csv", SIDESLIP, {"ca": 0.3, "cn": 0.4, **LATERAL}),
    (
        "vspaero_polar.txt",
        {"alpha": 4, "beta": 0, "mach": 0.2, "reynolds": 3e6},
        {"cl": 0.4, "cd": 0.018, "cm": -0.08, "cy": 0, "croll": 0, "cyaw": 0},
    ),
    ("rasaero_cd.csv", {"alpha": 4, "mach": 0.3}, {"cd": 0.48}),
    ("lift_drag_moment.csv", {"alpha": 2}, {"L": 25, "D": 1.2, "M": -0.7}),
    ("pivot_own.csv", {"alpha": 4, "mach": 0.4}, {"cl": 0.44}),
    ("su2_history.csv", FOUR, {"cl": 0.499997, "cd": 0.010001, "cm": -0.02}),
    ("units_pa_rad.csv", FOUR, {"cl": 0.4, "cd": 0.01}),
    ("units_slash.tsv", FOUR, {"cl": 0.4, "cd": 0.01}),
    ("cmy.csv", FOUR, {"cl": 0.6008, "cd": 0.0096, "cm": -0.046}),
    ("alt_feet.csv", {"alpha": 4, "altitude": 9144}, {"cl": 0.4, "cd": 0.0126}),
    ("re_thousands.csv", {"alpha": 4, "reynolds": 1e5}, {"cl": 0.6008, "cd": 0.0196}),
    ("cd_drag_counts.csv", FOUR, {"cl": 0.6008, "cd": 0.0096}),
    ("slope_per_rad.csv", {"mach": 0}, {"CLalpha": 5, "Cmalpha": -1}),
    ("a0to360.csv", {"alpha": -10}, {"cl": -0.342, "cd": 0.0643, "cm": 0}),
    ("title_mass.csv", FOUR, {"cl": 0.6008, "cd": 0.0096, "cm": -0.046}),
    ("cd_total.csv", FOUR, {"cl": 0.6008, "cd": 0.0096, "cm": -0.046}),
    ("speed [kt],Cmq/rad\n200,-12\n300,-11\n", {"speed": 200 * 1852 / 3600}, {"Cmq": -12}),
    ("Alt (kft),CD\n0,0.4\n30,0.5\n", {"altitude": 9144}, {"cd": 0.5}),
    ("Altitude (FL),CD\n0,0.4\n300,0.5\n", {"altitude": 9144}, {"cd": 0.5}),
    ("Altitude,CD\n0,0.3\n1000 ft,0.4\n30 kft,0.5\n", {"altitude": 9144}, {"cd": 0.5}),
    ("Alt（ft）,CD\n0 ft,0.4\n30 kft,0.5\n", {"altitude": 9144}, {"cd": 0.5}),
    ("mach,cd,CD POWER-OFF\n0.3,0.4,0.48\n0.6,0.4,0.5\n", {"mach": 0.3}, {"cd": 0.48}),
    ("alpha,CD AT M 0.2,CD AT M 0.4\ndeg,counts,counts\n4,80,90\n", {"alpha": 4, "mach": 0.4}, {"cd": 0.009}),
    ("alpha,Cm (25% MAC)\n0,0\n4,-0.1\n", FOUR, {"cm": -0.1}),
    ("# Time Cl Cl(f) alpha\n1 0.1 0 4\n2 0.5 0.2 4\n3 0.5 0.2 4\n", FOUR, {"cl": 0.5}),
    ("Re,CD\n50000,0.3\n500k,0.4\n1.5M,0.5\n", {"reynolds": 1.5e6}, {"cd": 0.5}),
    ("Anstellwinkel [°];cA;cW\n0;0,2;0,02\n4;0,6;0,03\n", FOUR, {"cl": 0.6, "cd": 0.03}),
    ("P1 - aoa [degree],P2 - lift-coef,Coefficient of drag\n0,0,1\n4,0.6,2\n", FOUR, {"cl": 0.6, "cd": 2}),
    ("alpha,Cd,Cl,Cl(f),Cl(r)\n0,0.1,0.2,0.1,0.1\n4,0.2,0.6,0.4,0.2\n", FOUR, {"cl": 0.6, "cd": 0.2}),
    ("alpha NF PM\ndeg lbf in-lb\n0 1 1\n4 10 10\n", FOUR, {"NF": 44.482216, "PM": 1.1298483}),
]

UPWARD_Z = "alpha,Cx,Cz\n0,0.02,0.2\n2,0.03,0.4\n4,0.04,0.6\n"
SMALL_REYNOLDS = "alpha,Re,cl,cd\n0,3,0,0.01\n4,3,0.4,0.02\n"

# A table, the offer to take from each refusal in turn, a point and the outputs there.
SETTLED = [
    ("Altitude,CD\n0,0.4\n30000,0.5\n", [0], {"altitude": 9144}, {"cd": 0.5}),
    ("Altitude,CD\n0,0.4\n30,0.5\n", [0], {"altitude": 9144}, {"cd": 0.5}),
    ("radians_unlabelled.txt", [0], {"alpha": 3, "mach": 0.5}, {"cl": 0.27, "cd": 0.0047}),
    ("pivot_named.csv", [0], {"alpha": 4, "mach": 0.4}, {"cl": 0.44}),
    ("pivot_numeric.csv", [0], {"alpha": 4, "mach": 0.4}, {"cl": 0.44}),
    ("cl_vs_mach_trim.csv", [0], {"mach": 0.3, "cl": 0.6}, {"cd": 0.0374}),
    (SMALL_REYNOLDS, [0], {"alpha": 4, "reynolds": 3e6}, {"cl": 0.4, "cd": 0.02}),
    (SMALL_REYNOLDS, [1], {"alpha": 4, "reynolds": 3e3}, {"cl": 0.4, "cd": 0.02}),
    (SMALL_REYNOLDS, [2], {"alpha": 4, "reynolds": 3}, {"cl": 0.4, "cd": 0.02}),
    (UPWARD_Z, [0], FOUR, {"ca": 0.04, "cn": 0.6}),
    (UPWARD_Z, [1], FOUR, {"cd": 0.04, "cl": 0.6}),
    ("alpha,Ca\n0,0.2\n2,0.4\n4,0.6\n", [0], FOUR, {"cl": 0.6}),
    ("alpha,CL,CD\n0,0.2,-0.02\n4,0.6,-0.03\n", [0], FOUR, {"cl": 0.6, "cd": 0.03}),
    ("alpha,CL,CD\n0,0.2,-0.02\n4,0.6,-0.03\n", [1], FOUR, {"cl": 0.6, "cd": -0.03}),
    ("alpha,CL,CLift,CD\n0,0,1,0.1\n4,0.4,2,0.2\n", [1], FOUR, {"cl": 2, "cd": 0.2}),
    ("alpha,cl\n#DIV/0!,0.1\n2,0.2\n4,0.4\n", [0], FOUR, {"cl": 0.4}),
    ("mach,cd\n-0.2,0.1\n0.3,0.2\n0.5,0.3\n", [0], {"mach": 0.5}, {"cd": 0.3}),
    ("alpha,Alt (cubits),cl\n0,9,0\n4,9,0.4\n", [0], {"alpha": 4, "altitude": 9000}, {"cl": 0.4}),
    ("alpha,Alt (kg),cl\n0,9,0\n4,9,0.4\n", [1], FOUR, {"cl": 0.4}),
    ("alpha,xtr_upper,cl\n0,5,0\n4,5,0.4\n", [0], {"alpha": 4, "xtr_upper": 0.05}, {"cl": 0.4}),
    (
        "AoA,Re,CL,CD\n0,3,0,80\n0.034907,3,0.2,84\n0.069813,3,0.4,96\n",
        [0, 0, 0],
        {"alpha": 4, "reynolds": 3e6},
        {"cl": 0.4, "cd": 0.0096},
    ),
]


def assert_gives(table, point, outputs):
    assert (set(table.inputs), set(table.outputs)) == (set(point), set(outputs))
    row = row_at(table, **point)
    assert {name: row[name] for name in outputs} == pytest.approx(outputs)


@pytest.mark.parametrize(("source", "point", "outputs"), UNDERSTOOD)
def test_a_table_is_understood_with_no_options(source, point, outputs):
    assert_gives(read(source), point, outputs)


@pytest.mark.parametrize(("source", "picks", "point", "outputs"), SETTLED)
def test_the_advice_in_a_refusal_leads_to_the_right_numbers(source, picks, point, outputs):
    assert_gives(follow(source, *picks, OUTPUT="cl", AXIS="mach", UNIT="km"), point, outputs)


@pytest.mark.parametrize(
    ("source", "pick", "point", "outputs"),
    [
        ("rasaero_cd.csv", 0, {"alpha": 4, "mach": 0.3}, {"cd": 0.46}),
        (
            "alpha,CL,CD,CMz\n2,0.3,0.01,0.01\n4,0.5,0.011,0.02\n",
            1,
            FOUR,
            {"cl": 0.5, "cd": 0.011, "cm": -0.02},
        ),
        ("alpha,CL,Drag of wing (counts)\n0,0,80\n4,0.4,96\n", 0, FOUR, {"cl": 0.4, "cd": 0.0096}),
    ],
)
def test_the_advice_in_a_warning_leads_to_the_right_numbers(source, pick, point, outputs):
    options = advised(" ".join(read(source).warnings), NAME="cd")[pick]
    assert_gives(read(source, **options), point, outputs)


@pytest.mark.parametrize("name", ["radians_unlabelled.txt", "pivot_numeric.csv"])
def test_advice_works_when_typed_at_the_command_line(command, name):
    refusal = command("import", CASES / name, "--out", "db", code=2).err
    ((flag, value),) = advised(" ".join(refusal.split()), OUTPUT="cl", AXIS="mach")[0].items()
    command("import", CASES / name, "--out", "db", *shlex.split(f"--{flag} '{value}'"))
    db = aerodb.open("db")
    assert (sorted(db.inputs), db.runs["alpha"].max()) == (["alpha", "mach"], pytest.approx(6))


def test_lift_and_roll_stay_apart_when_named():
    table = read("six_component.csv", outputs="CL,CD,CY,Cl,Cm,Cn")
    assert_gives(table, SIDESLIP, {"cl": 0.4, "cd": 0.036, **LATERAL})


def test_a_derivative_keeps_its_unit_in_every_spelling():
    assert read("slope_per_rad.csv").units == {"CLalpha": "1/rad", "Cmalpha": "1/rad"}
    table = read("mach,Cmq/rad,CLa (per deg)\n0,-12,0.1\n1,-11,0.1\n", outputs="Cmq/rad,CLa")
    assert table.units == {"Cmq": "1/rad", "CLa": "1/degree"}


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        ("alpha,cl\n#DIV/0!,0.1\n2,0.2\n4,0.4\n", {"skip_bad_rows": True}, "line 2 has '#DIV/0!'"),
        ("alpha,cl\n,0.1\n2,0.2\n4,0.4\n", {}, "line 2 has no alpha"),
        ("alpha,CL,CD\n0,0,0.1\n4,0.4,0.2\n", {"outputs": "CL"}, "not used: 'CD'"),
        ("alpha,Flap,cl\n0,up,0\n4,up,0.4\n", {}, "'Flap' holds no plain numbers"),
        ("alpha,cl,Cm\n0,0,(0.05)\n4,0.4,(0.06)\n", {}, "'Cm' holds no plain numbers"),
    ],
)
def test_what_is_left_out_or_doubted_is_a_warning(text, options, warning):
    assert warning in " ".join(read(text, **options).warnings)


@pytest.mark.parametrize(
    ("text", "options", "refusal"),
    [
        ("alpha cl\n0 0 -1\n4 0.4 -1\n", {}, "3 values under 2 names.*one name"),
        ("alpha,cl\n0,0\n4,0.4\n", {"units": "alpha=rad"}, "not in radians"),
        ("alpha,cl\n0,0\n4,0.4\n", {"units": "beta=rad"}, "no column 'beta'"),
        ("alpha,cl\n0,0\n4,0.4\n", {"units": "rad"}, "HEADER=UNIT"),
        ("alpha,cl\n0,0\n4,0.4\n", {"pivot": "cl"}, "not values of one axis"),
        ("alt,cd\n500,0.1\n30 kft,0.2\n", {}, "line 3: has '30 kft'"),
    ],
)
def test_what_cannot_be_settled_is_refused(text, options, refusal):
    with pytest.raises(InputError, match=refusal):
        read(text, **options)


def test_a_point_with_a_spreadsheet_error_is_not_a_comment():
    path, axes = CASES / "points_error_cell.csv", ["alpha", "reynolds"]
    with pytest.raises(InputError, match="line 2: has '#DIV/0!'"):
        read_points(path, "points", read_options(import_options()), axes, [])
    table = read_points(path, "points", read_options(import_options(skip_bad_rows=True)), axes, [])
    assert table.frame["alpha"].tolist() == [2.25, 6.5] and "line 2" in table.warnings[0]


def test_reference_values_in_a_title_travel_with_the_table():
    title = "Sref = 10 ft^2\nRef. length (in): 4\nbref = 1500 mm\nXref = 0.3 m\n"
    reference = read(f"{title}alpha,CL,Cm\n0,0,0\n4,0.4,-0.1\n").reference
    assert (reference.area, reference.chord, reference.span) == pytest.approx((0.9290304, 0.1016, 1.5))
    assert reference.moment_point == (0.3, 0, 0)


def test_real_rocket_and_tunnel_files_need_no_options(samples):
    rocket = read(samples / "imports/rasaero/martlet4.csv")
    assert row_at(rocket, mach=0.6, alpha=4)["cd"] == pytest.approx(0.528, abs=5e-4)
    tunnel = read(samples / "imports/tunnel/delft_2d_corr.txt")
    assert len(tunnel.frame) == 43 and row_at(tunnel, alpha=14.041)["cl"] == 0.9481


# For each quantity: its spellings, and its units with their sizes by definition.
DISGUISES = {
    "alpha": (["alpha", "AoA", "α", "Angle of attack"], {"deg": 1, "°": 1, "rad": 180 / np.pi}),
    "beta": (["beta", "Sideslip", "β"], {"degrees": 1, "radians": 180 / np.pi, "mrad": 0.18 / np.pi}),
    "altitude": (["Altitude", "alt"], {"m": 1, "km": 1000, "ft": 0.3048, "feet": 0.3048, "kft": 304.8}),
    "speed": (["speed", "TAS"], {"m/s": 1, "kt": 1852 / 3600, "km/h": 1 / 3.6, "mph": 0.44704}),
    "reynolds": (["Re", "Reynolds number"], {"-": 1, "millions": 1e6, "x1000": 1e3, "x10^6": 1e6}),
    "cl": (["CL", "C_L", "Lift coefficient"], {"-": 1}),
    "cd": (["CD", "CDtot", "CD_total", "Drag coeff."], {"-": 1, "counts": 1e-4}),
    "cy": (["CY", "C_Y"], {"-": 1}),
    "croll": (["Cl", "Cll", "CMl", "Croll"], {"-": 1}),
    "cm": (["Cm", "CMm", "C_m", "CmPitch"], {"-": 1}),
    "cyaw": (["Cn", "Cln", "CMn", "Cyaw"], {"-": 1}),
}


@pytest.mark.parametrize("seed", range(40))
def test_no_unit_spelling_or_column_order_changes_a_result(seed):
    random = np.random.default_rng(seed)
    ranges = {"alpha": (-5, 15), "beta": (-8, 8), "altitude": (0, 9e3), "speed": (20, 90)}
    ranges["reynolds"] = (1e5, 5e6)
    truth = pd.DataFrame({name: random.uniform(*ends, 12) for name, ends in ranges.items()})
    alpha, beta = truth["alpha"], truth["beta"]
    truth = truth.assign(cl=0.1 * alpha, cd=0.02 + 1e-3 * alpha**2, cm=-0.02 * alpha)
    truth = truth.assign(cy=-0.01 * beta, croll=-0.002 * beta, cyaw=0.001 * beta)

    labels, units, cells = [], [], []
    for name in random.permutation(list(DISGUISES)):
        spellings, sizes = DISGUISES[name]
        labels.append(random.choice(spellings))
        units.append(random.choice(list(sizes)))
        cells.append(truth[name] / sizes[units[-1]])
    separator, form = random.choice([",", ";", "\t"]), random.choice(["{} [{}]", "{} ({})", "{}({})", ""])
    heading = [list(map(form.format, labels, units))] if form else [labels, units]
    rows = [*heading, *([f"{value:.15e}" for value in row] for row in zip(*cells))]
    table = read("\n".join(separator.join(row) for row in rows))
    assert set(table.frame) == set(truth) and not table.warnings
    pd.testing.assert_frame_equal(table.frame[truth.columns], truth, rtol=1e-10)


@pytest.mark.parametrize(
    ("source", "target", "factor"),
    [("psf", "Pa", 47.880259), ("slug/ft^3", "kg/m3", 515.37882), ("ft-lb", "N m", 1.3558179)],
)
def test_compound_units_have_their_published_sizes(source, target, factor):
    assert conversion_factor(source, target) == pytest.approx(factor)


@pytest.mark.parametrize(("source", "target"), [("deg", "1"), ("°C", "K"), ("wibble", "m")])
def test_no_factor_joins_unlike_units(source, target):
    with pytest.raises(InputError):
        conversion_factor(source, target)
