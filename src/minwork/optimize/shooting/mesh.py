"""Where the segments lie. Only widths are stored: times would lose the final boundary layer to rounding."""

import math

from minwork.optimize.shooting.gauss import HALVES, NODES, PROJECTION, STAGES
from minwork.optimize.shooting.guess import Guess
from minwork.optimize.shooting.lanes import LANES, fma, lanes, spread
from minwork.optimize.shooting.shot import MOST_SEGMENTS, Shot, inner_kernel

# Widths in a boundary layer, in decay lengths. A Gauss step much longer than these carries what is left of
# the layer across undamped, so they must leave less than the tolerance.
_LAYER = (4.0, 8.0, 16.0, 32.0)
_WHOLE_LAYER_BELOW = 1e-9
# What halving a segment is counted on to do to its error. It tends to 2^−12.
_GAIN = 1 / 500


@inner_kernel
def start(shot: Shot, guess: Guess, tolerance: float) -> None:
    """Lay segments into both layers, fill the group by halving, and sample the guess."""
    depth = len(_LAYER) if tolerance < _WHOLE_LAYER_BELOW else len(_LAYER) - 1
    middle, levels = shot.duration, 0
    while levels < depth and shot.mass > 0:
        pair = _LAYER[levels] * (1 / guess.first_rate + 1 / guess.last_rate)
        if middle < 1.25 * pair:
            break
        middle -= pair
        levels += 1
    shot.segments = 2 * levels + 1
    for k in range(levels):
        shot.width[k] = _LAYER[k] / guess.first_rate
        shot.width[2 * levels - k] = _LAYER[k] / guess.last_rate
    shot.width[levels] = middle
    while shot.segments % LANES:
        _halve(shot, _widest(shot, guess))
    _sample(shot, guess)


@inner_kernel
def _widest(shot: Shot, guess: Guess) -> int:
    """The segment that the guess suggests is hardest: σ changes by a large factor, or a layer falls steeply."""
    chosen, hardest = 0, 0.0
    time, sigma = 0.0, 1.0
    for k in range(shot.segments):
        width = shot.width[k]
        left = max(shot.duration - time - width, 0.0)
        moved, hardness = guess.drift * width, 0.01 * width / shot.duration
        if shot.mass > 0:
            first, last = math.exp(-guess.first_rate * time), math.exp(-guess.last_rate * left)
            moved += guess.first * first * width / (1 + guess.first_rate * width)
            moved += guess.last * last * width / (1 + guess.last_rate * width)
            first_lengths, last_lengths = guess.first_rate * width, guess.last_rate * width
            hardness += 0.1 * max(
                min(first_lengths, 16.0) * first ** (1 / 6), min(last_lengths, 16.0) * last ** (1 / 6)
            )
        hardness += abs(moved / (sigma + moved / 2))
        if hardness > hardest:
            chosen, hardest = k, hardness
        time, sigma = time + width, sigma + moved
    return chosen


@inner_kernel
def _sample(shot: Shot, guess: Guess) -> None:
    before = after = 0.0
    for k in range(shot.segments):
        for i in range(STAGES):
            time = before + shot.width[k] * NODES[i]
            shot.v[i, k] = guess.drift + guess.first * math.exp(-guess.first_rate * time)
        before += shot.width[k]
    for k in range(shot.segments - 1, -1, -1):
        for i in range(STAGES):
            left = after + shot.width[k] * (1 - NODES[i])
            shot.v[i, k] += guess.last * math.exp(-guess.last_rate * left)
        after += shot.width[k]
    for g in range(shot.segments // LANES):
        for term in range(STAGES):
            total = spread(0.0)
            for i in range(STAGES):
                total = fma(PROJECTION[term, i], lanes(shot.v)[i, g], total)
            lanes(shot.velocity)[term, g] = total


@inner_kernel
def refine(shot: Shot, goal: float) -> None:
    """Halve the worst segment until all should meet `goal`, and the last group is full."""
    before = shot.segments
    while shot.segments < MOST_SEGMENTS:
        worst = 0
        for k in range(shot.segments):
            if shot.error[k] > shot.error[worst]:
                worst = k
        if shot.error[worst] <= goal and shot.segments % LANES == 0 and shot.segments > before:
            break
        for k in range(shot.segments, worst, -1):
            shot.error[k] = shot.error[k - 1]
            for term in range(STAGES):
                shot.velocity[term, k] = shot.velocity[term, k - 1]
        _halve(shot, worst)
        for term in range(STAGES):
            shot.step[term, 0] = shot.velocity[term, worst]
        for half in range(2):
            shot.error[worst + half] *= _GAIN
            for term in range(STAGES):
                total = 0.0
                for j in range(STAGES):
                    total += HALVES[half, term, j] * shot.step[j, 0]
                shot.velocity[term, worst + half] = total


@inner_kernel
def _halve(shot: Shot, segment: int) -> None:
    shot.width[segment] /= 2
    for k in range(shot.segments, segment, -1):
        shot.width[k] = shot.width[k - 1]
    shot.segments += 1
