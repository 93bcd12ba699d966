"""The work done by a changing stiffness: follow the outlook from the end back to the start."""

import math

from minwork.compiled import kernel
from minwork.physics.collocation import workspace
from minwork.physics.nodal import Scalar
from minwork.physics.outlook import Outlook, before_noise, unsheared
from minwork.physics.piece import before_piece
from minwork.physics.potential import Floats
from minwork.physics.series import attempts_for, degree_of, variable_ends
from minwork.physics.stairs import FINE_TABLE, before_stairs, stairs_for

# A kick whose kinetic energy is about this many times the work of a sudden jump gets a frame of its own.
_LARGE_KICK = 100.0


@kernel
def tilted_work(
    s: Scalar,
    mass: float,
    widths: Floats,
    series: Floats,
    stiffnesses: tuple[float, float],
    kicks: tuple[float, float],
    final: tuple[float, float, float],
    tolerance: float,
) -> Scalar:
    """−ln⟨exp(−sW)⟩/s, which is ⟨W⟩ at s = 0. It is inf if the average diverges, and NaN if out of reach.

    The protocol is one of the stiffness itself, between `stiffnesses`. W is the work, plus the form in the
    final state whose coefficients xx, xp and pp are `final`. An imaginary s must be tiny: a complex step.
    """
    work, attempts, zero = workspace(), attempts_for(widths.size), 0 * s
    outlook = Outlook(zero + final[0], zero + final[1], zero + final[2], zero)
    shear = kicks[1] / mass if kicks[1] != 0 else 0.0
    earlier = 0.0
    for width in widths:
        earlier += width
    sudden = min(abs(stiffnesses[1] - stiffnesses[0]), stiffnesses[1])
    # A frame that comes to a focus is of no use.
    if mass * shear * shear < _LARGE_KICK * sudden or shear * earlier > 0.999:
        outlook, shear = unsheared(outlook, mass, shear), 0.0
    level, offset = stiffnesses[1], 0.0
    constant = lost = zero
    for piece in range(widths.size - 1, -1, -1):
        row, width = series[piece], widths[piece]
        degree = degree_of(row)
        start, end = variable_ends(row, degree)
        jump = (level - row[0]) + (offset - end)
        level, offset = row[0], start
        outlook = Outlook(outlook.xx + jump, outlook.xp, outlook.pp, lost)
        earlier -= width
        table_row = degree == 1 and shear == 0 and widths.size >= FINE_TABLE
        stairs = stairs_for(outlook, s, mass, row, width, earlier) if table_row else 0
        if stairs:
            outlook = before_stairs(outlook, s, mass, row, width, stairs)
        else:
            outlook, shear, attempts = before_piece(
                outlook, s, mass, row, degree, width, shear, attempts, tolerance, work
            )
        if not math.isfinite(outlook.constant.real):
            return outlook.constant
        # Kahan's sum, for tables of millions of rows.
        updated = constant + outlook.constant
        constant, lost = updated, outlook.constant - (updated - constant)
    outlook = unsheared(outlook, mass, shear + (kicks[0] / mass if kicks[0] != 0 else 0.0))
    outlook = Outlook(outlook.xx + ((level - stiffnesses[0]) + offset), outlook.xp, outlook.pp, lost)
    return constant + before_noise(outlook, s, zero + 1 / stiffnesses[0], zero, zero + mass).constant
