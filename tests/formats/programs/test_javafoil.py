import pandas as pd
import pytest

from aerodb.support.errors import InputError
from tests.formats.programs.listings import CASES, as_spreadsheets_save, read, row, said

TWO = (CASES / "javafoil_two_re.txt").read_text()


def xml(*polars):
    head = '<polar-exchange-file><configurations><configuration><polars origin="JavaFoil">\n'
    return head + "".join(polars) + "</polars></configuration></configurations></polar-exchange-file>"


def polar(reynolds, slope, name="foil"):
    variables = "".join(f"<variable>{each}</variable>" for each in ("alpha", "Cl", "Cd", "Cm", "C.P."))
    rows = [[alpha, alpha * slope, 0.01, -0.05, "Infinity"] for alpha in (0, 2, 4)]
    points = ["".join(f"<value>{value}</value>" for value in values) for values in rows]
    return (
        f"<polar><name>{name}</name><reynoldsnumber>{reynolds}</reynoldsnumber>"
        f"<variables>{variables}</variables><datapoints>\n"
        + "".join(f"<datapoint>{point}</datapoint>\n" for point in points)
        + "</datapoints></polar>"
    )


def test_a_real_xml_polar(samples):
    table = read((samples / "imports/javafoil/naca0105.xml").read_text())
    assert list(row(table, alpha=-10)[["reynolds", "mach", "cl", "cd"]]) == [1e5, 0.1, -0.001, 0.06921]


@pytest.mark.parametrize("text", [TWO, xml(polar(100000, 0.1), polar(200000, 0.11))])
def test_each_block_keeps_its_reynolds_number(text):
    table = read(text)
    assert [row(table, alpha=4, reynolds=reynolds).cl for reynolds in (1e5, 2e5)] == [0.4, 0.44]
    assert set(table.frame.cm) == {-0.05}
    assert (table.outputs, table.warnings) == (["cl", "cd", "cm"], [])


@pytest.mark.parametrize("text", [*as_spreadsheets_save(TWO), TWO.replace("α", "?"), TWO.replace("α", "")])
def test_as_other_machines_save_it(text):
    pd.testing.assert_frame_equal(read(text).frame, read(TWO).frame)


def test_airfoils_and_models_are_not_pooled():
    rough = TWO + TWO.replace("Finish = 0", "Finish = 2").replace("0.440", "0.390")
    with pytest.raises(InputError, match="2 'test, Surface Finish 2'"):
        read(rough)
    assert row(read(rough, part="2"), alpha=4, reynolds=2e5).cl == 0.39
    assert row(read(xml(polar(1e5, 0.1), polar(1e5, 0.11, "other")), part="other"), alpha=4).cl == 0.44


def test_a_finite_wing_is_pointed_out():
    assert "finite wing" in said(read(TWO.replace("Ratio = 0", "Ratio = 8")))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + xml(polar(1e5, 0.1)), "DOCTYPE"),
        (xml(polar(1e5, 0.1))[:-60], "not whole XML"),
        (xml(polar(1e5, 0.1)).replace("<value>0.2</value>", ""), "line 4: is not a whole row"),
        (xml(polar(1e5, 0.1)).replace("<name>", "<type>constant lift</type><name>"), "constant lift"),
        (TWO.replace("Re = 200000;", ""), "no Reynolds number"),
        (TWO.rstrip()[:-20], "is not a whole row"),
    ],
)
def test_damage_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
