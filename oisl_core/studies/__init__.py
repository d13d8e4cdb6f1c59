"""Analyses that compute results from a scenario."""
