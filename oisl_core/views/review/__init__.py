"""The tabs of the Review section."""
