"""Figures of the units of a frame, where the others show plans."""
