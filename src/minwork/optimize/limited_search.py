"""The search: several starts on a coarse mesh, then finer meshes until the work is stable."""

import math
from typing import NamedTuple

from minwork.optimize import limited_mesh as mesh
from minwork.optimize.limited_ipopt import minimize
from minwork.optimize.limited_objective import Budget, Objective
from minwork.optimize.limited_problem import Control, Problem

_BUDGET = 3_000_000
_ROUNDS = 16
# Shares of the tolerance. Halving the mesh can save less than half of what is still to be had.
_SOLVER_SHARE = 0.01
_MESH_SHARE = 0.2
_SMOOTHING_SHARE = 0.5


class Found(NamedTuple):
    control: Control
    dissipated: float
    error: float
    """An estimate of how far the dissipated work is above the least. Infinite if the optimiser failed."""


class Search:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._budget = Budget(_BUDGET)

    def adaptive(self, ticks: int) -> Found:
        """The best linear control with its knots on `ticks` equal intervals."""
        knots = mesh.first_knots(self.problem, ticks)
        return self._refined(self._descend(self.problem.ramp(knots)))

    def held(self, guess: Control) -> Found:
        """The best held values on the intervals of `guess`."""
        return self._descend(guess, gap=1e-3)

    def smoothed(self, found: Found) -> Found:
        """Without the ringing that a jump leaves on a mesh, if the tolerance has room for that."""
        tolerance = self.problem.tolerance(found.dissipated)
        for smoothing in (tolerance, tolerance / 10):
            smooth = self._descend(found.control, 10 * tolerance / found.dissipated, smoothing)
            cost = smooth.dissipated - found.dissipated
            if math.isfinite(smooth.error) and cost <= _SMOOTHING_SHARE * tolerance:
                return smooth._replace(error=found.error + max(cost, 0.0))
        return found

    def _descend(self, start: Control, gap: float = 0.1, smoothing: float = 0.0) -> Found:
        """The local minimum below `start`, which wastes about the share `gap` of its dissipated work."""
        problem = self.problem
        size = problem.expand(start).work
        for _ in range(4):
            if not 0 < size < math.inf or self._budget.spent:
                break
            tolerance = _SOLVER_SHARE * problem.tolerance(size)
            objective = Objective(problem, self._budget, start, size, tolerance, smoothing)
            start, converged = minimize(objective, start, gap * size)
            before, size = size, problem.expand(start).work
            # The scaling and the tolerance were those of the start, so a long way down needs another pass.
            if size > before / 3:
                return Found(start, size, tolerance if converged else math.inf)
            gap = 1e-3
        return Found(start, size if size > 0 else math.inf, math.inf)

    def _refined(self, coarse: Found) -> Found:
        """Halve every piece to see what that saves and where, then split the pieces that matter."""
        gain = 1e-2 * coarse.dissipated
        for _ in range(_ROUNDS):
            if not math.isfinite(coarse.dissipated):
                return coarse
            halved = mesh.split(coarse.control, 2)
            if halved.knots.size == coarse.control.knots.size:
                return coarse
            fine = self._descend(halved, gain / 10 / coarse.dissipated)
            if self._budget.spent or not math.isfinite(fine.dissipated):
                return fine._replace(error=math.inf)
            gain = abs(coarse.dissipated - fine.dissipated)
            wanted = _MESH_SHARE * self.problem.tolerance(fine.dissipated)
            if gain <= wanted and math.isfinite(fine.error):
                break
            gain = max(gain, wanted)
            knots = mesh.finer_knots(self.problem, coarse.control, fine.control, gain / wanted)
            coarse = self._descend(mesh.resampled(fine.control, knots), gain / 3 / fine.dissipated)
        return fine._replace(error=fine.error + 2 * gain)
