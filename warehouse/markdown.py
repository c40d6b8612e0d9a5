"""Tables in a release's reports, in which users' text stays text."""

import re
from collections.abc import Iterable, Sequence
from typing import Any


def section(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> list[str]:
    """Lines for a table under a heading; none if it has no rows."""
    body = ["| " + " | ".join(map(_cell, row)) + " |" for row in rows]
    return ["", f"## {title}", "", "| " + " | ".join(header) + " |", "|" + "---|" * len(header), *body] if body else []


def _cell(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else re.sub(r"([\\|<>\[\]`*&])", r"\\\1", str(value))
