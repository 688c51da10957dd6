"""Solve, check and export: one case at a time."""
