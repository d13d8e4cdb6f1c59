"""Monte Carlo simulation of a link, with importance sampling for rare fades."""
