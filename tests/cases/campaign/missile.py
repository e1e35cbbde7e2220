"""The finned missile of vehicle.py, as functions for the `python` solver."""

import vehicle


def named(loads):
    return {vehicle.NAMES[name]: value for name, value in loads.items()}


def rolled(mach, alpha_t, phi):
    return named(vehicle.total(mach, alpha_t, phi))


def clean(mach, alpha, beta=0.0):
    return named(vehicle.body(mach, alpha, beta))


def with_pod(mach, alpha):
    loads = clean(mach, alpha)
    return loads | {"ca": loads["ca"] + 0.005, "cn": 1.02 * loads["cn"]}


def configured(mach, alpha, config):
    loads = clean(mach, alpha)
    return loads | {"ca": loads["ca"] + {"clean": 0, "pod": 0.005, "two pods": 0.011}[config]}


def about_another_point(mach, alpha):
    loads = clean(mach, alpha)
    return loads | {"cm": loads["cm"] + loads["cn"]}
