"""The least-work protocol without kicks, under bounds on λ and on its rate."""

import math
from typing import NamedTuple

import numpy as np

from minwork.errors import MinworkError
from minwork.optimize import limited_mesh as mesh
from minwork.optimize.limited_problem import Control, Problem
from minwork.optimize.limited_search import Found, Search
from minwork.optimize.limits import Limits
from minwork.physics.potential import Potential
from minwork.physics.protocol import Protocol
from minwork.physics.statistics import mean_work
from minwork.variables import Status

# Up to this many held values are each optimised. More are the means of the optimum in continuous time.
MOST_FREE_SAMPLES = 10_000
# A rate this close to that of the ramp leaves no room to gain anything.
_NO_SLACK = 1e-9
# The share of the work to which its exact value is known.
_EXACT_TO = 1e-10


class Limited(NamedTuple):
    """NaN and None unless the status is converged."""

    status: Status
    work: float
    """The exact mean work of `protocol`."""
    protocol: Protocol | None
    error_estimate: float
    """How far `work` may be above the least, as a share of the dissipated work."""


def least_work(
    potential: Potential,
    mass: float,
    duration: float,
    initial: float,
    target: float,
    limits: Limits,
    *,
    samples: int | None = None,
) -> Limited:
    """The piecewise linear protocol of least work, continuous from end to end if the rate is limited.

    With `samples` it lives on that many equal intervals, and holds a value on each unless the rate is limited.
    """
    limits.check()
    if limits.obstacles(initial, duration, target):
        return _failed(Status.INFEASIBLE)
    problem = Problem(potential, float(mass), float(duration), float(initial), float(target), limits)
    held = samples is not None and not problem.continuous
    grid = np.arange((samples or 1) + 1.0)
    only_ramp = samples == 1 or limits.rate * duration <= abs(problem.span) * (1 + _NO_SLACK)
    try:
        # Trial steps may overflow, and the optimiser backs away from them.
        with np.errstate(all="ignore"):
            if not problem.sudden > 0 or (problem.continuous and only_ramp):
                return _scored(problem, problem.ramp(grid, held=held), 0.0)
            search = Search(problem)
            found = search.adaptive(samples if samples and problem.continuous else mesh.TICKS)
            if held:
                return _held(search, found, grid.size - 1)
            if not problem.continuous and math.isfinite(found.error):
                found = search.smoothed(found)
            result = _confirmed(problem, _no_worse_than_ramp(problem, found), grid if samples else None)
            return result
    except MinworkError:
        return _failed(Status.NOT_FINITE)


def _held(search: Search, unsampled: Found, samples: int) -> Limited:
    problem = search.problem
    means = problem.within_limits(mesh.held_means(unsampled.control, samples))
    if samples <= MOST_FREE_SAMPLES:
        return _confirmed(problem, search.held(means), None)
    bound = _confirmed(problem, unsampled, None)
    if bound.status != Status.CONVERGED:
        return bound
    result = _scored(problem, means, 0.0)
    loss = abs(result.work - bound.work) / (unsampled.dissipated + abs(result.work - bound.work))
    return result._replace(error_estimate=bound.error_estimate + loss)


def _no_worse_than_ramp(problem: Problem, found: Found) -> Found:
    """Where the ramp is all but optimal, it can beat a control that the optimiser keeps off the limits."""
    ramp = problem.ramp(found.control.knots[[0, -1]])
    dissipated = problem.expand(ramp).work
    return Found(ramp, dissipated, found.error) if 0 < dissipated <= found.dissipated else found


def _confirmed(problem: Problem, found: Found, grid: np.ndarray | None) -> Limited:
    """The result, if the search converged and an independent computation of its work agrees."""
    if not math.isfinite(found.error):
        return _failed(Status.NEWTON_FAILED)
    control = found.control if grid is None else mesh.resampled(found.control, grid)
    result = _scored(problem, control, 0.0)
    dissipated = result.work - problem.potential.free_energy(problem.initial, problem.target)
    error = found.error + abs(dissipated - found.dissipated)
    if error > problem.tolerance(found.dissipated) + _EXACT_TO * abs(result.work):
        return _failed(Status.TOLERANCE_NOT_MET)
    return result._replace(error_estimate=float(error / found.dissipated))


def _scored(problem: Problem, control: Control, error: float) -> Limited:
    protocol = problem.protocol(control)
    return Limited(
        Status.CONVERGED, float(mean_work(problem.potential, problem.mass, protocol)), protocol, error
    )


def _failed(status: Status) -> Limited:
    return Limited(status, math.nan, None, math.nan)
