"""The content of each tab, as labelled arrays and text. This package does no rendering."""
