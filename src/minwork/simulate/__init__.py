"""Langevin trajectories, estimators on sampled work, and the verdict on a protocol."""
