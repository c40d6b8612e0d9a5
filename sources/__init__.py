"""Fetching from the publishers, and one reader for each format."""
