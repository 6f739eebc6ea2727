"""Whether a plan is dominated, and by which plan."""
