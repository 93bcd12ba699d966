"""The mean work of the plain ramp of the stiffness from 1 to the target."""

import numpy as np

from minwork.compiled import kernel
from minwork.physics.potential import Floats
from minwork.physics.stiffening_work import tilted_work

_TOLERANCE = 1e-11


def ramp_work(mass: Floats, duration: Floats, target: Floats) -> Floats:
    return tilted_ramp_work(
        0.0, *(np.array(axis, dtype=np.float64) for axis in (mass, duration, target)), _TOLERANCE
    )


@kernel
def tilted_ramp_work(s: float, mass: Floats, duration: Floats, target: Floats, tolerance: float) -> Floats:
    work, series = np.empty(mass.size), np.empty((1, 2))
    for i in range(mass.size):
        series[0, 0], series[0, 1] = (target[i] + 1) / 2, (target[i] - 1) / 2
        work[i] = tilted_work(
            s, mass[i], duration[i : i + 1], series, (1.0, target[i]), (0.0, 0.0), (0.0, 0.0, 0.0), tolerance
        )
    return work
