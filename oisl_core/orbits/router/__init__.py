"""Route search between two endpoints: minimum latency, and fewest hops within a deadline."""
