"""Cells to meaning, once, at the edge: strata, targets, studies, plans and goal models."""
