"""The stiffening trap's optimum, by multiple shooting with error control."""

import math
from typing import Any

import numpy as np

from minwork.compiled import kernel
from minwork.optimize.optima import Optima
from minwork.optimize.remainders import log_remainder
from minwork.optimize.shooting.guess import first_guess
from minwork.optimize.shooting.mesh import refine, start
from minwork.optimize.shooting.newton import converge
from minwork.optimize.shooting.readout import fit_protocol, inspect, jumps
from minwork.optimize.shooting.segments import END, prepare
from minwork.optimize.shooting.shot import MOST_SEGMENTS, Shot, inner_kernel, new_shots
from minwork.physics.potential import Floats
from minwork.physics.protocol import Protocol
from minwork.variables import Status

_NAMES = (
    "work",
    "dissipated_work",
    "free_energy",
    "jump_initial",
    "jump_final",
    "delta_initial",
    "delta_final",
    "protocol_min",
    "protocol_max",
    "variance_final",
    "error_estimate",
    "s1",
    "s2",
)
_RESULT = np.dtype([*((name, np.float64) for name in _NAMES), ("status", np.int8)], align=True)
_ROUNDING = 1e-14


def optimize(mass: Floats, duration: Floats, target: Floats, tolerance: float, protocols: bool) -> Optima:
    points = np.stack([mass, duration, target], axis=1, dtype=np.float64)
    results = np.empty(len(points), _RESULT)
    shots = new_shots()
    found: list[Protocol | None] = []
    if protocols:
        for i, end in enumerate(target.tolist()):
            _solve_points(points[i : i + 1], float(tolerance), shots, results[i : i + 1])
            found.append(_protocol(shots[0], results[i], end))
    else:
        _solve_points(points, float(tolerance), shots, results)
    failed = results["status"] != Status.CONVERGED
    values = {name: np.where(failed, np.nan, results[name]) for name in _NAMES}
    return Optima({**values, "status": results["status"].copy()}, found)


def _protocol(shot: Shot, result: Any, target: float) -> Protocol | None:
    if int(result["status"]) != Status.CONVERGED:
        return None
    if target == 1:
        return Protocol.piecewise(1.0, shot["duration"], initial=1.0, target=1.0)
    pieces = shot["segments"]
    series = shot["series"][:, :pieces].T.copy()
    series[:, 0] += 1
    kicks = float(result["delta_initial"]), float(result["delta_final"])
    return Protocol(shot["width"][:pieces].copy(), series, 1.0, float(target), *kicks)


@kernel(_nrt=False)
def _solve_points(points: Floats, tolerance: float, shots: Any, results: Any) -> None:
    shot = shots[0]
    for i in range(len(points)):
        shot.mass, shot.duration, shot.target = points[i, 0], points[i, 1], points[i, 2]
        result = results[i]
        if shot.target == 1:
            _report_rest(result)
            continue
        result.status, result.error_estimate = _shoot(shot, tolerance)
        if result.status == Status.CONVERGED.value:
            _report(shot, result)


@inner_kernel
def _shoot(shot: Shot, tolerance: float) -> tuple[int, float]:
    """Solve, and refine the mesh until the tolerance is met. Return the status and the error."""
    start(shot, first_guess(shot.mass, shot.duration, shot.target), tolerance)
    goal = tolerance
    while True:
        prepare(shot)
        newton_error = converge(shot, goal / 4)
        if newton_error == math.inf:
            return Status.NEWTON_FAILED.value, math.nan
        mesh_error = inspect(shot)
        if mesh_error == math.inf:
            return Status.NOT_FINITE.value, math.nan
        cancellation = jumps(shot)[2]
        error = (newton_error + mesh_error + _ROUNDING) * cancellation
        if error <= tolerance:
            return Status.CONVERGED.value, error
        if shot.segments == MOST_SEGMENTS:
            return Status.TOLERANCE_NOT_MET.value, math.nan
        goal = tolerance / cancellation
        refine(shot, goal / 2)


@inner_kernel
def _report(shot: Shot, result: Any) -> None:
    mass, last = shot.mass, shot.segments - 1
    sigma, v_start, v_end = 1 + shot.u[END, last], shot.v[0, 0], shot.v[END, last]
    # λσ² − 1 would cancel after a slow protocol. The end condition gives it without.
    dissipated = 0.5 * log_remainder(mass * shot.p[END, last] / (sigma * sigma) - 2 * v_end * sigma)
    for k in range(shot.segments):
        dissipated += shot.dissipation[k]
    result.dissipated_work = dissipated
    result.free_energy = 0.5 * math.log(shot.target)
    result.work = result.free_energy + dissipated
    result.jump_initial, result.jump_final, _ = jumps(shot)
    # Adding 0 makes −0 a plain 0.
    result.delta_initial, result.delta_final = -mass * v_start + 0.0, mass * v_end / sigma + 0.0
    result.variance_final = sigma * sigma
    result.s1 = 1 + mass * v_start * v_start
    result.s2 = mass * (v_start * v_start + shot.q[0, 0]) + 0.0
    shot.control[END, last] = (shot.target - 1) - result.jump_final
    low, high = fit_protocol(shot)
    result.protocol_min, result.protocol_max = 1 + low, 1 + high


@inner_kernel
def _report_rest(result: Any) -> None:
    """Target 1: nothing moves."""
    result.work = result.dissipated_work = result.free_energy = result.error_estimate = result.s2 = 0.0
    result.jump_initial = result.jump_final = result.delta_initial = result.delta_final = 0.0
    result.protocol_min = result.protocol_max = result.variance_final = result.s1 = 1.0
    result.status = Status.CONVERGED.value
