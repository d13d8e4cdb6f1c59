"""Forms generated from the parameter definitions."""
