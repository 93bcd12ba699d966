"""Standard normal numbers as a pure function of (key, block, step, lane), in loops that vectorise.

Each block of trajectories reads its own SplitMix64 stream, whose words can be computed in any order. The
Box-Muller transform turns 64 bits into two normal numbers. It has no rejection and so no branch, and its
logarithm, sine and cosine are polynomials, good to single precision.
"""

import hashlib
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from minwork.compiled import kernel
from minwork.simulate.arithmetic import muladd

LANES = 256
"""Trajectories in a block. Its state and its random numbers stay in the first-level cache."""

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_BITS_OF_ROOT_HALF = 0x3F3504F3
_MANTISSA = 23

# Least-maximum-error polynomials in t², highest power first.
_LOG = (-0.8259495, -1.3330438, -4.0000005)  # −2 ln((1 + t)/(1 − t))/t for |t| ≤ 0.172
_SINE = (0.0001516785, -0.0046741576, 0.07968993, -0.6459638, 1.5707964)  # sin(πt/2)/t for |t| ≤ 1
_COSINE = (0.0008581904, -0.020810626, 0.25365075, -1.2336982, 0.99999994)  # cos(πt/2) for |t| ≤ 1


def stream_key(seed: int, trap_name: str, mass: float, duration: float, target: float) -> int:
    """64 bits that depend on the point's values alone, never on its place in a grid."""
    point = [(float(value) + 0.0).hex() for value in (mass, duration, target)]  # makes −0 a plain 0
    text = " ".join([str(int(seed)), trap_name, *point])
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


@kernel
def fill_normals(
    key: Any, block: int, step: int, words: NDArray[np.uint64], normals: NDArray[np.float32]
) -> None:
    """Two numbers a lane, in `normals[lane]` and `normals[LANES + lane]`. `words` is scratch, one a lane."""
    stream = _scrambled(key + np.uint64(block) * _GOLDEN)
    counter = stream + np.uint64(step * LANES) * _GOLDEN
    # Two short loops keep more vectors in flight than one long one.
    for lane in range(LANES):
        counter += _GOLDEN
        words[lane] = _scrambled(counter)
    halves = words.view(np.uint32)
    for lane in range(LANES):
        normals[lane], normals[LANES + lane] = box_muller(halves[lane], halves[LANES + lane])


@kernel(forceinline=True)
def _scrambled(word: Any) -> Any:
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@kernel(forceinline=True)
def box_muller(first: Any, second: Any) -> tuple[Any, Any]:
    """Two normal numbers from two uint32: 31 bits of radius, its sign, and 32 bits of a half turn."""
    radius = np.sqrt(_radius_squared(np.int32(first >> 1)))
    radius = -radius if first & 1 else radius
    angle = np.float32(np.int32(second)) * np.float32(2.0**-31)
    square = angle * angle
    return radius * angle * _polynomial(_SINE, square), radius * _polynomial(_COSINE, square)


@kernel(forceinline=True)
def _radius_squared(count: Any) -> Any:
    """−2 ln u for u = (count + ½)/2³¹, which the float's own fields split into 2^exponent·[√½, √2)."""
    one = np.float32(1)
    bits = np.float32(np.float32(count) + np.float32(0.5)).view(np.int32)
    exponent = np.int32(np.int32(bits - _BITS_OF_ROOT_HALF) >> _MANTISSA)
    fraction = np.int32(bits - (exponent << _MANTISSA)).view(np.float32)
    ratio = (fraction - one) / (fraction + one)
    halvings = np.float32(np.int32(31 - exponent))
    return muladd(halvings, np.float32(2 * math.log(2)), ratio * _polynomial(_LOG, ratio * ratio))


@kernel(forceinline=True)
def _polynomial(coefficients: tuple[float, ...], argument: Any) -> Any:
    value = np.float32(coefficients[0])
    for index in range(1, len(coefficients)):
        value = muladd(value, argument, np.float32(coefficients[index]))
    return value
