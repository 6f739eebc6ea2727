"""What a table means: strata, targets, studies, plans, frames and goal models."""
