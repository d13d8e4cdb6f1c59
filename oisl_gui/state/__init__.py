"""The open document, its jobs, the user's settings and the log."""
