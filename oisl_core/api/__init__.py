"""The Python API of the studies. The commands serialize the same results as JSON."""
