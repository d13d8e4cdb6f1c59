"""The tabs of the Network section."""
