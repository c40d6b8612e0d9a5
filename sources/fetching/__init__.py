"""Downloading from the publishers."""
