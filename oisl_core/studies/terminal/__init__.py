"""Construction of the physics models from a scenario's parameters. Every model selection is made here."""
