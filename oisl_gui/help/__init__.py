"""The offline manual, the About box and the desktop entry."""
