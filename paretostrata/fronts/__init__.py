"""Pareto fronts, one method a file."""
