"""The search for whole plans, in windows that the fractional duals open."""
