"""How far NeuralFoil and XFOIL typically are from a wind tunnel. benchmarks/tunnel_errors.py measures it.

The measurements are those of Michael Selig and his colleagues at the University of Illinois, in the UIUC
Low-Speed Airfoil Tests. Only these figures are shipped, and none of their data.
"""

SOURCE = "38 airfoils (14 for cm) of the UIUC Low-Speed Airfoil Tests, by Selig and his colleagues"
SOLVERS = {"neuralfoil": "NeuralFoil", "xfoil": "XFOIL"}

BANDS = (60_000, 80_000, 150_000, 250_000, 500_000)  # their edges, in Reynolds number
LOWEST_ALPHA = -6.0
NEAR_STALL = 3.0  # degrees on either side of the solver's own stall, which is the one that a user knows
MAX_MACH = 0.1
NCRIT = 9.0
THICKNESS, CAMBER = (0.03, 0.16), (0.0, 0.10)  # chords
OPTIONS: dict[str, dict[str, object]] = {"neuralfoil": {"size": "xlarge"}, "xfoil": {"panels": 160}}

RELATIVE = ("cd",)  # These are scored in their logarithm, and an error of 0.2 is a factor of 1.2.

Scores = tuple[float, float, float]  # RMS, mean, and the size that 95% are within

# The solver less the tunnel, by output and regime, in each band.
ERRORS: dict[str, dict[tuple[str, str], tuple[Scores, ...]]] = {
    "neuralfoil": {
        ("cd", "attached"): (
            (0.22, 0.085, 0.49),
            (0.21, 0.013, 0.45),
            (0.15, -0.022, 0.31),
            (0.18, -0.049, 0.31),
        ),
        ("cd", "near_stall"): (
            (0.53, 0.38, 1.1),
            (0.35, 0.18, 0.81),
            (0.37, 0.047, 0.68),
            (0.28, 0.032, 0.67),
        ),
        ("cl", "attached"): (
            (0.14, 0.033, 0.24),
            (0.14, 0.064, 0.25),
            (0.12, 0.073, 0.26),
            (0.12, 0.073, 0.25),
        ),
        ("cl", "near_stall"): (
            (0.23, 0.083, 0.66),
            (0.19, 0.1, 0.46),
            (0.17, 0.1, 0.36),
            (0.13, 0.081, 0.25),
        ),
        ("cl_max", "near_stall"): (
            (0.19, 0.098, 0.66),
            (0.13, 0.087, 0.21),
            (0.11, 0.077, 0.2),
            (0.097, 0.061, 0.2),
        ),
        ("cm", "attached"): (
            (0.016, 0.0, 0.036),
            (0.016, -0.001, 0.03),
            (0.017, -0.004, 0.032),
            (0.014, -0.003, 0.026),
        ),
        ("cm", "near_stall"): (
            (0.022, 0.004, 0.044),
            (0.044, 0.025, 0.11),
            (0.06, 0.039, 0.14),
            (0.055, 0.037, 0.14),
        ),
    },
    "xfoil": {
        ("cd", "attached"): (
            (0.22, 0.078, 0.47),
            (0.18, 0.02, 0.4),
            (0.15, -0.008, 0.28),
            (0.17, -0.04, 0.3),
        ),
        ("cd", "near_stall"): (
            (0.48, 0.33, 1.1),
            (0.34, 0.15, 0.77),
            (0.38, 0.053, 0.8),
            (0.29, 0.024, 0.88),
        ),
        ("cl", "attached"): (
            (0.14, 0.032, 0.22),
            (0.14, 0.062, 0.25),
            (0.12, 0.073, 0.26),
            (0.12, 0.073, 0.26),
        ),
        ("cl", "near_stall"): ((0.24, 0.12, 0.77), (0.18, 0.1, 0.31), (0.16, 0.1, 0.34), (0.13, 0.076, 0.24)),
        ("cl_max", "near_stall"): (
            (0.18, 0.072, 0.58),
            (0.13, 0.083, 0.25),
            (0.093, 0.06, 0.18),
            (0.078, 0.038, 0.13),
        ),
        ("cm", "attached"): (
            (0.016, 0.0, 0.028),
            (0.018, 0.002, 0.032),
            (0.016, 0.0, 0.033),
            (0.015, -0.001, 0.03),
        ),
        ("cm", "near_stall"): (
            (0.023, 0.007, 0.041),
            (0.049, 0.031, 0.12),
            (0.058, 0.034, 0.14),
            (0.05, 0.032, 0.13),
        ),
    },
}
