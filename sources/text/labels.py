"""What the words in a user's table mean. Each function gives None for a label that it does not know."""

import re

from ...schemas import limits
from ...schemas.cells import EVENTS
from .numbers import whole_number

UNKNOWN_AGE, ALL_AGES = -1, -2
_UNKNOWN = {"unknown", "unk", "not stated"}
_SEXES = {
    "female": ["f", "female", "females", "women", "woman"],
    "male": ["m", "male", "males", "men", "man"],
    "total": ["t", "total", "both", "all"],
}


def column_name(text: str) -> str:
    return (
        re.sub(r"[\s_-]+", "_", text.strip("#\ufeff "))
        .replace("birthorder", "birth_order")
        .replace("atrisk", "at_risk")
    )


def sex(text: str) -> str | None:
    return next((name for name, words in _SEXES.items() if text.lower() in words), None)


def event(text: str) -> str | None:
    name = column_name(text.lower()).removesuffix("s")
    return name if name in EVENTS else None


def birth_order(text: str) -> str | None:
    text = text.lower()
    if text in ("all", "total"):
        return "all"
    if text in _UNKNOWN:
        return "unknown"
    number, is_open = whole_number(text.removesuffix("+")), text.endswith("+")
    return f"{number}{'+' * is_open}" if number and is_open < number < 30 else None


def age(text: str) -> tuple[int, int, bool] | None:
    """The first and last age of a label, and whether it is open at the top."""
    text = text.lower().replace("–", "-")
    if text in _UNKNOWN or text in ("all", "total"):
        code = UNKNOWN_AGE if text in _UNKNOWN else ALL_AGES
        return code, code, False
    if group := re.fullmatch(r"(\d{1,3}) ?- ?(\d{1,3})", text):
        low, high = int(group[1]), int(group[2])
        return (low, high, False) if low <= high <= limits.AGES[1] else None
    number = whole_number(text.rstrip("+- "))
    return None if number is None else (number, number, text.endswith("+"))
