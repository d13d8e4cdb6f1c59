"""Array helpers, quadrature and root finding, vectorized over many points."""
