"""The paper's chain of evenly spaced relays, and its optimizer."""
