"""One link: its results, budget, warnings and simulation, at one point or at many."""
