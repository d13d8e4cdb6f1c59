"""Pointing jitter: its distributions, measured records, spectra and the tracking loop."""
