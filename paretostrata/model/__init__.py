"""Studies, variances, costs and plans. Immutable, with no input or output."""
