"""Checks shared by the public functions that take a protocol."""

import numpy as np

from minwork.errors import MinworkError
from minwork.physics.protocol import Protocol
from minwork.traps import trap_named
from minwork.traps.trap import Trap


def checked_drive(protocol: Protocol, mass: float, trap: str) -> tuple[Trap, float]:
    """The trap and the mass, or a refusal if `protocol` cannot drive that particle in that trap."""
    if not isinstance(protocol, Protocol):
        raise MinworkError(
            f"The protocol must be a minwork.Protocol, not {type(protocol).__name__}. Take a solution's "
            "`protocol`, or build one with Protocol.linear, smooth, piecewise or tabulated."
        )
    chosen = trap_named(trap)
    masses = chosen.checked("mass", mass)
    if np.ndim(masses):
        raise MinworkError("mass must be one number. Call once for each mass.")
    for end, control in (("initial value", protocol.initial), ("target", protocol.target)):
        if not chosen.potential.stiffness_at(control) > 0:
            raise MinworkError(
                f"The protocol's {end} is {control:g}, where the {chosen.name} trap has no equilibrium. "
                "Give both ends a positive stiffness, or name the trap that the protocol is for."
            )
    if masses == 0 and (protocol.delta_initial or protocol.delta_final):
        raise MinworkError(
            "A kick costs an overdamped particle (mass 0) infinite work. "
            "Give a positive mass, or drop the kicks with protocol.with_kicks(0, 0)."
        )
    return chosen, float(masses)
