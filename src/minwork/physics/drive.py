"""One protocol, particle and potential, reduced to what the work kernels take.

These are single computations: NaN marks a value out of reach, and nothing guards against ill conditioning.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from minwork.errors import MinworkError
from minwork.physics.moving_work import MeanPath, energy, mean_path
from minwork.physics.nodal import Scalar
from minwork.physics.potential import Floats, Potential
from minwork.physics.protocol import Protocol
from minwork.physics.stiffening_work import tilted_work

# The complex step: small enough that its square is lost beside any work up to _LARGEST_WORK.
_STEP = 2.0**-330
_LARGEST_WORK = 1e60

_WIDE = 0.7  # ln(1 + Jarzynski's variance)/2, at a variance of 3
_FINEST = 1e-13


class FinalMoments(NamedTuple):
    """The mean work, then the means and the central second moments after the final kick."""

    work: float
    x: float
    p: float
    xx: float
    xp: float
    pp: float


class Stiffening(NamedTuple):
    """A protocol of the stiffness. The work is a quadratic form in the path, plus `lift`."""

    mass: float
    widths: Floats
    series: Floats
    stiffnesses: tuple[float, float]
    kicks: tuple[float, float]
    lift: float
    tolerance: float

    def tilted(self, s: Scalar, final: tuple[float, float, float] = (0.0, 0.0, 0.0)) -> Scalar:
        """−ln⟨exp(−sW)⟩/s, or ⟨W⟩ at s = 0. It is inf where the average diverges."""
        arguments = self.mass, self.widths, self.series, self.stiffnesses, self.kicks
        return self.lift + tilted_work(s, *arguments, final, self.tolerance)

    def tilted_twice(self) -> float:
        """At s = 2. A wide Jarzynski estimator may be about to diverge, which magnifies every error."""
        tilted = self.tilted(2.0)
        free_energy = self.lift + math.log(self.stiffnesses[1] / self.stiffnesses[0]) / 2
        return self._replace(tolerance=_FINEST).tilted(2.0) if free_energy - tilted > _WIDE else tilted

    def mean_and_variance(self) -> tuple[float, float]:
        work = self.tilted(_STEP * 1j)
        if not abs(work.real) < _LARGEST_WORK:
            return math.nan, math.nan
        return work.real, max(0.0 - 2 * work.imag / _STEP, 0.0)

    def final_moments(self) -> FinalMoments:
        work, mass, stiffness = self.tilted(0.0), self.mass, self.stiffnesses[1]
        xx = (self.tilted(0.0, (2 * stiffness, 0.0, 0.0)) - work) / stiffness
        if mass == 0:
            return FinalMoments(work, 0.0, 0.0, xx, 0.0, 0.0)
        frequency = math.sqrt(stiffness / mass)
        xp = (self.tilted(0.0, (0.0, frequency, 0.0)) - work) / frequency
        return FinalMoments(work, 0.0, 0.0, xx, xp, (self.tilted(0.0, (0.0, 0.0, 2 / mass)) - work) * mass)

    def ramp(self) -> Self:
        """The plain ramp between the same ends, in the same time."""
        widths, series = _line(self.widths, *self.stiffnesses)
        return self._replace(widths=widths, series=series, kicks=(0.0, 0.0))

    def rescaled(self, unit: float) -> Self:
        """The same physics in another unit of length."""
        return self._replace(
            mass=self.mass / unit,
            widths=self.widths / unit,
            series=self.series * unit,
            stiffnesses=(self.stiffnesses[0] * unit, self.stiffnesses[1] * unit),
        )


@dataclass(frozen=True)
class Moving:
    """A protocol of the centre. The work is Gaussian, with twice its dissipated part as its variance."""

    mass: float
    stiffness: float
    widths: Floats
    series: Floats
    centres: tuple[float, float]
    impulses: tuple[float, float]
    lift: float

    def tilted(self, s: float) -> float:
        tilted = self.lift + (1 - s) * self._dissipated
        return tilted if math.isfinite(tilted) else math.nan

    def tilted_twice(self) -> float:
        return self.tilted(2.0)

    def mean_and_variance(self) -> tuple[float, float]:
        dissipated = self._dissipated
        return self.lift + dissipated, 2 * dissipated

    def final_moments(self) -> FinalMoments:
        path = self._path
        work, x = self.lift + self._dissipated, self.centres[1] + path.lag
        return FinalMoments(work, x, path.momentum, 1 / self.stiffness, 0.0, self.mass)

    def ramp(self) -> Self:
        """The plain ramp between the same ends, in the same time."""
        widths, series = _line(self.widths, *self.centres)
        return replace(self, widths=widths, series=series, impulses=(0.0, 0.0))

    def rescaled(self, unit: float) -> Self:
        """The same physics in another unit of length."""
        return replace(
            self,
            mass=self.mass / unit,
            stiffness=self.stiffness * unit,
            widths=self.widths / unit,
            series=self.series / math.sqrt(unit),
            centres=(self.centres[0] / math.sqrt(unit), self.centres[1] / math.sqrt(unit)),
            impulses=(self.impulses[0] / math.sqrt(unit), self.impulses[1] / math.sqrt(unit)),
        )

    @cached_property
    def _path(self) -> MeanPath:
        return mean_path(self.mass, self.stiffness, self.widths, self.series, self.centres, self.impulses)

    @property
    def _dissipated(self) -> float:
        path = self._path
        dissipated = path.heat + energy(self.mass, self.stiffness, path.lag, path.momentum)
        return max(dissipated, 0.0) if math.isfinite(dissipated) else math.nan


def _line(widths: Floats, initial: float, target: float) -> tuple[Floats, Floats]:
    series = np.array([[(target + initial) / 2, (target - initial) / 2]])
    return np.array([math.fsum(widths.tolist())]), series


def reduced(potential: Potential, mass: float, protocol: Protocol, tolerance: float) -> Stiffening | Moving:
    stiffness, stiffening, pull, offset = map(float, potential)
    initial, target = float(protocol.initial), float(protocol.target)
    first, last = float(protocol.delta_initial), float(protocol.delta_final)
    if mass == 0 and (first or last):
        raise MinworkError("A kick costs an overdamped particle (mass 0) infinite work. Drop the kicks.")
    if stiffening and pull:
        raise MinworkError("Exact statistics need a control that either stiffens the trap or moves it.")
    factor = stiffening or pull / stiffness
    widths = np.array(protocol.widths, dtype=np.float64)
    series = np.multiply(protocol.coefficients, factor, dtype=np.float64, order="C")
    if not stiffening:
        centres = factor * initial, factor * target
        lift = float(potential.free_energy(*np.array([initial, target])))
        return Moving(float(mass), stiffness, widths, series, centres, (pull * first, pull * last), lift)
    if stiffness:
        series[:, 0] += stiffness
    stiffnesses = stiffness + factor * initial, stiffness + factor * target
    lift = offset * (target - initial) * (target + initial) / 2
    return Stiffening(
        float(mass), widths, series, stiffnesses, (factor * first, factor * last), lift, tolerance
    )
