"""Parameters, their units, and the immutable set of values that is the input of every study."""
