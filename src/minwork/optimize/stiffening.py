"""The stiffening trap's optimum, by multiple shooting with error control."""

import math
from typing import Any

import numpy as np

from minwork.compiled import kernel
from minwork.optimize.optima import Optima
from minwork.optimize.shooting.guess import first_guess
from minwork.optimize.shooting.mesh import WHOLE_LAYER_BELOW, refine, start
from minwork.optimize.shooting.newton import converge
from minwork.optimize.shooting.readout import inspect, jumps
from minwork.optimize.shooting.results import RESULT, protocol_of, report, report_rest, values_of
from minwork.optimize.shooting.segments import END, prepare
from minwork.optimize.shooting.shot import MOST_SEGMENTS, Shot, inner_kernel, new_shots
from minwork.physics.potential import Floats
from minwork.variables import Status

_ROUNDING = 1e-14


def optimize(mass: Floats, duration: Floats, target: Floats, tolerance: float, protocols: bool) -> Optima:
    points = np.stack([mass, duration, target], axis=1, dtype=np.float64)
    results = np.empty(len(points), RESULT)
    shots = new_shots()
    found = []
    if protocols:
        # One point a call, because the next point overwrites the mesh.
        for i in range(len(points)):
            _solve_points(points[i : i + 1], float(tolerance), shots, results[i : i + 1])
            found.append(protocol_of(shots[0], results[i]))
    else:
        _solve_points(points, float(tolerance), shots, results)
    return Optima(values_of(results), found)


@kernel(_nrt=False)
def _solve_points(points: Floats, tolerance: float, shots: Any, results: Any) -> None:
    shot = shots[0]
    for i in range(len(points)):
        shot.mass, shot.duration, shot.target = points[i, 0], points[i, 1], points[i, 2]
        result = results[i]
        if shot.target == 1:
            report_rest(result)
            continue
        result.status, result.error_estimate = _shoot(shot, tolerance)
        if result.status == Status.CONVERGED.value:
            report(shot, result)


@inner_kernel
def _shoot(shot: Shot, tolerance: float) -> tuple[int, float]:
    """Solve, and refine the mesh until the tolerance is met. Return the status and the error."""
    guess, laid_for = first_guess(shot.mass, shot.duration, shot.target), tolerance
    start(shot, guess, laid_for)
    while True:
        prepare(shot)
        newton_error = converge(shot, tolerance)
        if newton_error == math.inf:
            return Status.NEWTON_FAILED.value, math.nan
        mesh_error = inspect(shot)
        if mesh_error == math.inf:
            return Status.NOT_FINITE.value, math.nan
        cancellation = jumps(shot)[2]
        # v(0) = v(duration) holds exactly. Its miss shows what long steps have carried from end to end.
        drift = abs(shot.v[END, shot.segments - 1] / shot.v[0, 0] - 1)
        error = (newton_error + mesh_error + drift + _ROUNDING) * cancellation
        if error <= tolerance:
            return Status.CONVERGED.value, error
        if shot.segments == MOST_SEGMENTS:
            return Status.TOLERANCE_NOT_MET.value, math.nan
        goal = tolerance / cancellation
        if goal < WHOLE_LAYER_BELOW <= laid_for:  # halving cannot make a layer's mesh reach further
            laid_for = goal
            start(shot, guess, laid_for)
        else:
            refine(shot, goal / 4)
