"""The parameter search, and the grouped, searchable drop-down menus."""
