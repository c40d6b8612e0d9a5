"""Eurostat's datasets, in the forms that its API sends and that people save."""
