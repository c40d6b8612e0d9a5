"""Births, first marriages and divorces."""
