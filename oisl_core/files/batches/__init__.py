"""Reads batch files, which have one scenario per row."""
