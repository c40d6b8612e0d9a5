"""A change or a gap in words: a few sentences to quote, what they rest on, and the parts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ..schemas.flag_meanings import FLAG_MEANINGS
from .sentences import why_poor
from .subjects import SUBJECTS, Subject, methods_in_words, sex_in_words

Row = dict[str, Any]
_TAKES_AN_ARTICLE = re.compile(
    r"^(United|Netherlands|Philippines|Bahamas|Gambia|Maldives)\b|\b(Republic|Islands|Federation)\b"
)


@dataclass(frozen=True)
class End:
    """One of the two things that are compared."""

    name: str  # of its population
    credit: str
    row: Row  # of `timing`
    single_year: float  # the observed figure of the middle year alone
    can_be_adjusted: bool  # by some method, if not by the other end's

    @property
    def name_in_a_sentence(self) -> str:
        """The population's name, with an article if it takes one."""
        return f"the {self.name}" if _TAKES_AN_ARTICLE.search(self.name) else self.name

    @property
    def years(self) -> str:
        """The years that were averaged."""
        year, reach = self.row["year"], self.row["window_years"] // 2
        return f"{year - reach}–{year + reach}" if reach else str(year)


@dataclass(frozen=True)
class Explanation:
    """How far `after` lies above `before`, and why."""

    before: End
    after: End
    parts: list[Row]
    share: float | None  # of timing, if it may be quoted

    @property
    def subject(self) -> Subject:
        return SUBJECTS[self.after.row["event"]]

    @property
    def ends(self) -> tuple[End, End]:
        """The two ends, in the order in which they were asked for."""
        return (self.after, self.before) if self.is_gap else (self.before, self.after)

    @property
    def is_gap(self) -> bool:
        return self.before.row["population"] != self.after.row["population"]

    @property
    def is_forward(self) -> bool:
        """Whether it is a change from an earlier year to a later one."""
        return self.before.row["year"] < self.after.row["year"]

    @property
    def flags(self) -> list[str]:
        """The caveats on either end."""
        return sorted({name for end in self.ends for name in end.row["flags"].split(",") if name})

    def part(self, split: str, part: str) -> Row | None:
        """Return one part, if there is one."""
        return next((row for row in self.parts if (row["split"], row["part"]) == (split, part)), None)

    def amount(self, value: float) -> str:
        """Format the size of a value with the event's number of digits."""
        return f"{abs(value):.{self.subject.digits}f}"

    def label(self, end: End) -> str:
        """Name an end by what tells it from the other."""
        return end.name_in_a_sentence if self.is_gap else end.years


def answer(explained: Explanation) -> str:
    """Return the sentences to quote: the change, timing's part in it, and how far that can be trusted."""
    if poor := [end for end in explained.ends if end.row["quality"] == "poor"]:
        return (
            f"The figure for {poor[0].name_in_a_sentence} in {poor[0].years} is poor: "
            f"{why_poor(poor[0].row['flags'])}. So neither the difference nor its parts should be quoted."
        )
    timing, quantum = explained.part("timing", "timing"), explained.part("timing", "quantum")
    of_timing = _timing_sentence(explained, timing, quantum) if timing and quantum else _why_no_timing(explained)
    return " ".join(filter(None, [_change_sentence(explained), of_timing, _caveat_sentence(explained, timing)]))


def _change_sentence(explained: Explanation) -> str:
    """Say how large the change or the gap is."""
    before, after, subject, change = explained.before, explained.after, explained.subject, explained.parts[0]["value"]
    whose = sex_in_words(after.row["event"], after.row["sex"], after.row["within_years"])
    measure = subject.measure_in_a_sentence + (f" ({whose})" if whose else "")
    measure += ", by the UN's model," if all("modelled" in end.row["flags"] for end in explained.ends) else ""
    old, new = (explained.amount(end.row["observed"]) for end in (before, after))
    size, is_none = f"{explained.amount(change)} {subject.unit}", not float(explained.amount(change))
    if explained.is_forward:
        moved = "hardly changed" if is_none else f"{'fell' if change < 0 else 'rose'} by {size}"
        figures = f"from {old} in {before.years} to {new} in {after.years}"
        return f"In {after.name_in_a_sentence}, {measure} {moved}, {figures}."
    differs = "about the same" if is_none else f"{size} {'lower' if change < 0 else 'higher'}"
    return (
        f"In {after.years if explained.is_gap else after.name_in_a_sentence}, {measure} was {differs} "
        f"in {explained.label(after)} {'as' if is_none else 'than'} in {explained.label(before)}: {new} against {old}."
    )


def _timing_sentence(explained: Explanation, timing: Row, quantum: Row) -> str:
    """Say what timing did to the figure, with its range and its share, and what is left without it."""
    amount, events, rest = explained.amount, explained.subject.events, quantum["value"]
    if explained.is_forward:
        cause, figure = f"Changes in the timing of {events}", "it"
        whole = "fall" if explained.parts[0]["value"] < 0 else "rise"
        without = f"{'fallen' if rest < 0 else 'risen'} by {amount(rest)}" if float(amount(rest)) else "hardly changed"
    else:
        cause, whole = f"Differences in the timing of {events}", "gap"
        figure = (
            f"the figure for {explained.label(explained.after)}, against that for {explained.label(explained.before)},"
        )
        without = f"been {amount(rest)} {'lower' if rest < 0 else 'higher'}" if float(amount(rest)) else "been the same"
    if explained.after.row["event"] == "death":
        cause = f"By an adjustment that is disputed, {cause.lower()}"
    if not float(amount(timing["value"])):
        return f"{cause} made next to no difference{_range_in_words(explained, timing)}."
    share = "" if explained.share is None else f", which is {explained.share:.0%} of the {whole}"
    return (
        f"{cause} {'lowered' if timing['value'] < 0 else 'raised'} {figure} by about {amount(timing['value'])}"
        f"{_range_in_words(explained, timing)}{share}; without them it would have {without}."
    )


def _range_in_words(explained: Explanation, timing: Row) -> str:
    """Return the range of timing's part in brackets, or "" if it has none."""
    low, high = timing["low"], timing["high"]
    if low is None:
        return ""
    if low <= 0 <= high:
        return f" (90% range: from lowering it by {explained.amount(low)} to raising it by {explained.amount(high)})"
    return " (90% range: {} to {})".format(*map(explained.amount, sorted([abs(low), abs(high)])))


def _why_no_timing(explained: Explanation) -> str:
    """Say why a comparison has no timing part."""
    reasons: dict[str, list[str]] = {}
    for end in explained.ends:
        if not end.can_be_adjusted:
            flags = end.row["why_unadjusted"]
            reason = why_poor(flags) if flags else "the adjustment needs more years around it than the data have"
            reasons.setdefault(reason, []).append(explained.label(end))
    why = "; ".join(f"in {' and '.join(labels)}, {reason}" for reason, labels in reasons.items())
    return f"How much of that is timing cannot be said: {why or 'no one method can adjust both'}."


def _caveat_sentence(explained: Explanation, timing: Row | None) -> str:
    """Say in one sentence what a quotation of timing's part must not leave out."""
    row, caveats = explained.after.row, []
    if row["event"] == "death" and not timing:
        caveats.append("whether life expectancy should be adjusted for timing at all is disputed")
    if timing:
        if timing["low"] is not None and timing["low"] <= 0 <= timing["high"]:
            caveats.append("timing's part cannot be told from zero")
        if row["method"].startswith("estimate"):
            lacking = "from a short series" if row["event"] == "death" else "without data on birth orders"
            caveats.append(f"the split is an estimate, made {lacking}")
        if any(end.row["is_provisional"] for end in explained.ends):
            caveats.append("the latest year's adjustment is provisional")
        if "setback" in explained.flags:
            caveats.append("the method can mistake a setback in life expectancy, as in an epidemic, for timing")
        if timing["low"] is None:
            caveats.append("there is no tested range for timing's part")
    sentence = "; ".join(caveats)
    return f"{sentence[:1].upper()}{sentence[1:]}." if caveats else ""


def basis(explained: Explanation) -> Iterator[tuple[str, str]]:
    """Yield, each with its heading, the source, the method, the years and the caveats behind an answer."""
    ends, row = explained.ends, explained.after.row
    credits = list(dict.fromkeys(end.credit for end in ends))
    yield "Source", credits[0] if len(credits) == 1 else "; ".join(f"{end.credit} for {end.name}" for end in ends)
    yield "Method", methods_in_words(row["event"])[row["method"]]
    years = " and ".join(dict.fromkeys(end.years for end in ends))
    overlap = ", which overlap" if 0 < abs(row["year"] - explained.before.row["year"]) < row["window_years"] else ""
    yield (
        "Years",
        f"{row['window_years']}-year means, {years}{overlap}" if row["window_years"] > 1 else f"{years} alone",
    )
    singles = (f"{explained.amount(e.single_year)} in {e.name if explained.is_gap else e.row['year']}" for e in ends)
    yield f"In {row['year']} alone" if explained.is_gap else "Single years", " and ".join(singles)
    for name in explained.flags:
        if FLAG_MEANINGS[name].quality != "good":
            yield "Caveat", f"{FLAG_MEANINGS[name].meaning} ({name})"
    if row["event"] == "death":
        yield "Disputed", explained.subject.caveat


def parts_in_words(explained: Explanation) -> Iterator[tuple[str, str, str, str]]:
    """Yield each part as a row of text: its split, its name, its value and its range."""
    digits, is_divorce = explained.subject.digits + 1, explained.after.row["event"] == "divorce"
    splits = {
        "change": "Gap" if explained.is_gap else "Change",
        "timing": "By timing",
        "second_opinion": "Second opinion (TFRp*)",
        "order": "By birth order",
        "age": "By years of marriage" if is_divorce else "By age",
    }
    names, last = {"all": "", "quantum": "the rest (quantum)", "0-19": "under 20"}, None

    def signed(value: float) -> str:
        """Format a value with its sign, unless it rounds to zero."""
        return f"{value:+.{digits}f}" if round(value, digits) else f"{0:.{digits}f}"

    for row in explained.parts:
        if row["part"] != "other" or round(row["value"], digits):
            within = "" if row["low"] is None else f"{signed(row['low'])} to {signed(row['high'])}"
            split, last = "" if row["split"] == last else splits[row["split"]], row["split"]
            yield split, names.get(row["part"], row["part"]), signed(row["value"]).rjust(digits + 4), within
