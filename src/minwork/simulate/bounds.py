"""How much may be simulated. The config reader loads this, so it imports no numerical library."""

MIN_TRAJECTORIES = 100
"""The fewest for a verdict. Its false-alarm rate would hold below this, but it could catch almost nothing."""

MAX_TRAJECTORIES = 10_000_000
"""A trajectory takes 48 bytes."""

# The steps shared out over a protocol are capped at the larger of these two.
MAX_STEPS = 100_000
MAX_STEPS_A_PIECE = 8
