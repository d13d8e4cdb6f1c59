"""Compliance of a design with its requirements."""
