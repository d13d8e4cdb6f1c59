"""The Route tab."""
