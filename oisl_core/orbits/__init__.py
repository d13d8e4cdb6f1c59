"""Satellite orbits, visibility and routing. Independent of Scenario and of file formats."""
