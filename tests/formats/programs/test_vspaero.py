"""VSPAERO's files, as published and as small look-alikes of other versions."""

import numpy as np
import pytest

from aerodb import InputError
from aerodb.aero.frames import rotate_forces
from aerodb.aero.quantities import Frame
from aerodb.formats.tabular.sheet import NoRows
from tests.formats.programs.printouts import column, read, warned

LOADS = ["cl", "cd", "cy", "croll", "cm", "cyaw"]
OLD = "Mach AoA Beta CL CDo CDi CDtot CS CMx CMy CMz"
NEW = "Mach AoA Beta CLtot CDo CDi CDtot CStot CMxtot CMytot CMztot CLwtot CDwtot CSwtot"
BANNER = "Surface Integration Forces and Moments -->  Wake Induced Forces -->\nSurf-Surf Wake-Wake\n"


def row(alpha, lift):
    return f"0.2 {alpha} 3 {lift} 0.01 0.02 0.03 -0.04 0.005 -0.06 -0.007"


def history(alpha, lifts, counter="Iter", roll=0, names=OLD, more=""):
    sizes = "".join(f"{name}_ 2.0 Lunit\n" for name in ("Sref", "Cref", "Bref", "Xcg", "Ycg", "Zcg"))
    rows = "".join(f"{step} {row(alpha, lift)}{more}\n" for step, lift in enumerate(lifts, 1))
    return f"*****\n{sizes}Roll__Rate {roll} rad/Tunit\n\nSolver Case: 1\n\n{counter} {names}\n{rows}\n"


@pytest.mark.parametrize(
    ("name", "alpha", "values"),
    [
        ("jarc_v2.polar", 4, {"cl": 0.1915885, "cd": 0.01211434}),
        ("jarc_v3.polar", 4, {"reynolds": 1e7, "cl": 0.22407, "cd": 0.01157, "cm": -0.31102}),
        ("jarc_v3.history", 4, {"mach": 0.001, "cl": 0.22407, "cd": 0.01157, "cm": -0.31102}),
        ("G103A.stab", 2, {"mach": 0.1, "cl": 0.5344805, "cd": 0.0149905, "cm": -0.05842}),
    ],
)
def test_the_samples_give_their_printed_values(samples, name, alpha, values):
    text = (samples / "imports/openvsp" / name).read_text()
    table = read(text)
    assert table.outputs == LOADS and table.frame["alpha"].is_unique
    assert table.frame.set_index("alpha").loc[alpha, list(values)].to_dict() == values
    assert [each for each in table.warnings if "unit of length" not in each] == []
    if name != "jarc_v2.polar":
        for mark, separator in ((",", ";"), (".", ",")):
            saved = [separator.join(line.replace(".", mark).split()) for line in text.splitlines()]
            assert read("\r\n".join([*saved, ""])).frame.equals(table.frame)


def test_a_history_ends_at_its_polar(samples):
    polar, ended = (read(samples / f"imports/openvsp/jarc_v3.{kind}").frame for kind in ("polar", "history"))
    assert ended[["alpha", *LOADS]].equals(polar[["alpha", *LOADS]])


def test_forces_are_in_wind_axes_and_moments_have_the_usual_signs(samples):
    text = (samples / "imports/openvsp/G103A.stab").read_text()
    # The step in sideslip is made the base case, since the two frames differ only there.
    base, step = (next(each for each in text.split("\n") if each.startswith(w)) for w in ("Base", "Beta "))
    table = read(text.replace(base, step.replace("Beta", "Base")))
    aft, right, up = table.unused.loc[0, ["CFx", "CFy", "CFz"]]
    body = {"alpha": 2, "beta": 0.01, "cx": -aft, "cy": right, "cz": -up}
    for name, force in rotate_forces(body, Frame.BODY, Frame.WIND, LOADS[:3]).items():
        assert table.frame[name][0] == pytest.approx(force, abs=2e-7)
    assert table.frame["croll"][0] == -table.unused["CMx"][0]
    # A glider is damped in each axis, and dihedral rolls it away from the wind.
    assert all(column(text, name)[0] < 0 for name in ("CMl_p", "CMm_q", "CMn_r", "CMl_beta", "CS_beta"))
    assert column(text, "CMm_d_ELEVATOR_GROUP") == [-1.5096646]


def test_a_stab_has_a_row_for_each_base_case(samples):
    text = (samples / "imports/openvsp/G103A.stab").read_text()
    table = read(text + text.replace(" 2.0000000 deg", " 4.0000000 deg"))
    assert table.frame["alpha"].tolist() == [2, 4]
    with pytest.raises(InputError, match="Base_Aero"):
        read(text[: text.index("0.0000039 \n") + 6])


@pytest.mark.parametrize(
    "text",
    [
        f"{OLD}\n{row(2, 0.3)}\n",
        f"{BANNER}{NEW}\n{row(2, 0.3)} 0.31 0.04 -0.05\n",
        history(2, [0.2, 0.3, 0.3]),
        history(2, [0.2, 0.3, 0.3], names=f"{NEW} L2 Residual Max Residual", more=" 0.31 0.04 -0.05 -nan -3"),
    ],
)
def test_each_version_gives_moments_in_body_axes(text):
    table = read(text)
    assert table.frame.loc[0, LOADS].tolist() == [0.3, 0.03, -0.04, -0.005, -0.06, 0.007]
    assert ("from the wake" in warned(table)) == ("CDwtot" in text)


def test_a_case_that_had_not_settled_is_warned_of_and_one_that_was_stopped_is_left_out():
    table = read(history(0, [0.1, 0.1, 0.1]) + history(2, [0.2, 0.28, 0.3]) + history(4, [0.4, 0.5]))
    assert table.frame["cl"].tolist() == [0.1, 0.3]
    assert "ends before cl had settled" in warned(table) and "is cut short" in warned(table)
    assert read(history(0, [0.1, 0.1]) + history(2, [0.2, 0.3])[:-12]).frame["alpha"].tolist() == [0]


def test_an_instant_of_an_oscillation_is_no_result():
    swinging = history(2, 0.3 + 0.05 * np.sin(np.arange(20)), "Time")
    table = read(history(0, [0.0] + [0.1] * 19, "Time") + swinging)
    assert table.frame["cl"].tolist() == [0.1] and "is unsteady" in warned(table)
    with pytest.raises(InputError, match="no finished case"):
        read(swinging)


def test_the_history_of_a_stability_run_gives_its_base_cases():
    def run(alpha):
        return "".join(
            history(alpha, [alpha / 10 + step / 100] * 2, roll=int(step == 3)) for step in range(8)
        )

    table = read(run(2) + run(4))
    assert table.frame["cl"].tolist() == [0.2, 0.4] and "14 perturbed cases" in warned(table)


def test_a_polar_that_is_cut_or_empty_is_not_read(samples):
    text = (samples / "imports/openvsp/jarc_v3.polar").read_text()
    with pytest.raises(InputError, match="line 12: is cut short"):
        read(text[:-25])
    with pytest.raises(NoRows):
        read(text.split("\n")[0])
