"""Parsers for the file formats of orbital elements. `catalogue_file` selects one."""
