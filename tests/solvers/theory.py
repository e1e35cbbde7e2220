import numpy as np
from scipy.optimize import brentq


def diamond_theory(mach, alpha, slope=0.176, gamma=1.4):
    """Shock-expansion theory: CL, CD, and CM about the quarter chord."""

    def prandtl_meyer(m):
        k = np.sqrt((gamma + 1) / (gamma - 1))
        return k * np.arctan(np.sqrt(m * m - 1) / k) - np.arctan(np.sqrt(m * m - 1))

    def turned(m, angle):
        """The Mach number and the pressure ratio after turning into the flow."""
        if angle < 0:
            after = brentq(lambda v: prandtl_meyer(v) - prandtl_meyer(m) + angle, m, 9)
            return after, ((2 + (gamma - 1) * m * m) / (2 + (gamma - 1) * after**2)) ** (gamma / (gamma - 1))

        def deflection(wave):
            return 2 / np.tan(wave) * ((m * np.sin(wave)) ** 2 - 1) / (m * m * (gamma + np.cos(2 * wave)) + 2)

        wave = brentq(lambda wave: deflection(wave) - np.tan(angle), np.arcsin(1 / m), 1.1)
        normal = (m * np.sin(wave)) ** 2
        after = np.sqrt((2 + (gamma - 1) * normal) / (2 * gamma * normal - gamma + 1)) / np.sin(wave - angle)
        return after, 1 + 2 * gamma / (gamma + 1) * (normal - 1)

    half, alpha, force, moment = np.arctan(slope), np.radians(alpha), 0j, 0.0
    for side in (1, -1):
        behind, front = turned(mach, half - side * alpha)
        for x, ratio, facing in ((0.25, front, 1), (0.75, front * turned(behind, -2 * half)[1], -1)):
            push = ratio / (gamma * mach**2) * (facing * slope - 1j * side)
            force, moment = force + push, moment + side * slope / 4 * push.real - (x - 0.25) * push.imag
    wind = force * np.exp(-1j * alpha)
    return {"cl": wind.imag, "cd": wind.real, "cm": moment}
