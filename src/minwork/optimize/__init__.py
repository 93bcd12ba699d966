"""Least-work protocols, ideal and under limits."""
