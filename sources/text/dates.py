"""The date on which a publisher last changed a file, which decides between vintages."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

_LABEL = re.compile(r"last (?:modified|update\w*)(?: of data)?(.*)", re.I)
# The publishers put the day first. The month comes first only where nothing else makes a date.
_LAYOUTS = ["%Y %m %d", "%d %m %Y", "%d %m %y", "%d %b %Y", "%d %B %Y", "%d %b %y", "%b %d %Y", "%B %d %Y", "%m %d %Y"]
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def vintage_in(text: str) -> tuple[date | None, list[str]]:
    """Return the date after "Last modified" or "Last update", and a note if one is announced but cannot be read."""
    label = _LABEL.search(text)
    if not label:
        return None, []
    parts = re.findall(r"\d+|[A-Za-z]+", label[1])[:3]
    if parts and re.fullmatch(r"[3-6]\d{4}", parts[0]):
        return _SPREADSHEET_EPOCH + timedelta(int(parts[0])), []
    for layout in _LAYOUTS:
        with suppress(ValueError):
            return datetime.strptime(" ".join(parts), layout).date(), []
    return None, ["its date cannot be read, so it counts as of the day it was taken in"]
