"""Choosing strata from the values of units. It takes arrays, and opens no file."""
