"""Session files, and the presets, examples and named sessions that are kept as them."""
