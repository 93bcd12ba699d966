"""Exact work statistics of a user's protocol."""

from minwork.api.checks import checked_drive
from minwork.physics import statistics
from minwork.physics.protocol import Protocol
from minwork.physics.statistics import WorkStatistics


def work_statistics(protocol: Protocol, *, mass: float, trap: str = "stiffening") -> WorkStatistics:
    """The mean, spread and exponential averages of the work, with no sampling.

    The particle starts in equilibrium at `protocol.initial`. Raises MinworkError for bad input, and where a
    value cannot be computed reliably.
    """
    chosen, mass = checked_drive(protocol, mass, trap)
    return statistics.work_statistics(chosen.potential, mass, protocol)
