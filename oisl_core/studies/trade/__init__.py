"""Trade studies, which vary a link's parameters."""
