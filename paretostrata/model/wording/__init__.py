"""How studies, precision and numbers are put into words."""
