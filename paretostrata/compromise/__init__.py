"""Methods that choose one plan, and their comparison."""
