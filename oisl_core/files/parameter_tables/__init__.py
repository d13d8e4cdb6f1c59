"""Reads the rows of table parameters, such as losses, tolerances and requirements."""
