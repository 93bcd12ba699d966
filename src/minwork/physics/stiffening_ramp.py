"""The mean work of the plain ramp of the stiffness from 1 to the target."""

import math

import numpy as np

from minwork.compiled import kernel
from minwork.physics.potential import Floats
from minwork.physics.stiffening_work import tilted_work

_TOLERANCE = 1e-12

# The dissipated work of a small change is about that small a part of the work, and drowns in its errors.
# Divided by the change squared it is smooth, so it is interpolated between these changes instead.
_SMALL = 2.0**-13
_KNOTS = (-2 * _SMALL, -_SMALL, _SMALL, 2 * _SMALL)


@kernel
def ramp_work(mass: Floats, duration: Floats, target: Floats) -> Floats:
    work = np.empty(mass.size)
    for i in range(mass.size):
        change = target[i] - 1
        if abs(change) >= _SMALL:
            work[i] = _work(mass[i], duration[i], target[i])
            continue
        dissipated = 0.0
        for knot in _KNOTS:
            weight = (change / knot) ** 2
            for other in _KNOTS:
                weight *= (change - other) / (knot - other) if other != knot else 1.0
            dissipated += weight * (_work(mass[i], duration[i], 1 + knot) - math.log1p(knot) / 2)
        work[i] = math.log1p(change) / 2 + dissipated
    return work


@kernel
def _work(mass: float, duration: float, target: float) -> float:
    widths, series = np.empty(1), np.empty((1, 2))
    widths[0], series[0, 0], series[0, 1] = duration, (target + 1) / 2, (target - 1) / 2
    return tilted_work(0.0, mass, widths, series, (1.0, target), (0.0, 0.0), (0.0, 0.0, 0.0), _TOLERANCE)
