"""What a heading, a title or a file's name says about the numbers under it."""

import re
from dataclasses import dataclass, field, replace

from ..text import labels
from ..text import vocabulary as words
from ..text.vocabulary import plain, says, without

_ORDER = (
    rf"(({'|'.join(words.ORDINALS)}|\d+(st|nd|rd|th))(?! marriage)( (child|order))?|(birth )?order ?\d+p?|b\d+p?)"
    rf"( ?({words.AND_ABOVE}))?"
)
_PER = (
    r"per (?P<power>1[ ,.]?000|10[ ,.]?000|100[ ,.]?000|100|thousand)( (women|females|men|males|population|persons))?|‰"
)
_THOUSANDS = r"(in )?thousands|in 1[ ,.]?000s?|'?000s|x ?1[ ,.]?000"
_AGES = rf"(({words.UNDER}) )?\d+( ?({words.THROUGH}) ?\d+)?( years?)?( ?({words.AND_ABOVE}))?"


@dataclass(frozen=True)
class Heading:
    quantity: str = ""
    event: str = ""
    counted: str = ""  # of people: what the date of the count makes of them
    scale: float = 1
    labels: dict[str, str] = field(default_factory=dict)  # by role; `number` may be an age or a birth order
    is_total: bool = False
    rest: str = ""  # the words that were not understood

    def over(self, other: "Heading") -> "Heading":
        """This one, with the other's word wherever this one is silent."""
        return Heading(
            self.quantity or other.quantity,
            self.event or other.event,
            self.counted or other.counted,
            self.scale if self.scale != 1 else other.scale,
            other.labels | self.labels,
            self.is_total or other.is_total,
            f"{self.rest} {other.rest}".strip(),
        )


def spaced(name: str) -> str:
    """`DeathsSpain2014` as separate words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d{4})", " ", name)


def role_of(name: str) -> str:
    """What a column of labels under this heading is, if the heading is one of the usual ones."""
    text = plain(spaced(name))
    role = next((role for role, pattern in words.ROLES.items() if says(pattern, text)), "")
    if not role or re.search(r"\d", text) or labels.sex(text) or labels.is_total(text):
        return ""
    if says(r"person ?-?years|specific|mean|median|average|rates?", text):
        return ""
    # "Age at death" and "year of birth" are labels; "deaths in the year" are numbers.
    is_of_an_event = role in ("birth_order", "duration") or says(f"({words.ROLES[role]}) (at|of)", text)
    return role if is_of_an_event or not heading_of(without(words.ROLES[role], text)).quantity else ""


class _Text:
    """Text from which the understood parts are taken one by one."""

    def __init__(self, text: str) -> None:
        self.left = plain(spaced(text))

    def take(self, pattern: str) -> re.Match[str] | None:
        found = re.search(words.word(pattern), self.left)
        if found:
            self.left = f"{self.left[: found.start()]} {self.left[found.end() :]}".strip()
        return found


def heading_of(heading: str) -> Heading:
    if labels.years_in(heading) and re.fullmatch(r"[\d\s.,:/-]+|\d{4} ?[mq]\d+", plain(heading)):
        return Heading(labels={"year": heading})
    text, found = _Text(heading), {}
    scale = 1000 if text.take(_THOUSANDS) else 1
    if per := text.take(_PER):
        scale = 1 / int(re.sub(r"\D", "", per["power"] or "") or 1000)
    counted = next((name for name, pattern in words.COUNTED.items() if text.take(pattern)), "")
    if len(years := labels.years_in(text.left)) == 1:
        found["year"], text.left = years[0], text.left.replace(years[0], " ")
        found["year"] += " partial" * says("partial", text.left) + " provisional" * says("provisional", text.left)
    if order := text.take(_ORDER):
        found["birth_order"] = order[0]
    event, quantity = next(((event, name) for pattern, event, name in words.MEASURES if text.take(pattern)), ("", ""))
    if sex := next((name for name, pattern in words.SEXES.items() if text.take(pattern)), None):
        found["sex"] = sex
    if labels.age(number := without(words.FILLER, text.left).strip(" ,:()")) and not labels.is_total(number):
        found["number"], text.left = number, ""
    elif says(r"years?|aged?", text.left) and (ages := text.take(_AGES)):
        found["age"] = ages[0]
    is_total = bool(text.take(words.TOTAL))
    rest = " ".join(re.findall(r"[^\W_]+", without(f"{words.FILLER}|provisional|partial", text.left)))
    if rest in ("f", "m") and quantity:
        found["sex"], rest = rest, ""
    return Heading(quantity or ("people" if counted else ""), event, counted, scale, found, is_total, rest)


def subject_of(title: str) -> Heading:
    """From a title or a file's name: only what it is of, and only if that is one thing."""
    title = without("man", plain(spaced(title)))  # more often an island, or part of a table's code
    whole, opening = heading_of(title), heading_of(re.split(r"\b(by|por|nach|efter|par)\b", title)[0])
    other = heading_of(opening.rest)
    if other.quantity and (other.event or opening.event) and opening.quantity != "rate":
        opening = replace(opening, quantity="", event="")
    event = opening.event or next(
        (e for e, word in (("birth", "fertility"), ("death", "mortality")) if word in opening.rest), ""
    )
    sex = {"sex": whole.labels["sex"]} if "sex" in whole.labels and "sex" not in heading_of(whole.rest).labels else {}
    return Heading(opening.quantity, event, whole.counted, whole.scale, sex)
