"""Reads measured jitter records."""
