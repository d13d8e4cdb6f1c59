"""The widget that shows a Table, with its model and its column widths."""
