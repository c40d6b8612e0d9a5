"""Eurostat's dimensions and categories, given as codes, as labels or as both."""

import re

from ...schemas.populations import CODE_OF_GEO, geo_of_label
from ..text.vocabulary import ORDINALS

DIMENSIONS = {
    "time frequency": "freq",
    "unit of measure": "unit",
    "age class": "age",
    "age definition": "agedef",
    "birth order": "ord_brth",
    "order of birth": "ord_brth",
    "geopolitical entity (reporting)": "geo",
    "demographic indicator": "indic_de",
    "time_period": "time",
} | {code: code for code in ["freq", "unit", "age", "agedef", "ord_brth", "geo", "indic_de", "sex", "duration", "time"]}

UNKNOWN, TOTAL, OPEN = -1, -2, -3
_AGGREGATE = re.compile(r"(EU|EA|EEA)(\d\w*|_\w+)?$|EFTA$|European |Euro area", re.I)


def dimension(text: str) -> str | None:
    """Return Eurostat's code for a dimension's heading, or None if it is not known."""
    name = re.sub(r"\s*\((labels|codes)\)$|\s*\[\w+\]$", "", text.strip().lower().partition(":")[0])
    return DIMENSIONS.get(name)


def _code(text: str) -> str:
    """Return the code of `AT:Austria`, or the whole of a plain code or label, in upper case."""
    both = re.match(r"([\w-]+) ?:", text)
    return (both[1] if both else text).upper()


def age(text: str) -> tuple[int, int] | None:
    """Return the first and last age or duration. The last is OPEN for `Y_GE50`; both are for `Y_OPEN`."""
    text = _code(text)
    for words, special in (
        (("TOTAL",), TOTAL),
        (("UNK", "UNKNOWN"), UNKNOWN),
        (("Y_OPEN", "OPEN-ENDED AGE CLASS"), OPEN),
    ):
        if text in words:
            return special, special
    if found := re.fullmatch(r"Y(\d{1,3})|(\d{1,3}) YEARS?", text):
        return int(found[found.lastindex or 1]), int(found[found.lastindex or 1])
    if found := re.fullmatch(r"(?:Y|FROM )(\d{1,3})(?:-| TO )(\d{1,3})(?: YEARS)?", text):
        return (int(found[1]), int(found[2])) if int(found[1]) <= int(found[2]) else None
    if found := re.fullmatch(r"(?:Y_LT|LESS THAN )([1-9]\d?)(?: YEARS?)?", text):
        return 0, int(found[1]) - 1
    if found := re.fullmatch(r"Y_GE(\d{1,3})|(\d{1,3}) YEARS (?:OR|AND) OVER", text):
        return int(found[found.lastindex or 1]), OPEN
    return None


def birth_order(text: str) -> str | None:
    """Return our label for one of Eurostat's birth orders, or None if it is not known."""
    text = _code(text).lower()
    for number, word in enumerate(ORDINALS, 1):
        text = text.replace(word, str(number))
    if found := re.fullmatch(r"ge(\d+)|(\d+)\w* (?:or|and) (?:over|higher|more|following)", text):
        return f"{found[1] or found[2]}+"
    if found := re.fullmatch(r"([1-9]\d?)(st|nd|rd|th)?", text):
        return found[1]
    return {"total": "all", "unk": "unknown", "unknown": "unknown"}.get(text)


def sex(text: str) -> str | None:
    """Return our label for one of Eurostat's sexes, or None if it is not known."""
    sexes = {"F": "female", "FEMALES": "female", "M": "male", "MALES": "male", "T": "total", "TOTAL": "total"}
    return sexes.get(_code(text))


def in_completed_years(text: str) -> bool | None:
    """Return whether an age definition is that of completed years, or None if it is not known."""
    kinds = {"COMPLET": True, "AGE IN COMPLETED YEARS": True, "REACH": False, "AGE REACHED DURING THE YEAR": False}
    return kinds.get(_code(text))


def indicator(text: str) -> str:
    """Return the code of a demographic indicator that is used here, else an empty string."""
    labels = {
        "MARRIAGES": "MARRIAGE",
        "TOTAL FERTILITY RATE": "TOTFERRT",
        "MEAN AGE OF WOMEN AT CHILDBIRTH": "AGEMOTH",
        "MEAN AGE OF WOMEN AT BIRTH OF FIRST CHILD": "AGEMOTH1",
    }
    code = labels.get(_code(text), _code(text))
    return code if code in labels.values() else ""


def geo(text: str) -> str:
    """Return Eurostat's code for a country, the text itself for a region, and an empty string for an aggregate."""
    code = _code(text)
    if _AGGREGATE.match(code):
        return ""
    return code if code in CODE_OF_GEO else geo_of_label(text) or text
