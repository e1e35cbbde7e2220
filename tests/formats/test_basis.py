"""The same aircraft, saved in any axes and on any reference values, makes the same database."""

import logging

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

import aerodb
from aerodb import InputError

OURS = {"area": 2.0, "span": 4.0, "chord": 0.5, "moment_point": [0.2, 0.0, 0.1]}
THEIRS = {"area": 1.5, "span": 3.0, "chord": 0.4, "moment_point": [0.5, 0.05, -0.1]}
CENTRE_OF_PRESSURE = np.array([0.35, 0.1, 0.0])


def measured(alphas, reference, forces="wind", moments="body"):
    """One force, which acts at one point, as a tunnel would report it."""
    alpha, beta = (grid.ravel() for grid in np.meshgrid(alphas, [-6.0, 0.0, 6.0]))
    force = np.column_stack([-0.06 + 0.001 * alpha**2, -0.02 * beta, -0.4 - 0.18 * alpha]) / reference["area"]
    moment = np.cross((CENTRE_OF_PRESSURE - reference["moment_point"]) * [-1, 1, -1], force)

    def turned(vectors, frame):
        angles = np.column_stack([-alpha * (frame != "body"), beta * (frame == "wind")])
        return Rotation.from_euler("YZ", angles, degrees=True).inv().apply(vectors).T

    x, y, z = turned(force, "body" if forces == "missile" else forces)
    named = {"body": {"CX": x, "CZ": z}, "missile": {"CA": -x, "CN": -z}}.get(forces, {"CL": -z, "CD": -x})
    lengths = np.array([[reference["span"]], [reference["chord"]], [reference["span"]]])
    torques = dict(zip(("croll", "cm", "cyaw"), turned(moment, moments) / lengths))
    return pd.DataFrame({"alpha": alpha, "beta": beta, **named, "CY": y, **torques})


@pytest.fixture(autouse=True)
def _only_the_log(monkeypatch):
    monkeypatch.setattr("aerodb.importing.importer.refit_if_stale", lambda *arguments: None)
    monkeypatch.setattr(aerodb.Database, "report", lambda self: None)
    monkeypatch.setattr(logging.getLogger("aerodb"), "propagate", True)


@pytest.mark.parametrize("first", ["wind", "body", "missile"])
@pytest.mark.parametrize(
    ("forces", "moments"),
    [("wind", "body"), ("wind", "wind"), ("stability", "stability"), ("body", "body"), ("missile", "body")],
)
def test_a_second_campaign_is_converted_to_the_first(first, forces, moments):
    aerodb.import_data(measured([0, 4], OURS, first), "db", reference=OURS)
    frame = "body" if forces == "missile" else forces
    later = measured([8, 12], THEIRS, forces, moments)
    db = aerodb.import_data(later, "db", frame=frame, moment_frame=moments, reference=THEIRS)
    expected = pd.concat([measured([0, 4], OURS, first), measured([8, 12], OURS, first)])
    expected = expected.rename(columns=str.lower)
    assert sorted(db.outputs) == sorted(expected.columns[2:])
    assert db.runs[expected.columns].to_numpy() == pytest.approx(expected.to_numpy(), abs=1e-9)
    assert (db.frame, db.reference.area) == ("wind" if first == "wind" else "body", 2.0)


def test_a_body_axis_side_force_beside_lift_and_drag():
    mixed = measured([0, 4], OURS).assign(CY=measured([0, 4], OURS, "body")["CY"])
    found = aerodb.import_data(mixed, "db", frame="body").runs["cy"]
    assert found.to_numpy() == pytest.approx(measured([0, 4], OURS)["CY"].to_numpy())


def test_what_cannot_be_converted_is_refused_and_nothing_is_stored():
    aerodb.import_data(measured([0, 4], OURS), "db", reference=OURS)
    with pytest.raises(InputError, match="cl is needed to give"):
        aerodb.import_data(measured([8], THEIRS).drop(columns="CL"), "db", reference=THEIRS)
    with pytest.raises(InputError, match="database of its own"):
        aerodb.import_data(measured([8], OURS, "missile").drop(columns="CA"), "db", reference=OURS)
    with pytest.raises(InputError, match="reference.moment_point"):
        aerodb.import_data(measured([8], OURS), "db", reference={"moment_point": [1, 2]})
    assert len(aerodb.open("db").log) == 6


def test_an_assumed_reference_is_said(caplog):
    aerodb.import_data(measured([0, 4], OURS), "db", reference=OURS)
    assert not [record for record in caplog.records if record.levelno >= logging.WARNING]
    aerodb.import_data(measured([8], OURS), "db")
    assert "does not state its area, span, chord, moment_point" in caplog.text


def test_a_column_is_converted_to_the_unit_that_it_first_had():
    aerodb.import_data(pd.DataFrame({"mach": [0.1, 0.2], "CLalpha [1/rad]": [5.0, 5.1]}), "db")
    db = aerodb.import_data(pd.DataFrame({"mach": [0.3], "CLalpha [1/deg]": [np.radians(5.2)]}), "db")
    assert db.runs[db.outputs[0]].tolist() == pytest.approx([5.0, 5.1, 5.2])
