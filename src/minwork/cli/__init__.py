"""Thin commands. Each imports the numerical stack only when it runs."""
