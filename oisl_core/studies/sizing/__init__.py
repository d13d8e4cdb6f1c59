"""Studies over many constellations: the smallest compliant grid, and sweeps of network results."""
