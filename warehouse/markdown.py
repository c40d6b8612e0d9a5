"""Tables in a release's reports, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from typing import Any


def section(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """Return the lines of a table under a heading, or none if it has no rows."""
    body = ["| " + " | ".join(map(_cell, row)) + " |" for row in rows]
    return ["", f"## {title}", "", "| " + " | ".join(header) + " |", "|" + "---|" * len(header), *body] if body else []


def _cell(value: Any) -> str:
    """Format one value, with Markdown's own characters escaped."""
    return f"{value:.6g}" if isinstance(value, float) else re.sub(r"([\\|<>\[\]`*&])", r"\\\1", str(value))
