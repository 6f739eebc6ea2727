"""What a report shows: the recommended plan, its rivals, curves and choices."""
