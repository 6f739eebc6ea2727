"""The weighted, bounded and whole-number solves that every method is written over."""
