"""Where a shock grows too strong for a solver that has none. docs/validation.md shows the errors beyond."""

MAX_LOCAL_MACH = 1.2  # at XFOIL's suction peak
MAX_SHARE_OF_CRITICAL = 1.1  # NeuralFoil's Mach number, over that at which the surface first goes sonic
NEEDS_CFD = 'A shock needs SU2: set kind = "su2" in [solver], or lower the Mach number.'
