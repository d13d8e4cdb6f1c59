"""The Network tabs about a whole constellation: Sun, Capacity and Sizing."""
