"""Startup: from the command line to a running window, or to an error message."""
