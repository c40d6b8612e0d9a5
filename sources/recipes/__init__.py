"""Recipes: short TOML files that say how an office's tables are read."""
