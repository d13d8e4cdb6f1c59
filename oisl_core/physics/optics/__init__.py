"""Beams, telescopes and apertures: the gain as a function of the pointing offset."""
