"""Routes through real satellites, at an instant and over time."""
