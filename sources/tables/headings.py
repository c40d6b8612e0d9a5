"""What a heading, a title or a file's name says about the numbers under it."""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ..text import labels
from ..text import vocabulary as words
from ..text.vocabulary import plain, says, without

_ORDER = (
    rf"(({'|'.join(words.ORDINALS)}|\d+(st|nd|rd|th))(?! marriage)( (child|order))?|(birth )?order ?\d+p?|b\d+p?)"
    rf"( ?({words.AND_ABOVE}))?"
)
_PER = (
    r"(per|por|pour|je|pro) (?P<power>100[ ,.]?000|10[ ,.]?000|1[ ,.]?000|100|thousand|mille|mil|wom[ae]n|female|person"
    r"(?! ?-?years))( (women|females|men|males|population|persons|mujeres|femmes|frauen))?|‰"
)
_AGES = rf"(({words.UNDER}) )?\d+( ?({words.THROUGH}) ?\d+)?( years?)?( ?({words.AND_ABOVE}))?"
OF_LIFE_TABLES = ("probability", "survivors")
OCCURRING = ("events", "rate", *OF_LIFE_TABLES)
OWN_RESULTS = ("tfr", "e0")


@dataclass(frozen=True)
class Heading:
    """What some words say of the numbers under them."""

    quantity: str = ""
    event: str = ""
    counted: str = ""  # of people: what the date of the count makes of them
    scale: float = 1
    labels: dict[str, str] = field(default_factory=dict)  # by role; `number` may be an age or a birth order
    is_total: bool = False
    rest: str = ""  # the words that were not understood

    @property
    def is_clear(self) -> bool:
        """Whether it says something, and has no word that is not understood."""
        return not self.rest and bool(self.quantity or self.labels or self.is_total)

    @property
    def is_occurring(self) -> bool:
        """Whether it is over events, rates or a life table's column, and not over people or results."""
        return self.quantity in OCCURRING

    def over(self, other: "Heading") -> "Heading":
        """Return this heading, with the other's word wherever this one is silent."""
        return Heading(
            "rate" if {self.quantity, other.quantity} == {"events", "rate"} else self.quantity or other.quantity,
            self.event or other.event,
            self.counted or other.counted,
            self.scale if self.scale != 1 else other.scale,
            other.labels | self.labels,
            self.is_total or other.is_total,
            f"{self.rest} {other.rest}".strip(),
        )


def spaced(name: str) -> str:
    """Write a name such as `DeathsSpain2014` as separate words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d{4})", " ", name)


def role_of(name: str) -> str:
    """Return the role of a column of labels under one of the usual headings, or "" for any other heading."""
    text = plain(spaced(name))
    role = next((role for role, pattern in words.ROLES.items() if says(pattern, text)), "")
    if not role or re.search(r"\d", text) or labels.sex(text) or labels.is_total(text) or labels.is_unknown(text):
        return ""
    if says(words.OF_NUMBERS, text):
        return ""
    # "Age at death" and "year of birth" are labels; "deaths in the year" are numbers.
    is_of_an_event = role in ("birth_order", "duration") or says(f"({words.ROLES[role]}) (at|of)", text)
    return role if is_of_an_event or not heading_of(without(words.ROLES[role], text)).quantity else ""


def spanning_heading(cells: tuple[str, ...]) -> str:
    """Return the cell of a column's header that says what the label under it is, or "" if there is none.

    `Age of mother` over `15-19` is such a cell. Its column holds numbers, and no ages.
    """
    for at, cell in enumerate(cells[:-1]):
        under = heading_of(" ".join(filter(None, cells[at + 1 :])))
        if role_of(cell) and not under.rest and (under.labels or under.is_total):
            return cell
    return ""


class _Text:
    """Text from which the understood parts are taken one by one."""

    def __init__(self, text: str) -> None:
        # In a life table the case tells l from L, and m from the actuary's M.
        text = re.sub(r"\b(n?[qQlem])\(x\)", r"\1x", re.sub(r"\b(n?L|T)\(?x\b", "lived", text))
        self.left = plain(spaced(without_footnotes(text).replace("%", " percent ")))

    def take(self, pattern: str) -> re.Match[str] | None:
        """Remove the first whole words that match a pattern, and return the match, or None."""
        found = re.search(words.word(pattern), self.left)
        if found:
            self.left = f"{self.left[: found.start()]} {self.left[found.end() :]}".strip()
        return found


def without_footnotes(text: str) -> str:
    """Remove the marks of footnotes, which are a backslash and a number."""
    return re.sub(r",?\\\d+", "", text)


@lru_cache(maxsize=10_000)
def heading_of(heading: str) -> Heading:
    """Parse a heading into what it says of the numbers under it, and the words that are not understood."""
    if labels.years_in(heading) and re.fullmatch(r"[\d\s.,:/-]+|\d{4} ?[mq]\d+", plain(heading)):
        return Heading(labels={"year": heading})
    text, found = _Text(heading), {}
    per = text.take(_PER)
    scale = 1 / _power(per["power"]) if per else next((n for n, said in words.MULTIPLES.items() if text.take(said)), 1)
    counted = next((name for name, pattern in words.COUNTED.items() if text.take(pattern)), "")
    if (span := re.search(r"\d{4} ?- ?\d{4}", text.left)) and labels.period(span[0]):
        found["year"], text.left = span[0], text.left.replace(span[0], " ")
    elif len(years := labels.years_in(text.left)) == 1 and not says(words.ROLES["cohort"], text.left):
        found["year"], text.left = years[0], text.left.replace(years[0], " ")
        found["year"] += "".join(f" {word}" for word in ("partial", "provisional") if says(word, text.left))
    if order := text.take(_ORDER):
        found["birth_order"] = order[0]
    event, quantity = _measure_in(text)
    if quantity == "probability" and text.take("percent"):
        scale = 1 / 100
    if sex := next((name for name, pattern in words.SEXES.items() if text.take(pattern)), None):
        found["sex"] = sex
    if quantity and text.take(r"(?<![\d,.])1[ ,.]?000s?(?![ ,.]?\d)|thousand"):
        scale = 1 / 1000 if quantity == "rate" else 1000
    # The filler "no", for number, is also the first word of Spanish labels such as `No consta`.
    number = text.left if labels.is_unknown(text.left) else without(words.FILLER, text.left).strip(" ,:()")
    if labels.age(number) and not labels.is_total(number) and not (quantity and says("infants?", number)):
        found["number"], text.left = number, ""
    elif says(r"years?|aged?", text.left) and (ages := text.take(_AGES)):
        found["age"] = ages[0]
    is_total = bool(text.take(words.TOTAL))
    rest = " ".join(re.findall(r"[^\W_]+", without(f"{words.FILLER}|provisional|partial", text.left)))
    if rest in ("f", "m", "h", "w", "b") and quantity:
        found["sex"], rest = rest, ""
    if per and quantity in ("", "events"):
        quantity = "rate"
        # Only women bear children, so a rate among all people is not a fertility rate.
        rest += " per population" if event == "birth" and says("population|persons?", per[0]) else ""
    return Heading(quantity or ("people" if counted else ""), event, counted, scale, found, is_total, rest.strip())


def _power(text: str | None) -> int:
    """Return the number that a rate is per, from the words after "per"."""
    digits = re.sub(r"\D", "", text or "")
    return int(digits) if digits else 1000 if text in (None, "thousand", "mille", "mil") else 1


def _measure_in(text: _Text) -> tuple[str, str]:
    """Take the event and the quantity out of a text.

    Further words for the same thing go along: `Mortality rate (qx)`.
    """
    if text.left in ("mortality", "fertility"):
        text.left += " rate"
    event, quantity = next(((event, name) for pattern, event, name in words.MEASURES if text.take(pattern)), ("", ""))
    if quantity:
        for pattern, its_event, name in words.MEASURES:
            if (
                (name in ("rate", "events") and its_event == event != "")
                or name == quantity
                or (name == "people" and quantity == "exposure")
            ):
                text.take(pattern)
    return event, quantity


def opening_of(title: str) -> str:
    """Return what a title or a file's name is of, without what it is by."""
    title = without("man", plain(spaced(title)))  # more often an island, or part of a table's code
    return re.split(r"\b(by|por|nach|efter|par)\b", title)[0]


def subject_of(title: str) -> Heading:
    """Return what a title or a file's name says that the numbers are, but only if that is one thing."""
    whole = heading_of(without("man", plain(spaced(title))))
    opening = heading_of(re.sub(r"total (?=fertility)|life expectancy( at birth)?", "", opening_of(title)))
    other = heading_of(opening.rest)
    is_of_two = other.quantity and (other.event or opening.event) and opening.quantity != "rate"
    if is_of_two or opening.quantity in OWN_RESULTS:
        opening = replace(opening, quantity="", event="")
    event = opening.event or next(
        (e for e, word in (("birth", "fertility"), ("death", "mortality")) if word in opening.rest), ""
    )
    sex = {"sex": whole.labels["sex"]} if "sex" in whole.labels and "sex" not in heading_of(whole.rest).labels else {}
    if not sex and (initial := re.search(words.word(r"(?:mx|qx|deaths|pop) ([fm])"), opening_of(title))):
        sex = {"sex": initial[1]}
    quantity = "rate" if opening.quantity == "events" and whole.scale < 1 else opening.quantity
    return Heading(quantity, event, whole.counted, whole.scale, sex, rest=opening.rest)


def heading_in_words(heading: Heading) -> str:
    """Return what a heading says the numbers are, as a recipe would say it."""
    event = heading.event.replace("_", " ")
    return {
        "events": f"{event or 'event'}s",
        "rate": f"{event} rates".strip(),
        "own_rate": f"{event} rates".strip(),
        "probability": "death probabilities",
        "january": "population on 1 January",
        "december": "population on 31 December",
        "people": "population",
        "": "numbers",
    }.get(heading.quantity, heading.quantity)


def own_name(name: str) -> str:
    """Spell a heading as our own columns are named: `Birth order` is `birth_order`."""
    joined = "_".join(plain(name).replace("-", " ").split())
    return joined.replace("birthorder", "birth_order").replace("atrisk", "at_risk")
