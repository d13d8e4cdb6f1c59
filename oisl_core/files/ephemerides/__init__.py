"""Parsers for ephemeris formats. `reader` selects one, and `serialization` stores the result in a session."""
