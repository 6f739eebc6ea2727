"""General linear goal programmes."""
