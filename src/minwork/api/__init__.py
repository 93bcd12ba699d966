"""The public functions for one point: they check input and name the trap."""
