"""Shared parts of the table readers: text and workbook sources, header detection, columns and import options."""
