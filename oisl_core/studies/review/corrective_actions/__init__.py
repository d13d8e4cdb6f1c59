"""Verified design changes that meet a missed requirement."""
