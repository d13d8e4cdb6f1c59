"""Export of figures, tables, workbooks and reports from the window."""
