"""A swept-wing transport in AeroSandbox's AeroBuildup. Moments are about the mean quarter chord."""

import aerosandbox as asb

WING = asb.Wing(
    symmetric=True,
    xsecs=[
        asb.WingXSec([12, 0, -1], chord=7, twist=3, airfoil=asb.Airfoil("rae2822")),
        asb.WingXSec([21, 17, 0.5], chord=1.6, twist=-1, airfoil=asb.Airfoil("rae2822")),
    ],
)
BODY = asb.Fuselage(
    xsecs=[
        asb.FuselageXSec([x, 0, 0], radius=radius)
        for x, radius in [(0, 0), (2, 1.4), (6, 2), (26, 2), (37, 0.3)]
    ]
)


def coefficients(alpha, mach, elevator):
    surface = asb.ControlSurface("elevator", hinge_point=0.7, deflection=elevator)
    section = asb.Airfoil("naca0010")
    tail = asb.Wing(
        symmetric=True,
        xsecs=[
            asb.WingXSec([31.5, 0, 1], chord=3.8, twist=-2, airfoil=section, control_surfaces=[surface]),
            asb.WingXSec([35.5, 6.2, 1.5], chord=1.3, twist=-2, airfoil=section),
        ],
    )
    airplane = asb.Airplane(wings=[WING, tail], fuselages=[BODY], xyz_ref=WING.aerodynamic_center())
    air = asb.Atmosphere(altitude=5000)
    flight = asb.OperatingPoint(air, velocity=mach * air.speed_of_sound(), alpha=alpha)
    forces = asb.AeroBuildup(airplane, flight).run()
    return {"cl": forces["CL"], "cd": forces["CD"], "cm": forces["Cm"]}
