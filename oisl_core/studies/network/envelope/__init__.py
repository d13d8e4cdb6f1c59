"""The operating envelope of a terminal: the extremes of its geometry and link budget."""
