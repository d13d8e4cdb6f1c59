"""The catalog of warnings: a class for each, with its code, its values and its message."""
