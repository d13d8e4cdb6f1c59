"""Writes results as CSV files, workbooks and export directories."""
