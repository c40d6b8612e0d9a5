"""A table service's own words on why it gives no table."""

import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl, urlsplit

_KEYS_OF_A_REASON = re.compile(r"(error_?)?(message|detail|title|description|reason|text)s?|errors?", re.I)
_IN_XML = re.compile(r"<(?:\w+:)?(?:faultstring|Text|message)\b[^>]*>([^<]+)", re.I)
_SECRET = re.compile(r"key|token|secret|pass|auth|sig", re.I)
_LONGEST = 300


def reason_in(reply: str, url: str) -> str:
    """Return the reason in a reply of JSON, XML or plain text, as one line. A key in the `url` is left out of it."""
    reply = reply.lstrip("\ufeff \r\n\t")
    if reply.startswith("<"):
        reason = "" if re.search("<html", reply, re.I) else "; ".join(_IN_XML.findall(reply))
    else:
        try:
            reason = "; ".join(dict.fromkeys(_reasons_in(json.loads(reply), is_wanted=True)))
        except (ValueError, RecursionError):
            reason = "" if reply.startswith(("{", "[")) or "\ufffd" in reply else reply
    for name, text in parse_qsl(urlsplit(url).query):
        reason = reason.replace(text, "…") if _SECRET.search(name) else reason
    return " ".join("".join(char if char.isprintable() else " " for char in reason).split())[:_LONGEST]


def _reasons_in(node: Any, *, is_wanted: bool) -> Iterator[str]:
    """Yield the texts in some JSON that stand under keys such as `message` or `error`."""
    if isinstance(node, str) and is_wanted:
        yield node
    elif isinstance(node, list):
        for child in node[:5]:
            yield from _reasons_in(child, is_wanted=is_wanted)
    elif isinstance(node, dict):
        for key, child in node.items():
            yield from _reasons_in(child, is_wanted=bool(_KEYS_OF_A_REASON.fullmatch(key)))
