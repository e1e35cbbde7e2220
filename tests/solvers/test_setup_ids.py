"""Every stored run carries its set-up id. These are the same on every processor, and in every release."""

import importlib.metadata

import pytest

from aerodb.solvers import make_solver
from aerodb.study.axes import parse_envelope
from tests.support import ROOT

VISCOUS, INVISCID = {"alpha": [0, 4], "reynolds": 1e6}, {"alpha": [0, 4], "mach": 1.5}
IDS = {
    "neuralfoil-6ceb4279cdba": ({"airfoil": "naca2412"}, VISCOUS),
    "neuralfoil-856a13162c4f": ({"airfoil": "e387", "size": "large"}, VISCOUS),
    "xfoil-06a8380870d6": ({"airfoil": "naca2412"}, VISCOUS),
    "xfoil-4476726b8f09": ({"airfoil": "naca2412", "panels": 200, "iterations": 100}, VISCOUS),
    "python-bfdfadf7d398": ({"function": "wing:wing"}, VISCOUS),
    "command-1df9e09025dc": ({"command": "python wing.py {{alpha}} {{reynolds}}"}, VISCOUS),
    "openfoam-7068f9ff4c74": ({"airfoil": "naca0012"}, INVISCID),
    "openfoam-7881f3c22782": ({"airfoil": "naca0012", "cells": [64, 20], "pressure": 5e4}, INVISCID),
    "su2-c19086c17fc6": ({"airfoil": "naca0012"}, {**INVISCID, "reynolds": 1e6}),
    "su2-b7a7f7eb839f": ({"airfoil": "naca0012", "physics": "euler"}, INVISCID),
    "hisa-3e7a3c27edf0": ({"airfoil": "naca0012"}, INVISCID),
    "fun3d-02c387cc8b66": ({"airfoil": "naca0012"}, INVISCID),
}


@pytest.mark.parametrize("setup", IDS)
def test_a_study_keeps_its_setup_id(setup, monkeypatch):
    version = importlib.metadata.version
    monkeypatch.setattr(
        importlib.metadata, "version", lambda name: "0.3.3" if name == "neuralfoil" else version(name)
    )
    (options, axes), folder = IDS[setup], ROOT / "tests/storage/format1/studies"
    options = {"kind": setup.split("-")[0], **options}
    assert make_solver(options, parse_envelope(axes), ["cl"], folder).setup == setup
