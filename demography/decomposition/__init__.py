"""Splitting a change between two years, or a gap between two populations, by timing, birth order and age."""
