"""One pair of satellites over time: its geometry, contact windows and data volume."""
