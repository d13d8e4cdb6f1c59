"""The content of the report and the workbook."""
