"""Matplotlib figures and their one style. It knows no solver."""
