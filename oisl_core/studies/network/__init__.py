"""Links as hops: of a chain, of an orbiting pair and of a route."""
