"""Exact statistics of the work under any protocol, from equilibrium at its initial value."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from numbers import Real

import numpy as np

from minwork.errors import MinworkError
from minwork.physics.drive import FinalMoments, Moving, Stiffening, reduced
from minwork.physics.potential import Floats, Potential
from minwork.physics.protocol import Protocol

_TOLERANCE = 1e-11
_SWEEP_TOLERANCE = 1e-9

# A result must agree with a second computation, in which every number rounds differently.
_OTHER_UNIT = 0.8317
_AGREEMENT = 1e-8
_NEGLIGIBLE_WORK = 1e-12
_NEGLIGIBLE_VARIANCE = 1e-20

_FREE_ENERGY_ERROR = 0.1


@dataclass(frozen=True)
class WorkStatistics:
    """Exact statistics of the work W, in units of k_B T."""

    mean: float
    std: float
    free_energy: float
    dissipated: float
    """The mean less the free energy."""
    jarzynski_variance: float
    """Var(e^−W)/⟨e^−W⟩². It is inf where it diverges, or is beyond the largest float."""
    _log_average: Callable[[float], float] = field(repr=False, compare=False)

    def exponential_average(self, s: float, *, log: bool = False) -> float:
        """⟨exp(−sW)⟩, or its logarithm. It is inf where it diverges."""
        exponent = self._log_average(_finite("s", s))
        try:
            return exponent if log else math.exp(exponent)
        except OverflowError:
            raise MinworkError(
                f"⟨exp(−sW)⟩ at s = {s:g} is finite but overflows. Pass log=True for its logarithm."
            ) from None

    def trajectories_needed(self, error: float = _FREE_ENERGY_ERROR) -> float:
        """How many trajectories give Jarzynski's estimate this standard error: at least 1, and maybe inf."""
        if not _finite("error", error) > 0:
            raise MinworkError(f"error must be positive, not {error:g}. Give it in units of k_B T.")
        return float(_trajectories(self.jarzynski_variance, float(error)))


def mean_work(potential: Potential, mass: float, protocol: Protocol) -> float:
    """⟨W⟩, or MinworkError where it is out of reach."""
    return _tilted(potential, mass, protocol, 0.0)


def log_average(potential: Potential, mass: float, protocol: Protocol, s: float) -> float:
    """ln⟨exp(−sW)⟩: inf where it diverges, and MinworkError where it is out of reach."""
    tilted = _tilted(potential, mass, protocol, float(s)) if s else 0.0
    if math.isfinite(tilted) and math.isinf(s * tilted):
        raise _out_of_reach(f"ln⟨exp(−sW)⟩ at s = {s:g}")
    return math.inf if math.isinf(tilted) else 0.0 - s * tilted


def work_statistics(potential: Potential, mass: float, protocol: Protocol) -> WorkStatistics:
    """All of them, or MinworkError where one is out of reach."""
    free_energy = float(potential.free_energy(protocol.initial, protocol.target))
    (mean, variance), (other_mean, other_variance) = (
        drive.mean_and_variance() for drive in _twins(potential, mass, protocol)
    )
    if not (
        _agree(mean, other_mean, _NEGLIGIBLE_WORK + _AGREEMENT * abs(free_energy))
        and _agree(variance, other_variance, _NEGLIGIBLE_VARIANCE)
    ):
        raise _out_of_reach("The work")
    return WorkStatistics(
        mean=mean,
        std=math.sqrt(variance),
        free_energy=free_energy,
        dissipated=max(mean - free_energy, 0.0),
        jarzynski_variance=float(_jarzynski_variance(_tilted(potential, mass, protocol, 2.0), free_energy)),
        _log_average=partial(log_average, potential, mass, protocol),
    )


def final_moments(potential: Potential, mass: float, protocol: Protocol) -> FinalMoments:
    """The mean work and the state after the final kick, to about 1e-8. NaN where they are out of reach."""
    return reduced(potential, mass, protocol, _SWEEP_TOLERANCE).final_moments()


def sweep_statistics(
    potential: Potential, mass: Floats, protocols: Sequence[Protocol | None]
) -> dict[str, Floats]:
    """The cube's statistics of optimal protocols, to 1e-6. NaN for None and for a value out of reach."""
    rows = np.full((len(protocols), 5), np.nan)
    for row, particle, protocol in zip(rows, mass.tolist(), protocols, strict=True):
        if protocol is not None:
            initial, target = protocol.initial, protocol.target
            line = np.array([[(target + initial) / 2, (target - initial) / 2]])
            ramp = Protocol(protocol.widths.sum(keepdims=True), line, initial, target)
            optimum, linear = (
                reduced(potential, particle, each, _SWEEP_TOLERANCE) for each in (protocol, ramp)
            )
            row[:] = initial, target, optimum.mean_and_variance()[1], optimum.tilted(2.0), linear.tilted(2.0)
    initials, targets, variances, *tilted = rows.T
    needed = _trajectories(
        _jarzynski_variance(np.array(tilted), potential.free_energy(initials, targets)), _FREE_ENERGY_ERROR
    )
    return {
        "work_std": np.sqrt(variances),
        "trajectories_optimal": needed[0],
        "trajectories_linear": needed[1],
    }


def _jarzynski_variance(tilted: Floats | float, free_energy: Floats | float) -> Floats:
    """From −ln⟨exp(−2W)⟩/2, where inf marks a divergence."""
    with np.errstate(over="ignore"):
        return np.where(np.isinf(tilted), np.inf, np.maximum(np.expm1(2 * (free_energy - tilted)), 0.0))


def _trajectories(variance: Floats | float, error: float) -> Floats:
    with np.errstate(over="ignore"):
        return np.maximum(np.divide(variance, error) / error, 1.0)


def _twins(potential: Potential, mass: float, protocol: Protocol) -> tuple[Stiffening | Moving, ...]:
    with np.errstate(over="ignore"):
        drive = reduced(potential, mass, protocol, _TOLERANCE)
        return drive, drive.rescaled(_OTHER_UNIT)


def _tilted(potential: Potential, mass: float, protocol: Protocol, s: float) -> float:
    first, second = (drive.tilted(s) for drive in _twins(potential, mass, protocol))
    # Between s = 0 and 1 the average is always finite, by Hölder's inequality and Jarzynski's equality.
    if first == second == math.inf and not 0 <= s <= 1:
        return math.inf
    free_energy = potential.free_energy(protocol.initial, protocol.target)
    if not _agree(first, second, _NEGLIGIBLE_WORK + _AGREEMENT * abs(free_energy)):
        raise _out_of_reach(f"⟨exp(−sW)⟩ at s = {s:g}" if s else "The work")
    return first


def _agree(first: float, second: float, negligible: float) -> bool:
    return math.isfinite(first) and abs(first - second) <= _AGREEMENT * abs(first) + negligible


def _out_of_reach(quantity: str) -> MinworkError:
    return MinworkError(
        f"{quantity} cannot be computed to {_AGREEMENT:g} for this protocol: it overflows, turns on the last "
        "digits of the input, or needs too many steps. Check the units, and look for a long stretch of "
        "negative stiffness or an enormous value or kick."
    )


def _finite(name: str, value: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(value) < math.inf:
        raise MinworkError(f"{name} must be one finite real number, not {value!r:.60}.")
    return float(value)
