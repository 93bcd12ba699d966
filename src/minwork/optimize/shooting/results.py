"""The record of one point's results, which both kinds of shooting fill."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minwork.optimize.remainders import log_remainder
from minwork.optimize.shooting.readout import fit_protocol, jumps
from minwork.optimize.shooting.segments import END
from minwork.optimize.shooting.shot import Shot, inner_kernel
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
RESULT = np.dtype([*((name, np.float64) for name in _NAMES), ("status", np.int8)], align=True)


def values_of(results: NDArray[np.void]) -> dict[str, NDArray[Any]]:
    failed = results["status"] != Status.CONVERGED.value
    values = {name: np.where(failed, np.nan, results[name]) for name in _NAMES}
    return {**values, "status": results["status"].copy()}


def protocol_of(shot: Shot, result: Any) -> Protocol | None:
    if int(result["status"]) != Status.CONVERGED:
        return None
    target = float(shot["target"])
    if target == 1:
        return Protocol.piecewise(1.0, shot["duration"], initial=1.0, target=1.0)
    pieces = shot["segments"]
    series = shot["series"][:, :pieces].T.copy()
    series[:, 0] += 1
    kicks = float(result["delta_initial"]), float(result["delta_final"])
    return Protocol(shot["width"][:pieces].copy(), series, 1.0, target, *kicks)


@inner_kernel
def report(shot: Shot, result: Any) -> None:
    """Fill in the results of an inspected solution, and fit its protocol."""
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
    # λ is monotonic between the jumps over the whole domain (docs/method.md), so its extremes are its ends.
    ends = 1 + result.jump_initial, shot.target - result.jump_final
    result.protocol_min, result.protocol_max = min(ends), max(ends)
    shot.control[END, last] = (shot.target - 1) - result.jump_final
    fit_protocol(shot)


@inner_kernel
def report_rest(result: Any) -> None:
    """Target 1: nothing moves."""
    result.work = result.dissipated_work = result.free_energy = result.error_estimate = result.s2 = 0.0
    result.jump_initial = result.jump_final = result.delta_initial = result.delta_final = 0.0
    result.protocol_min = result.protocol_max = result.variance_final = result.s1 = 1.0
    result.status = Status.CONVERGED.value
