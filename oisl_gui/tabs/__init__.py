"""The tab that shows a view, and its controls."""
