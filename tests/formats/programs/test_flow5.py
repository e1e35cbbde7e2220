import re

import numpy as np
import pandas as pd
import pytest

from aerodb.formats.tabular.sheet import NoRows
from aerodb.importing.basis import in_standard_axes
from aerodb.study.study import stated_basis
from aerodb.support.errors import InputError
from tests.formats.programs.listings import CASES, as_spreadsheets_save, read, row, said

PLANE = (CASES / "flow5_plane.txt").read_text()
SIZES = "Area  =   40.000 dm²\nSpan  = 2000.000 mm\nChord =  200.000 mm\nCoG = (50.000, 10.000, 0.000)mm\n"
XFLR5_TITLE = "xflr5 v6.58\n\nPlane name :  glider\nPolar name :  T1\nFreestream speed :  36.000 km/h\n\n"
XFLR5 = f"""{XFLR5_TITLE}
alpha  Beta  CL  CDi  CDv  CD  CY  Cl  Cm  Cn  Cni  QInf  XCP
0.000  0.000  0.20  0.001  0.01  0.011  0.00  0.000  0.02  0.000  0.0  10.0000  0.05
4.000  0.000  0.60  0.009  0.01  0.019  0.00  0.000  -0.03  0.000  0.0  10.0000  0.05
"""


def flow5(title="plane\nT1\n", joined=False, **changes):
    columns = {"Ctrl": 0, "α (°)": [0, 4], "β (°)": 0, "φ (°)": 0, "CL": [0.2, 0.6], "CD": 0.02}
    rows = pd.DataFrame(columns | {"CD_viscous": 0.01, "Cm": -0.05} | changes)
    body = "".join("".join(f"  {value:11.8g}" for value in values) + "\n" for values in rows.to_numpy())
    return title + " " + "  ".join(rows) + ("" if joined else "\n") + body


def test_a_real_polar(samples):
    table = read((samples / "imports/flow5_xflr5/flow5_plane.txt").read_text())
    assert (table.outputs, table.warnings) == (["cl", "cd", "cm"], [])
    assert list(row(table, alpha=4)[["speed", "cl", "cd"]]) == [45, 0.29885, 0.030252]
    assert table.reference.moment_point == (0.333, 0, 0)


@pytest.mark.parametrize(
    "text",
    [
        PLANE,
        (CASES / "flow5_plane_comma.csv").read_text(),
        PLANE.replace("α", "?").replace("β", "?"),
        *as_spreadsheets_save(re.sub(r"(?<=\d) (?=[-\d])", "  ", PLANE)),
    ],
)
def test_names_with_blanks_and_greek_letters(text):
    table = read(text)
    assert len(table.frame) == 4
    assert list(row(table, alpha=4)[["speed", *table.outputs]]) == [15, 0.4, 0.02, -0.08]


def test_the_first_row_may_share_the_line_of_names():
    pd.testing.assert_frame_equal(read(flow5(joined=True)).frame, read(flow5()).frame)


def test_a_speed_that_follows_alpha_is_no_axis():
    table = read(flow5(**{"V (m/s)": [20, 10]}))
    assert table.inputs == ["alpha", "beta"]
    assert "from 10 to 20 m/s" in said(table)


def test_the_users_units_are_converted():
    table = read(flow5(SIZES, **{"α (°)": 2, "V (km/h)": [72, 36], "CoG_x (mm)": 50, "CoG_z (mm)": 0}))
    assert list(table.frame.speed) == pytest.approx([20, 10])
    reference = table.reference
    assert [reference.area, reference.span, reference.chord] == pytest.approx([0.4, 2, 0.2])
    assert reference.moment_point == pytest.approx((0.05, 0.01, 0))


@pytest.mark.parametrize("force_name", ["Fx_FF_wind (N)", "Fx_FF (N)"])
def test_loads_in_sideslip_come_back_in_aerodbs_axes(force_name):
    """Known vectors, with x aft and z up, are resolved as each version of flow5 resolves them."""
    alpha, beta = np.radians([10, 8])
    force, moment = np.array([-0.05, -0.06, 0.7]), np.array([0.02, -0.01, -0.03])
    aft, up = np.array([np.cos(alpha), 0, np.sin(alpha)]), np.array([-np.sin(alpha), 0, np.cos(alpha)])
    wind = aft * np.cos(beta) - np.array([0, np.sin(beta), 0])
    x = wind if "wind" in force_name else aft
    columns = {"α (°)": [10], "β (°)": 8, "CL": force @ up, "CD": force @ x + 0.01, "CY": force[1]}
    columns |= {"Cl": moment @ x / 2, "Cm": moment @ np.cross(up, x) / 0.2, "Cn": moment @ up / 2}
    table = in_standard_axes(read(flow5(SIZES, **columns, **{force_name: 0})), stated_basis())
    loads = table.frame.iloc[0]
    assert list(loads[["cd", "cy"]]) == pytest.approx([force @ wind + 0.01, force @ np.cross(up, wind)])
    assert list(loads[["croll", "cm", "cyaw"]]) == pytest.approx([-0.01, -0.05, 0.015])


def test_a_control_parameter_is_an_input_and_a_moving_centre_is_refused():
    table = read(flow5(Ctrl=[0, 1], **{"α (°)": 2}))
    assert row(table, control=1).cl == 0.6
    with pytest.raises(InputError, match="centre of gravity"):
        read(flow5(**{"CoG_x (m)": [0.1, 0.2], "CoG_z (m)": 0}))


def test_doubts_are_said():
    words = said(
        read(flow5("Type 7: Stability\nGround height = 1 m\nNbr. of data points = 3\n", CD_viscous=0))
    )
    assert all(doubt in words for doubt in ("trimmed", "ground", "3 rows, and has 2", "induced drag alone"))


@pytest.mark.parametrize("text", [XFLR5, *as_spreadsheets_save(XFLR5)])
def test_xflr5_has_its_speed_in_si_units_and_no_lateral_noise(text):
    table = read(text)
    assert (table.outputs, table.warnings) == (["cl", "cd", "cm"], [])
    assert list(row(table, alpha=4)[["speed", "cl", "cd", "cm"]]) == [10, 0.6, 0.019, -0.03]


def test_xflr5s_columns_can_be_chosen_by_their_own_names():
    assert read(XFLR5, outputs={name: name for name in ("CL", "CD", "Cl")}).outputs == ["cl", "cd", "croll"]


def test_xflr5s_early_names():
    header = "alpha CL ICd PCd TCd CY GCm GRm GYm IYm QInf XCP\n _____ _____\n"
    rows = "0 .2 .001 .01 .011 0 .02 0 0 0 10 0\n4 .6 .009 .01 .019 0 -.03 0 0 0 10 0\n"
    table = read(XFLR5_TITLE.replace("Polar", "Wing polar") + header + rows)
    assert list(row(table, alpha=4)[table.outputs]) == [0.6, 0.019, -0.03]


def test_xflr5_in_sideslip_keeps_its_signs_and_asks_for_the_lengths():
    text = XFLR5.replace("4.000  0.000", "4.000  5.000").replace("0.00  0.000  -", "-0.02  -0.01  -")
    table = read(text)
    assert list(row(table, beta=5)[["cy", "croll"]]) == [-0.02, -0.01]
    with pytest.raises(InputError, match="needs its span and chord"):
        in_standard_axes(table, stated_basis())
    turned = in_standard_axes(table, stated_basis(reference={"span": 2, "chord": 0.2}))
    beta = np.radians(5)
    assert row(turned, beta=5)["cm"] == pytest.approx(-0.03 * np.cos(beta) - 0.01 * 10 * np.sin(beta))
    assert "opposite sign" not in said(table)
    assert "opposite sign" in said(read(text.replace("  5.000", "  -5.000")))


def test_flow5s_airfoil_polar():
    head = "flow5 v7.57\n\n Calculated polar for: foil\n\n Mach = 0.000  Re = 0.200 e 6  Ncrit = 9.000\n\n"
    rows = (
        "alpha,CL,CD,CDp,Cm,Top Xtr\n 0.000, 0.2, 0.01, 0.004, -0.05, 1\n 4.000, 0.6, 0.02, 0.005, -0.04, 1\n"
    )
    assert list(row(read(head + rows), alpha=4)[["reynolds", "cd", "cm"]]) == [2e5, 0.02, -0.04]


def test_damage_is_refused():
    with pytest.raises(InputError, match="line 9: is not a whole row"):
        read(PLANE.rstrip()[:-4])
    with pytest.raises(InputError, match="more than one polar"):
        read(PLANE + PLANE)
    with pytest.raises(NoRows):
        read(PLANE[: PLANE.index("\n 0 0")])
