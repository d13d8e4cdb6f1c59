"""Sun outages over a year."""
