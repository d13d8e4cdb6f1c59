"""The tabs of the Link section."""
