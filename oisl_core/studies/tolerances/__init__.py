"""Tolerance analysis of a link: the design control table, the corners, and the probability that the link closes."""
