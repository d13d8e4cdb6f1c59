"""Tolerance input: the grid, the single-parameter dialog, and updates after a change of the named losses."""
