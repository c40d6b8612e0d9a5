"""Importing the reader or the site that a publisher's declaration names."""

from pkgutil import resolve_name
from typing import Any


def code_named(name: str) -> Any:
    """Import and return what `module:name` stands for within this folder."""
    return resolve_name(f"{__package__}.{name}")
