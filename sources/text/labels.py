"""What the labels in a user's table mean. Each function gives None for a label that it does not know."""

import re

from ...schemas import limits
from ...schemas.declarations import EVENTS
from . import vocabulary as words
from .numbers import whole_number
from .vocabulary import plain, says, without

UNKNOWN_AGE, ALL_AGES = -1, -2
UNKNOWN_YEAR, ALL_YEARS = -1, -2
# For the message on a label that is not known.
EXPECTED = {
    "event": ", ".join(EVENTS),
    "sex": "female, male or total",
    "birth_order": "all, 1, 2, 3, 4, 5+ or unknown",
    "age": "a whole number, an open age such as 110+, a group such as 15-19, or unknown",
}
_INITIALS = {"f": "female", "w": "female", "m": "male", "t": "total", "b": "total"}
_ONLY_A_NUMBER = re.compile(r"[\d.,]+")
_YEAR = r"(?<![\d.])(1[5-9]\d\d|2[01]\d\d)(?![\d])"

Ages = tuple[int, int, bool]


def _bare(text: str) -> str:
    """Return a label in plain form, without a unit or a footnote's mark."""
    return re.sub(r"\[[^\]]*\]|\(\D*\)|\*+$", "", plain(text)).strip() or plain(text)


def is_only_a_number(text: str) -> bool:
    """Return whether a text has nothing but digits, points and commas."""
    return bool(_ONLY_A_NUMBER.fullmatch(text))


def is_total(text: str) -> bool:
    """Return whether a label stands for all together, as `Total` and `All ages` do."""
    if is_only_a_number(text):  # spares a column of measurements the slow way
        return False
    dimensions = (
        r"ages?|sexes|orders?|births?|birth orders?|durations?|years|groups|las edades|todas|population|causes?|-|,"
    )
    return (
        bool(re.fullmatch(rf"({words.TOTAL})( all)?", without(dimensions, _bare(text))))
        or _bare(text) == "todas las edades"
    )


def is_unknown(text: str) -> bool:
    """Return whether a label says that something is not known or not stated."""
    return says(words.UNKNOWN, plain(text)) and not re.search(r"\d", text)


def sex(text: str) -> str | None:
    """Return `female`, `male` or `total` for a label of sex."""
    text = _bare(text)
    named = next((name for name, pattern in words.SEXES.items() if re.fullmatch(pattern, text)), None)
    return named or _INITIALS.get(text) or ("total" if is_total(text) else None)


def event(text: str) -> str | None:
    """Return our name for a label of an event."""
    name = without("live", plain(text).replace("-", " ")).replace(" ", "_").removesuffix("s")
    return name if name in (*EVENTS, "any") else None


def birth_order(text: str) -> str | None:
    """Return our label for a birth order, such as `2`, `4+`, `all` or `unknown`."""
    if is_total(text) or text.strip() == "1+":
        return "all"
    if is_unknown(text):
        return "unknown"
    text = re.sub(r"(?<=\d)p$", "+", _bare(text))
    for number, ordinal in enumerate(words.ORDINALS, 1):
        text = re.sub(words.word(ordinal), str(number), text)
    is_open = says(words.AND_ABOVE, text)
    number = whole_number(without(rf"{words.AND_ABOVE}|st|nd|rd|th|live|births?|born|child(ren)?|orders?|b", text))
    if not number or number >= 30 or (is_open and number == 1):
        return None
    return f"{number}+" if is_open else str(number)


def age(text: str) -> Ages | None:
    """Return the first and last age of a label, and whether it is open at the top."""
    if is_unknown(text) or text.strip() == "999":
        return UNKNOWN_AGE, UNKNOWN_AGE, False
    if is_total(text):
        return ALL_AGES, ALL_AGES, False
    if re.fullmatch(r"\d(\.\d+)?e\+?0?\d", text, re.I):
        text = f"{float(text):g}"
    text = re.sub(r"^y ?ge ?", ">=", re.sub(r"^y ?lt ?", "<", _bare(text)))
    text = re.sub(r"^(\d\d?) (\d\d?)$", r"\1-\2", text)  # as `15_19` is in a column's name
    if re.fullmatch(r"(in|on) (1st|first) year|infants?|(under|less than) one( year)?", text):
        return 0, 0, False
    found = _range(text) or _bounded(text)
    return (
        found if found and 0 <= found[0] <= found[1] and (found[0] == found[1] or found[1] <= limits.AGES[1]) else None
    )


def _range(text: str) -> Ages | None:
    """Parse a group of ages with both its bounds, such as `15 to 19`."""
    parts = re.fullmatch(
        rf"\D*?(\d{{1,3}})(?: years?)? ?(?:{words.THROUGH}) ?({words.UNDER})? ?(?P<last>\d{{1,3}})\D*", text
    )
    if parts and not says(r"months?|weeks?|days?", text):
        last, is_left_out = int(parts["last"]), bool(parts[2])
        return int(parts[1]), last - 1 if is_left_out else last, False
    return None


def _bounded(text: str) -> Ages | None:
    """Parse one age, alone or as a bound, such as `85+` or `under 20`."""
    for kind in (words.AND_ABOVE, words.AND_BELOW, words.UNDER, words.OVER, ""):
        if not kind or says(kind, text):
            rest = without(words.AGE_UNITS, without(kind, text) if kind else text)
            number = whole_number(rest.strip("- "))
            if number is None:
                return None
            # "Over 49" and "over 50" both follow 45–49.
            first_above = number + 1 if kind == words.OVER and number % 5 == 4 else number
            if kind in (words.AND_ABOVE, words.OVER):
                return first_above, first_above, True
            if kind or (rest.startswith("-") and number >= 10):
                return 0, number - 1 if kind == words.UNDER else number, False
            return None if rest.startswith("-") else (number, number, False)
    return None


def year(text: str) -> int | None:
    """Parse a year, also with words or a date around it. Months and spans of years are not known."""
    if is_unknown(text) or text.strip() == "9999":
        return UNKNOWN_YEAR
    if is_total(text):
        return ALL_YEARS
    found = re.fullmatch(rf"\D*{_YEAR}(\D*|-(01-01|12-31|06-30|07-01)([ t][\d:.]+)?)", plain(text))
    if found and not says(r"before|after|until|since|earlier|later|<|>|half|quarter", plain(text)):
        return int(found[1])
    return whole_number(text)


def year_before_footnote(text: str) -> str | None:
    """Return the year of a label such as `2020 1`, whose last number may be the mark of a footnote."""
    found = re.fullmatch(rf"{_YEAR} ?[(\[]?(?:note )?\d\d?(?:, ?\d\d?)*[)\]]?", plain(text))
    return found and found[1]


def period(text: str) -> tuple[int, int] | None:
    """Return the first and last year of a label such as 2015-2019 or 2017-19."""
    found = re.fullmatch(rf"[^\d<>]*{_YEAR} ?(?:-|to) ?(\d\d|\d{{4}})\D*", plain(text))
    if not found:
        return None
    first, last = int(found[1]), int(found[1][: 4 - len(found[2])] + found[2])
    # 2005-06 may be June, and 2019-20 a financial year.
    is_plain = len(found[2]) == 4 or (int(found[2]) > 12 and last > first + 1)
    return (first, last) if is_plain and 0 < last - first <= 10 else None


def years_in(text: str) -> list[str]:
    """Return every year that a text holds."""
    return re.findall(_YEAR.replace(r"\d.]", r"\d]"), text)


def could_be(role: str, texts: list[str]) -> bool:
    """Return whether nearly all of a column's labels are years, for a `year` or a `cohort`, or else ages."""
    texts = [text for text in texts[:200] if not is_total(text)]
    if role in ("year", "cohort"):
        fitting = [text for text in texts if years_in(text) and (year(text) or period(text))]
    else:
        fitting = [text for text in texts if (found := age(text)) and found[1] <= limits.AGES[1]]
    return len(fitting) > 0.9 * len(texts)


def sexes_by_initial(texts: list[str]) -> dict[str, str]:
    """Return what the initials H and M mean where both are used: beside hombres or homens, M is mujeres or mulheres."""
    initials = {text.lower() for text in texts}
    meant = {"h": "male", "m": "female"} if "h" in initials and len(initials & {"m", "f"}) == 1 else {}
    return {text: meant[text.lower()] for text in texts if text.lower() in meant}
