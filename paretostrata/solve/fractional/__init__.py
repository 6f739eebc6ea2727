"""Solvers for fractional plans, and the dual bounds that prove their answers."""
