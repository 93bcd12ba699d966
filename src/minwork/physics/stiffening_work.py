"""The work done by a changing stiffness: follow the outlook from the end back to the start."""

import math

from minwork.compiled import kernel
from minwork.physics.collocation import (
    NODES,
    degree_of,
    fractions,
    is_smooth,
    lean_kernel,
    modes,
    sample,
    size,
    variable_ends,
    workspace,
)
from minwork.physics.long_panel import before_long_panel, forgetting
from minwork.physics.nodal import Nodal, Scalar, highest
from minwork.physics.outlook import (
    Outlook,
    before_hold,
    before_noise,
    before_short_panel,
    ended,
    unsheared,
)
from minwork.physics.potential import Floats
from minwork.physics.transition import transition

# Widths of panels, in units of a mode's time scale.
_SHORT = 4.0  # the most that a short panel spans
_SEPARATED = 16.0  # the least that a long panel needs between its modes
_CRITICAL = 100.0  # beyond this, halving finds long panels on either side of critical damping
_TINY = 0.01  # below this a hold goes by increments, whose rounding does not pile up

# The effort is bounded: a long panel counts as one attempt, and so does a short one.
_ATTEMPTS = 1_000_000
_ATTEMPTS_A_PIECE = 20

# A kick whose kinetic energy is this many k_B T gets a frame of its own.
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
    final state whose coefficients xx, xp and pp are `final`.
    """
    work, zero = workspace(), 0 * s
    outlook = Outlook(zero + final[0], zero + final[1], zero + final[2], zero)
    shear = kicks[1] / mass if kicks[1] != 0 else 0.0
    duration = 0.0
    for width in widths:
        duration += width
    # A frame that comes to a focus is of no use.
    if mass * shear * shear < _LARGE_KICK * stiffnesses[1] or shear * duration > 0.999:
        outlook, shear = unsheared(outlook, mass, shear), 0.0
    attempts = _ATTEMPTS + _ATTEMPTS_A_PIECE * widths.size
    level, offset = stiffnesses[1], 0.0
    constant = lost = zero
    for piece in range(widths.size - 1, -1, -1):
        degree = degree_of(series[piece])
        start, end = variable_ends(series[piece], degree)
        jump = (level - series[piece, 0]) + (offset - end)
        level, offset = series[piece, 0], start
        outlook, shear, attempts = _before_piece(
            Outlook(outlook.xx + jump, outlook.xp, outlook.pp, lost),
            s,
            mass,
            series[piece],
            degree,
            widths[piece],
            shear,
            attempts,
            tolerance,
            work,
        )
        if not math.isfinite(outlook.constant.real):
            return outlook.constant
        # Kahan's sum, for tables of millions of rows.
        updated = constant + outlook.constant
        constant, lost = updated, outlook.constant - (updated - constant)
    outlook = unsheared(outlook, mass, shear + (kicks[0] / mass if kicks[0] != 0 else 0.0))
    outlook = Outlook(outlook.xx + ((level - stiffnesses[0]) + offset), outlook.xp, outlook.pp, lost)
    return constant + before_noise(outlook, s, zero + 1 / stiffnesses[0], zero, zero + mass).constant


@lean_kernel
def _stiffness(series: Floats, degree: int, width: float, done: float, step: float) -> tuple[Nodal, Nodal]:
    """k and dk/dt on the panel that reaches from `done` to `done + step` before the piece's end."""
    stiffness, slope = sample(series, degree, 1 - (done + step * fractions()) * (2 / width))
    return stiffness, slope * (2 / width)


@lean_kernel
def _before_piece(
    outlook: Outlook,
    s: Scalar,
    mass: float,
    series: Floats,
    degree: int,
    width: float,
    shear: float,
    attempts: int,
    tolerance: float,
    work: Floats,
) -> tuple[Outlook, float, int]:
    """Cover the piece with long panels where they succeed, and with short ones elsewhere."""
    if degree == 0 and shear == 0 and modes(mass, series[0], 1.0).fastest * width > _TINY:
        return before_hold(outlook, s, mass, series[0], width), shear, attempts
    widest = width if degree < NODES else width * 8 / degree
    # Short panels take over up to `short_until`.
    done, short_until, long_step, short_step = 0.0, 0.0, widest, widest
    while done < width:
        attempts -= 1
        long = done >= short_until
        left = (width if long else short_until) - done
        step = left / math.ceil(left / min(long_step if long else short_step, left) - 0.01)
        if attempts < 0 or not done + step > done:
            return ended(s, math.nan), shear, attempts
        stop = done + step if step < left else (width if long else short_until)
        stiffness, slope = _stiffness(series, degree, width, done, step)
        smooth = degree < NODES or is_smooth(stiffness, 0.01 * tolerance + 1e-15 * degree)
        low, high = -highest(0 - stiffness), highest(stiffness)
        soft, stiff = modes(mass, low, 1.0), modes(mass, high, 1.0)
        rate = max(soft.fastest, stiff.fastest)
        if long:
            separation = 0.0 if low <= 0.25 / mass <= high else min(soft.separation, stiff.separation)
            is_long = separation * step > _SEPARATED or soft.decay * step > forgetting(tolerance)
            if is_long and rate * step > _SHORT and degree > 0 and smooth:
                outlook, shear = unsheared(outlook, mass, shear), 0.0
                result = before_long_panel(outlook, s, mass, stiffness, slope, step, tolerance, work)
                if math.isnan(result.constant.real):
                    long_step = step / 2
                    continue
                if math.isinf(result.constant.real):
                    return result, shear, attempts
                outlook, done, long_step = result, stop, min(1.5 * step, widest)
                continue
            if degree == 0 and rate * step > _SHORT:
                return before_hold(unsheared(outlook, mass, shear), s, mass, series[0], width), 0.0, attempts
            if rate * step > _CRITICAL or not smooth:
                long_step = step / 2
                continue
            short_until, long_step, short_step = stop, min(2 * step, widest), step

        plain = unsheared(outlook, mass, shear)
        pull = 2 * (s * (plain.xp if mass > 0 else plain.xx)).real
        tilted = modes(mass, high + pull, 1 + 2 * mass * (s * plain.pp).real).fastest
        if tilted > 2 * rate and _diverges(
            plain, s, mass, low, size(slope), min(left, 16 * step, 0.05 / rate)
        ):
            return ended(s, math.inf), shear, attempts
        rate = max(rate, tilted) + 4 * abs(shear)
        if rate * step > 1.02 * _SHORT:
            short_step = _SHORT / rate
            continue
        result = before_short_panel(outlook, s, mass, stiffness, slope, step, shear, rate, tolerance)
        if math.isnan(result.constant.real):
            short_step = step / 2
            continue
        outlook, done, shear = result, stop, shear / (1 - shear * step)
        short_step = min(2 * step, _SHORT / rate)
    return outlook, shear, attempts


@lean_kernel
def _diverges(outlook: Outlook, s: Scalar, mass: float, stiffness: float, slope: float, width: float) -> bool:
    """Whether the outlook is certain to blow up within a width too short for the stiffness to matter.

    It is if half the noise of that time is enough, and the work done meanwhile is too little to help.
    """
    step, half = transition(mass, stiffness, width), 0 * s + 0.5
    if abs(s.real) * slope * width * step.noise_xx > 0.01:
        return False
    result = before_noise(outlook, s, half * step.noise_xx, half * step.noise_xp, half * step.noise_pp)
    return math.isinf(result.constant.real)
