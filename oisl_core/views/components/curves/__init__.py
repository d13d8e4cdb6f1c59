"""Families of curves, and their overlays: operating points, Monte Carlo points, tolerance bands and lock bands."""
