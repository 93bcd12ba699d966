"""Split the points that no block holds yet into new blocks and batches."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from minwork.errors import MinworkError
from minwork.physics.potential import Floats
from minwork.sweep.config import MAX_BLOCK_SIZE, Config
from minwork.sweep.grid import Indices
from minwork.sweep.settings import Settings

MAX_BLOCKS = 10_000
# Rough processor seconds a point. They only size blocks and batches, so a factor of a few does no harm.
_SOLVER_SECONDS = 1e-4
_STAGE_SECONDS = {"statistics": 2e-4, "limits": 1.0}
_TRAJECTORY_SECONDS = 5e-7
# A Dask scheduler handles several hundred batches a second; this keeps it to a fraction of that.
_BATCHES_A_SECOND = 100
_SHORTEST_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 20_000
_BATCHES_A_WORKER = 2


@dataclass(frozen=True)
class Block:
    settings: Settings
    """With only the stages that these points lack."""
    indices: Indices


def seconds_a_point(settings: Settings) -> float:
    seconds = _SOLVER_SECONDS + sum(_STAGE_SECONDS.get(stage, 0) for stage in settings.stages)
    return seconds + ("validation" in settings.stages) * settings.trajectories * _TRAJECTORY_SECONDS


def plan_blocks(
    config: Config, present: Mapping[str, NDArray[np.bool_]], workers: int, block_seconds: float
) -> list[Block]:
    """Blocks that keep `workers` busy for about `block_seconds` each, unless the config fixes their size."""
    settings = config.settings
    lacking = sum(
        (~present[stage]).astype(np.uint8) << np.uint8(bit) for bit, stage in enumerate(settings.stages)
    )
    total = np.count_nonzero(lacking)
    if config.block_size and total > config.block_size * MAX_BLOCKS:
        raise MinworkError(
            f"block_size {config.block_size} makes more than {MAX_BLOCKS:,} blocks. "
            f"Use at least {math.ceil(total / MAX_BLOCKS)}, or leave it out."
        )
    blocks = []
    for pattern in np.setdiff1d(lacking, [0]):
        stages = tuple(stage for bit, stage in enumerate(settings.stages) if pattern >> bit & 1)
        needed = replace(settings, stages=stages)
        indices = scattered(np.flatnonzero(lacking == pattern))
        seconds = workers * max(block_seconds, _BATCHES_A_WORKER * _batch_seconds(workers))
        natural = min(max(seconds / seconds_a_point(needed), total / MAX_BLOCKS), MAX_BLOCK_SIZE)
        count = math.ceil(indices.size / (config.block_size or math.ceil(natural)))
        blocks += [Block(needed, part) for part in np.array_split(indices, count)]
    return blocks


def scattered(indices: Indices) -> Indices:
    """Golden-ratio order: any stretch samples the grid, so blocks cost alike and the time left holds."""
    return indices[np.argsort(indices.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15))]


def _batch_seconds(workers: int) -> float:
    return max(_SHORTEST_BATCH_SECONDS, workers / _BATCHES_A_SECOND)


def split_into_batches(settings: Settings, points: Floats, workers: int) -> list[Floats]:
    size = min(math.ceil(_batch_seconds(workers) / seconds_a_point(settings)), _LARGEST_BATCH)
    count = min(max(math.ceil(points.shape[1] / size), workers), points.shape[1])
    return np.array_split(points, count, axis=1)
