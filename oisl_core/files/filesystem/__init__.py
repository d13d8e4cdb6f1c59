"""Portable, size-limited reading and atomic writing of files."""
