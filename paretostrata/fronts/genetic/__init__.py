"""Fronts by evolution, on pymoo: the problem, its operators and NSGA-II."""
