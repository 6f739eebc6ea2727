"""Anticipated variance: the fitted mean and spread of a variable, given what is known of a unit."""
