"""Table-specific import conversions and warnings."""
