"""Reads workbook cells as they are displayed. calamine gives the values, and these modules add what it omits."""
