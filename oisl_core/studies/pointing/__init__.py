"""Studies of the pointing error: fades, jitter records and the acquisition spiral."""
