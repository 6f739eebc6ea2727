"""Estimates that are not plain means of strata: ratios, and domains that cut across strata."""
