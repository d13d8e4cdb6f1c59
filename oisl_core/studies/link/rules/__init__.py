"""Diagnostic rules, which produce a link's warnings."""
