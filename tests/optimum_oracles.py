"""What is known of the stiffening trap's optimum without shooting, and ways to compare with it."""

from pathlib import Path

import mpmath
import numpy as np
from hypothesis import strategies as st

REFERENCE = np.genfromtxt(Path(__file__).parent / "data" / "stiffening.csv", delimiter=",", names=True)
CONTROLLED = ("dissipated_work", "jump_initial", "jump_final", "delta_initial", "delta_final")


def _decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


masses, durations = _decades(-6, 10), _decades(-3, 8)
targets = st.one_of(_decades(-2, -1e-3), _decades(1e-3, 2))


def random_points(count, seed, box=((-6, 10), (-3, 8), (-2, 2))):
    generator = np.random.default_rng(seed)
    return np.array([10 ** generator.uniform(low, high, count) for low, high in box])


def relative_error(values, truth):
    """What `tolerance` bounds: each jump is measured against the larger of the two."""
    larger_jump = np.maximum(np.abs(truth["jump_initial"]), np.abs(truth["jump_final"]))
    errors = []
    for name in CONTROLLED:
        scale = larger_jump if name.startswith("jump") else np.abs(truth[name])
        errors.append(np.abs(values[name] - truth[name]) / np.maximum(scale, 1e-300))
    return np.max(errors, axis=0)


@mpmath.workdps(80)
def near_one(mass, duration, target):
    """The equations linearised about rest, solved mode by mode. Wrong by a share of order target − 1."""
    m, end, change = mpmath.mpf(mass), mpmath.mpf(duration), mpmath.mpf(target) - 1
    rate = 2 * mpmath.sqrt(1 + m) / m

    def modes(t):
        """Rows u, v, a and b of the constant, the linear and the two exponential modes."""
        columns = [[1, 0, 0, 0], [t, 1, -1, -1]]
        for s, origin in ((-rate, 0), (rate, end)):
            v = mpmath.exp(s * (t - origin))
            columns.append([v / s, v, -2 * v / (2 + m * s), -2 * v / (2 - m * s)])
        return mpmath.matrix(columns).T

    first, last = modes(0), modes(end)
    rows = [first[0, :], first[2, :], last[3, :], 2 * last[1, :] + 2 * last[0, :] - m * last[2, :]]
    amplitudes = mpmath.lu_solve(mpmath.matrix([list(row) for row in rows]), [0, 0, 0, -change])
    (_, v_start, _, b_start), (u_end, v_end, a_end, _) = first * amplitudes, last * amplitudes
    found = (
        change * u_end / 2 + change**2 / 4,
        -v_start - m * b_start,
        -v_end - m * a_end,
        -m * v_start,
        m * v_end,
    )
    return dict(zip(CONTROLLED, map(float, found), strict=True))


@mpmath.workdps(60)
def overdamped(duration, target):
    t, k = mpmath.mpf(duration), mpmath.mpf(target)
    sigma = (1 + mpmath.sqrt(1 + 2 * t + k * t**2)) / (2 + k * t)
    work = (sigma - 1) ** 2 / t + (k * sigma**2 - 1) / 2 - mpmath.log(sigma)
    found = work - mpmath.log(k) / 2, (1 - sigma) / t, (1 - sigma) / t / sigma, 0, 0
    return dict(zip(CONTROLLED, map(float, found), strict=True))
