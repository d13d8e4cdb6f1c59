"""The tabs of the Trade section."""
