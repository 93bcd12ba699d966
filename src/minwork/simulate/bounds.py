"""How much may be simulated. The config reader loads this, so it imports no numerical library."""

MIN_TRAJECTORIES = 100
"""The fewest for a verdict. Its false-alarm rate would hold below this, but it could catch almost nothing."""

MAX_TRAJECTORIES = 10_000_000
"""A trajectory takes 24 bytes."""

MAX_STEPS = 100_000
"""Steps that a trajectory may take beyond one for each piece of the protocol."""
