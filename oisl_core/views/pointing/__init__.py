"""The tabs of the Pointing section."""
