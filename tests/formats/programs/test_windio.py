import math

import numpy as np
import pytest

import aerodb
from aerodb.formats.tabular.sheet import NoRows
from aerodb.support.errors import InputError
from tests.formats.programs.listings import read, row, said

FIRST = """\
name: 0012
aerodynamic_center: 0.25
polars:
  - &base
    re: 1e6
    c_l: {grid: &angles [-3.14, -0.1, 0.1, 3.14], values: [0, -0.6, 0.6, 0]}
    c_d: {grid: *angles, values: [0.1, 0.01, 0.01, 0.1]}
    c_m: {grid: [-0.1, 0, 0.1], values: [0.02, 0, -0.02]}
  - <<: *base
    re: 2e6
    c_l: {grid: *angles, values: [0, -0.7, 0.7, 0]}
"""
SECOND = """\
components: !include blade.yaml
airfoils:
  - name: root
  - name: tip
    polars:
      - configuration: clean
        re_sets:
          - re: 3.0e+6
            cl: {grid: &angles [-4, 0, 8], values: [-0.2, 0.2, 1.0]}
            cd: &drag {grid: *angles, values: [0.01, 0.01, 0.02]}
            cm: &moment {grid: *angles, values: [-0.1, -0.1, -0.1]}
      - configuration: rough
        re_sets:
          - {re: 3.0e+6, cl: {grid: *angles, values: [-0.2, 0.1, 0.8]}, cd: *drag, cm: *moment}
"""


def test_a_real_turbine_is_listed_and_one_airfoil_imported(samples):
    path = samples / "imports/windio/iea15.yaml"
    with pytest.raises(InputError, match="holds 8 airfoils.*3 'FFA-W3-211'"):
        read(path.read_text())
    table = read(path.read_text(), part="FFA-W3-211")
    assert row(table, alpha=math.degrees(-3.101699), reynolds=1e7).cl == pytest.approx(0.054025, abs=1e-6)
    assert read(path.read_text(), part="2").reference.moment_point == (0.25, 0, 0)


def test_version_1_is_in_radians_with_a_grid_for_each_coefficient():
    table = read(FIRST)
    assert table.airfoil == "0012"
    assert list(row(table, alpha=math.degrees(0.1), reynolds=2e6)[table.outputs]) == [0.7, 0.01, -0.02]
    assert list(row(table, alpha=0, reynolds=1e6)[table.outputs]) == [0, 0.01, 0]
    assert (table.frame.alpha.min(), table.frame.alpha.max()) == (-180, 180)
    assert np.isnan(row(table, alpha=180, reynolds=1e6).cm)


def test_the_database_looks_the_polar_up_as_a_rotor_code_would(tmp_path):
    (tmp_path / "foil.yaml").write_text(FIRST)
    database = aerodb.import_data("foil.yaml", out="foil.aerodb")
    assert database.predict(alpha=math.degrees(0.05), reynolds=2e6)["cl"] == pytest.approx(0.35)


def test_version_2_is_in_degrees_with_configurations():
    with pytest.raises(InputError, match="1 'tip/clean', 2 'tip/rough'"):
        read(SECOND)
    assert list(row(read(SECOND, part="tip/rough"), alpha=8)) == [8, 3e6, 0.8, 0.02, -0.1]


def test_angles_in_the_other_versions_unit_are_doubted():
    table = read(FIRST.replace("c_", "c"))
    assert table.frame.alpha.max() == 180
    assert "taken to be in rad" in said(table)
    table = read(SECOND.replace("cl:", "c_l:"), part="1")
    assert table.frame.alpha.max() == 8
    assert "taken to be in deg" in said(table)


BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40))
CHAIN = "a0: &a0 {b: 1}\n" + "".join(f"a{n + 1}: &a{n + 1} {{<<: *a{n}}}\n" for n in range(2000))
DAMAGED = {
    "is in another file, 'foils.yaml'": "airfoils: !include foils.yaml\n",
    "over the limit": BOMB + FIRST,
    "50 levels": FIRST + "a: " + "[" * 60 + "]" * 60,
    "levels, with its aliases": CHAIN + FIRST,
    "no whole value before it": FIRST + "a: &a [*a]\n",
    "is not whole YAML": FIRST[:-5],
    "line 7: c_d has 4 angles and 3 values": FIRST.replace("0.01, 0.01", "0.01"),
    "do not rise": FIRST.replace("[-0.1, 0, 0.1]", "[0, -0.1, 0.1]"),
    "two polars at one Reynolds number": FIRST.replace("2e6", "1e6"),
    "re is given twice": FIRST + "    re: 3e6\n",
    "should be a single value": FIRST.replace("1e6", "!!python/object/apply:math.sqrt [4]"),
    "should be a number": FIRST.replace("0.7", ".nan"),
}


@pytest.mark.parametrize("message", DAMAGED)
def test_damage_is_refused(message):
    with pytest.raises(InputError, match=message):
        read(DAMAGED[message])


def test_outlines_alone_are_no_rows():
    with pytest.raises(NoRows):
        read("airfoils:\n  - name: root\n")
