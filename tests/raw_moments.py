"""Mean work straight from the equations of the moments, by methods that the package does not use."""

import math

import numba
import numpy as np
from scipy.integrate import solve_ivp


@numba.njit(cache=False)
def _area_by_taylor(mass, duration, change, steps):
    """∫(⟨x²⟩ − 1) dt under the ramp k = 1 + change·t/duration, stepping through every period."""
    h = duration / steps
    xx = xv = kinetic = area = lost = 0.0
    for step in range(steps):
        rise, gain = change * step / steps, change / steps
        a, b, c, a_before, b_before = xx, xv, kinetic, 0.0, 0.0
        piece = d_xx = d_xv = d_kinetic = 0.0
        for n in range(1, 22):
            piece += a / n
            forcing = rise if n == 1 else gain if n == 2 else 0.0
            a, b, c, a_before, b_before = (
                2 * b * h / n,
                (c - (1 + rise) * a - gain * a_before - b - forcing) * h / (mass * n),
                -2 * ((1 + rise) * b + gain * b_before + c / mass) * h / n,
                a,
                b,
            )
            d_xx, d_xv, d_kinetic = d_xx + a, d_xv + b, d_kinetic + c
        xx, xv, kinetic = xx + d_xx, xv + d_xv, kinetic + d_kinetic
        added = h * piece + lost
        area, lost = area + added, added - ((area + added) - area)
    return area


def ramp_steps(mass, duration, target):
    return 20 + int(2 * duration * max(1 / mass, math.sqrt(max(target, 1) / mass))) if mass else math.inf


def ramp_dissipation_by_taylor(mass, duration, target):
    change = target - 1
    area = _area_by_taylor(mass, duration, change, ramp_steps(mass, duration, target))
    series = sum((-change) ** n / n for n in range(2, 20)) if abs(change) < 0.1 else change - math.log(target)
    return 0.5 * (series + change * area / duration)


def ramp_dissipation_by_stiff_solver(mass, duration, target):
    """In deviations from the equilibrium of the moment, scaled by the slope of the ramp."""
    slope = (target - 1) / duration

    def matrix(t, _=None):
        k = 1 + slope * t
        if mass == 0:
            return np.array([[-2 * k, 0], [1, 0]])
        return np.array(
            [[0, 2, 0, 0], [-k / mass, -1 / mass, 1 / mass, 0], [0, -2 * k, -2 / mass, 0], [1, 0, 0, 0]]
        )

    def rates(t, y):
        change = matrix(t) @ y
        change[0] += 1 / (1 + slope * t) ** 2
        return change

    start = np.zeros(len(matrix(0)))
    floor = 1e-14 * min(duration, 1) ** 2 / max(target, 1) ** 3
    path = solve_ivp(rates, (0, duration), start, "LSODA", jac=matrix, rtol=1e-12, atol=floor)
    assert path.success
    return 0.5 * slope**2 * path.y[-1, -1]


def final_moments(potential, mass, protocol):
    """Work, ⟨x⟩, ⟨p⟩ and the central ⟨x²⟩, ⟨xp⟩, ⟨p²⟩, for any harmonic potential."""
    _, stiffening, pull, offset = potential

    def power(y, control):
        return stiffening * (y[3] + y[1] ** 2) / 2 - pull * y[1] + offset * control

    def rates(t, y, series, slope):
        control, (_, x, p, xx, xp, pp) = series(t), y
        k, work = potential.stiffness_at(control), slope(t) * power(y, control)
        if mass == 0:
            return [work, pull * control - k * x, 0, 2 - 2 * k * xx, 0, 0]
        force = pull * control - k * x - p / mass
        return [work, p / mass, force, 2 * xp / mass, (pp - xp) / mass - k * xx, 2 * (1 - k * xp - pp / mass)]

    def kick(delta):
        if delta:
            before, shear = y[5] + y[2] ** 2, stiffening * delta
            y[2] += pull * delta - shear * y[1]
            y[4:] = y[4] - shear * y[3], y[5] - 2 * shear * y[4] + shear**2 * y[3]
            y[0] += (y[5] + y[2] ** 2 - before) / (2 * mass)

    control = protocol.initial
    k = potential.stiffness_at(control)
    y = np.array([0, pull * control / k, 0, 1 / k, 0, mass], dtype=float)
    kick(protocol.delta_initial)
    for width, row in zip(protocol.widths, protocol.coefficients, strict=True):
        series = np.polynomial.Chebyshev(row, domain=[0, width])
        y[0] += (series(0) - control) * power(y, (series(0) + control) / 2)
        y = solve_ivp(
            rates, (0, width), y, "DOP853", args=(series, series.deriv()), rtol=1e-12, atol=1e-13
        ).y[:, -1]
        control = series(width)
    y[0] += (protocol.target - control) * power(y, (protocol.target + control) / 2)
    kick(protocol.delta_final)
    return y
