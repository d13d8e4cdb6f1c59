"""Loading the user's data files."""
