"""Draws a Chart, on the screen or on paper."""
