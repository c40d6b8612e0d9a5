"""Accounting for every word that bears on the numbers: in headings, labels, the title and the file's name."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches

import polars as pl

from ....schemas.populations import known_code
from ...recipes.recipe import RecipeTable
from ...text import labels
from ...text import vocabulary as words
from ...text.numbers import is_number, marks_among
from ...text.vocabulary import plain, says, without
from ..headings import (
    OWN_RESULTS,
    Heading,
    heading_in_words,
    heading_of,
    opening_of,
    own_name,
    role_of,
    spaced,
    subject_of,
    without_footnotes,
)
from ..reader.typed_rows import COLUMNS
from ..remarks import TO_FILL_IN, Answer, Remark, Weight, meaning, quoted, relabelling
from ..sections import SECTION
from ..text_tables import Headings
from .columns import CLOCKS, IGNORE, Columns, Variable, distinct

_READERS = {
    **dict.fromkeys(CLOCKS, (labels.age, labels.EXPECTED["age"])),
    **dict.fromkeys(("year", "cohort"), (lambda text: labels.period(text) or labels.year(text), "a year")),
    "sex": (labels.sex, labels.EXPECTED["sex"]),
    "birth_order": (labels.birth_order, labels.EXPECTED["birth_order"]),
}
_IN_LABELS = "|".join(
    [
        *(words.UNKNOWN, words.AND_ABOVE, words.AND_BELOW, words.UNDER, words.OVER, words.THROUGH, *words.ORDINALS),
        r"st|nd|rd|th|ge|lt|b|infants?|births?|born|child(ren)?|orders?|incomplete|to date|ytd|t|\d+",
        words.HARMLESS_IN_LABELS,
    ]
)
_SAY_SO = "a recipe's `columns` can say what the column is"


def changing_words(text: str, *, in_title: bool = False) -> tuple[str, str] | None:
    """Return the first words that change what numbers mean, and what they speak of."""
    kinds = words.CHANGING if in_title else words.CHANGING | words.CHANGING_IN_HEADINGS
    text = plain(spaced(text.replace("%", " percent ")))
    found = ((re.search(words.word(pattern), text), kind) for kind, pattern in kinds.items())
    return next(((match[0], kind) for match, kind in found if match), None)


def left_over(text: str, *known: str) -> str:
    """Return the words that are neither `known` nor harmless, and any number of several digits."""
    text = without("|".join([*known, words.HARMLESS]), plain(spaced(without_footnotes(text).replace("%", " percent "))))
    return " ".join(re.findall(r"[^\W\d_]+|\d{2,}", text))


def _judged(
    subject: str, text: str, left: str, reading: str, about: str, *confirming: Answer, in_title: bool = False
) -> Iterator[Remark]:
    """Yield a question where `text` changes the meaning; else a guess if some words are `left`."""
    if changing := changing_words(text, in_title=in_title):
        cause = f"{subject} would be read as {reading}, but '{changing[0]}' speaks of {changing[1]}"
        yield Remark(Weight.RISK, f"{cause}. If the word misleads, {_SAY_SO}", about=about)
    elif left:
        cause = f"{subject} is read as {reading}, and the words '{left}' are not understood"
        yield Remark(Weight.GUESS, cause, list(confirming), about)


def doubts_about_value_headings(
    read: list[Variable], unread: list[Variable], columns: Columns, recipe_table: RecipeTable, headings: Headings
) -> Iterator[Remark]:
    """Yield a doubt for each heading of the numbers that are read which has words that are not understood.

    The doubt is a question where another column could be the one that is meant.
    """
    yield from _doubts_about_year_headings(read)
    has_births = any(variable.heading.event == "birth" for variable in read)
    rivals = [variable for variable in unread if _could_be_meant(variable)]
    seen = set()
    for variable in read:
        heading, reading, rest = variable.heading, heading_in_words(variable.heading), variable.heading.rest
        # Beside births, people who are called a total may well include the men.
        may_be_both_sexes = (
            has_births and heading.is_total and heading.quantity == "exposure" and not columns.has([variable], "sex")
        )
        if may_be_both_sexes:
            reading = "female exposure"
            if variable.is_stated:
                continue
        doubt = rest, may_be_both_sexes
        if not any(doubt) or doubt in seen or heading.quantity in ("", "own_rate", *OWN_RESULTS):
            continue
        seen.add(doubt)
        other_event = heading_of(rest).event
        if other_event and other_event != heading.event and heading.is_occurring:
            yield Remark(
                Weight.RISK,
                f"'{variable.name}' names two events; say in a recipe which it counts",
                about=variable.column,
            )
            continue
        is_affirmed = (
            recipe_table.get("numbers") and not heading_of(variable.name).quantity and not changing_words(rest)
        )
        if may_be_both_sexes and not rest:
            left = "total"
        elif is_affirmed:
            left = ""
        else:
            left = left_over(rest) or ("total" if may_be_both_sexes else "")
        confirming = _confirmation(variable, reading, [other.column for other in read], headings)
        yield from _doubts_about_a_heading(variable, left, reading, rivals, confirming)


def _doubts_about_year_headings(read: list[Variable]) -> Iterator[Remark]:
    """Yield a question if columns that are read as years of one quantity differ in their other words."""
    by_words = {
        left_over(variable.heading.rest): variable for variable in reversed(read) if "year" in variable.heading.labels
    }
    if len(by_words) > 1 and len({variable.heading.quantity for variable in by_words.values()}) == 1:
        first, second, *_ = reversed(by_words.values())
        cause = f"{first.name!r} and {second.name!r} are read as years alike"
        yield Remark(Weight.RISK, f"{cause}, though their words differ; {_SAY_SO}, or ignore it")


def _could_be_meant(unread: Variable) -> bool:
    """Return whether nothing in an unread column's heading rules out that it holds the numbers that are wanted."""
    if unread.heading.quantity or unread.where or says(words.OF_NO_MEANING, plain(unread.column)):
        return False
    return not changing_words(unread.name) or labels.is_total(unread.name)


def _confirmation(variable: Variable, reading: str, read: list[str], headings: Headings) -> Answer:
    """Return the answer that confirms how a variable is read. Under a spanning heading it holds for all the columns."""
    if variable.measure or variable.is_stated:
        label = variable.measure or next(iter(variable.where.values()), variable.column)
        return {"labels": {label: _restated(variable.heading)}}
    for cell in headings[variable.column][:-1]:
        if left_over(heading_of(cell).rest) and len({name for name in read if cell in headings[name]}) > 1:
            role = role_of(cell).replace("_", " ")
            return {"labels": {cell: role or _restated(replace(variable.heading, labels=heading_of(cell).labels))}}
    return meaning(variable.column, reading)


def _doubts_about_a_heading(
    variable: Variable, left: str, reading: str, rivals: list[Variable], confirming: Answer
) -> Iterator[Remark]:
    """Yield the doubt, if any, about reading a heading as `reading` although the words `left` are not understood."""
    instead = [{"columns": {rival.column: reading, variable.column: IGNORE}} for rival in rivals if len(rivals) <= 2]
    for remark in _judged(f"'{variable.name}'", variable.heading.rest, left, reading, variable.column, confirming):
        if remark.is_question or not rivals:
            yield Remark(remark.weight, remark.text, remark.answers or instead, remark.about)
        else:
            cause = f"'{variable.name}' or {quoted((rival.name for rival in rivals), 3)} could be the {reading}"
            yield Remark(Weight.RISK, cause, [confirming, *instead], variable.column)


def _restated(heading: Heading) -> str:
    """Write a heading anew, in words that are all understood."""
    named = (f"age {text}" if role == "age" else text for role, text in heading.labels.items())
    return " ".join([*named, heading_in_words(heading)])


def doubts_about_label_headings(rows: pl.DataFrame, columns: Columns, events: set[str]) -> Iterator[Remark]:
    """Yield a doubt for each heading of labels with words left over.

    Of the events that a heading names, only the table's own are understood: not `Age at marriage` among births.
    """
    own = [pattern for pattern, event, _ in words.MEASURES if event in (*events, "") and "marriage" not in pattern]
    own += ["(first )?marriages?"] if events & {"first_marriage", "divorce"} else []
    for role, name in columns.roles.items():
        if name in columns.stated or role in ("measure", "event") or name not in rows:
            continue
        reading = role.replace("_", " ")
        if role == "age" and events - {"", "any"} and (date := _turn_of_the_year(name)):
            cause = f"'{name}' may be the age at the turn of the year, which is not the age at the event"
            # The age on 1 January is one less than the age reached, and no role stands for it.
            if says(words.COUNTED["january"], date) or re.match(r"0?1[./]", date):
                yield Remark(Weight.RISK, f"{cause}. Give the year of birth in its place, as `cohort`", about=name)
            else:
                yield Remark(Weight.RISK, cause, [meaning(name, "age_reached"), meaning(name, "age")], name)
        elif name == SECTION and role == "population":
            yield Remark(Weight.GUESS, "each section is read as a population", [meaning(name, role)], name)
        elif role_of(name) and name != SECTION:
            whose = ["child|births?"] if role in ("sex", "birth_order") else []
            known = [words.HARMLESS_IN_LABELS, *words.ROLES.values(), *own, *whose, *words.SEXES.values(), r"\d+"]
            left = left_over(name, *known)
            answers = [meaning(name, meant) for meant in ([role, "age_reached"] if role == "age" else [role])]
            yield from _judged(f"'{name}'", left, left, f"the {reading}", name, *answers, in_title=True)


def _turn_of_the_year(heading: str) -> str:
    """Return the words of a heading that name the first or the last day of a year, or "" if it has none."""
    days = "|".join([words.COUNTED["january"], words.COUNTED["december"], words.TURN_OF_THE_YEAR])
    found = re.search(words.word(days), plain(heading))
    return found[0] if found else ""


def doubts_about_labels(rows: pl.DataFrame, columns: Columns) -> Iterator[Remark]:
    """Yield a question on the labels that are not understood, and a doubt on those with words left over."""
    for role, name in ((role, name) for role, name in columns.roles.items() if role in _READERS):
        reader, expected = _READERS[role]
        texts = [text for text in distinct(rows, name) if text not in (".", "NA")]
        if unknown := [text for text in texts if reader(text) is None]:
            line = rows.filter(pl.col(name).is_in(unknown))["line"][0]
            cause = f"unknown {'age' if role in CLOCKS else role} {quoted(unknown)}; expected {expected}"
            yield Remark(Weight.OPEN, cause, relabelling(unknown, labels.year_before_footnote), line=line)
        known = (_IN_LABELS, *words.SEXES.values(), "[fmwt]") if role == "sex" else (_IN_LABELS,)
        texts = [text for text in texts if text not in unknown and not labels.is_total(text)]
        wordy = {text: left for text in texts if (left := left_over(text, *known))}
        if not wordy:
            continue
        bare = {text: re.sub(r"\s*[(\[].*[)\]]", "", text) for text in wordy}
        text = next((text for text in wordy if changing_words(wordy[text])), next(iter(wordy)))
        pattern = re.sub(r"^[^(\[]+(?= [(\[])", "*", text)
        key = [*columns.roles.values(), *columns.summed, *columns.units]
        if (
            rows.select(key).with_columns(pl.col(name).cast(pl.String).replace(bare)).n_unique()
            < rows.select(key).n_unique()
        ):
            cause = f"under '{name}', '{text}' and '{bare[text]}' stand for the same cells"
            yield Remark(Weight.OPEN, cause, [{"drop": {name: pattern}}])
        elif not changing_words(wordy[text]) or name not in columns.stated:
            confirming = {"labels": {name: {pattern: "*" if pattern != text else TO_FILL_IN}}}
            yield from _judged(
                f"'{text}'", wordy[text], wordy[text], f"plain {role.replace('_', ' ')}", name, confirming
            )


def questions_on_marks(rows: pl.DataFrame, read: list[Variable]) -> Iterator[Remark]:
    """Yield a question on all that is neither a number nor a known mark for a missing one, among the numbers."""
    found, alike = {}, defaultdict(list)
    for variable in (variable for variable in read if variable.heading.quantity not in ("own_rate", *OWN_RESULTS)):
        alike[tuple(variable.where.items())].append(variable.column)
    for where, names in alike.items():
        found |= marks_among(rows.filter(True, *(rows[name] == text for name, text in where)), names)
    if found:
        cause = f"{quoted(found)} {'is not a number' if len(found) == 1 else 'are not numbers'}"
        yield Remark(Weight.OPEN, cause, relabelling(list(found)), line=min(found.values()))


def doubts_about_constant_columns(rows: pl.DataFrame, names: list[str], kept: set[str]) -> Iterator[Remark]:
    """Yield a doubt for each unread column with one label, which may say that the table is of a part only.

    What the recipe keeps, it has seen.
    """
    for name in names:
        texts, heading = distinct(rows, name), plain(spaced(name))
        if (
            len(texts) != 1
            or rows[name].has_nulls()
            or labels.is_total(texts[0])
            or says("sources?|notes?|url", heading)
        ):
            continue
        (label,) = texts
        is_harmless = says(words.OF_NO_MEANING, heading) or role_of(name) == "population" or len(label) == 1
        is_understood = is_number(label) or labels.years_in(label) or heading_of(label).is_clear
        known = (*words.ROLES.values(), words.UNITS, "medium|normal|definitive")
        left = "" if is_harmless or is_understood or name in kept else left_over(label, *known)
        subject, reading, confirming = f"'{label}' under '{name}'", "holding for everyone", meaning(name, IGNORE)
        for remark in _judged(subject, f"{name} {label}", left, reading, name, confirming, in_title=True):
            yield replace(remark, weight=Weight.GUESS) if name in kept else remark


def doubts_about_title(
    title: str, name: str, subject: Heading | None, population: str, reading: str
) -> Iterator[Remark]:
    """Yield a doubt if the title or the file's name narrows the numbers, or has unknown words.

    `subject` is what these two say, where the headings are silent.
    """
    confirming = {"numbers": reading}
    for what, text in (("the title", title), ("the file's name", name)):
        if changing := _narrowing(text):
            cause = f"in {what}, '{changing[0]}' speaks of {changing[1]}, and the numbers are taken for all {reading}"
            # A name that does not say what the numbers are may be of anything.
            weight = Weight.RISK if subject or text == title or subject_of(text).event else Weight.GUESS
            yield Remark(weight, f"{cause}. If the word misleads, a recipe's `numbers` or `columns` can say so")
            return
    known = (
        *map(re.escape, plain(spaced(population)).split()),
        r"fertility|mortality|[fm]|\d+",
        words.HARMLESS_IN_LABELS,
    )
    if left := left_over(subject.rest if subject else _qualifiers(title), *known) if reading != "numbers" else "":
        cause = f"the numbers are read as {reading}, and '{left}' in the title or the file's name is not understood"
        yield Remark(Weight.GUESS, cause, [confirming])


def _qualifiers(title: str) -> str:
    """Return what a title that names the event is of besides, but for names, which are mostly those of places."""
    opening = re.split(r"\b(?:by|por|nach|efter|par)\b", title.strip(' \t,;"|'), flags=re.I)[0]
    if len(opening.split()) < 2 or not subject_of(opening).event or known_code(opening.partition(" ")[0].strip(",:")):
        return ""
    measures = (pattern for pattern, _, _ in words.MEASURES)
    without_names = re.sub(r"(?<=\W)[A-Z]\w*", "", opening)
    return without(
        "|".join([*measures, *words.SEXES.values(), *words.COUNTED.values(), *words.MULTIPLES.values()]),
        plain(without_names),
    )


def _narrowing(title: str) -> tuple[str, str] | None:
    """Return the words of a title that narrow its numbers, and what they speak of.

    What a table is by may be summed up in it, so that only its opening counts, and whose age it is by.
    """
    whole = plain(spaced(title))
    if one_sex := re.search(r"\b(fe)?male (live )?births|births of (girls|boys)|daughters", whole):
        return None if says("and|both", opening_of(title)) else (one_sex[0], "children of one sex")
    fathers = [] if says("mothers?", whole) else re.findall(r"of (?:the )?fathers?|father'?s'? age|paternal age", whole)
    opening = without(r"all causes?|[\d.]+ percent", opening_of(title.replace("%", " percent ")))
    return changing_words(" ".join([opening, *fathers]), in_title=True)


def questions_on_misspellings(columns: Columns, read: list[Variable], unread: list[str]) -> Iterator[Remark]:
    """Yield a question for each unread column whose name is near one of ours.

    Passing over a misspelt `sex` would put its rows in the wrong series.
    """
    lacking = set(COLUMNS) - {*columns.roles, *columns.constants, *(variable.heading.quantity for variable in read)}
    for name in unread:
        is_known = role_of(name) or heading_of(name).is_clear
        if not is_known and (near := get_close_matches(own_name(name), sorted(lacking), cutoff=0.78)):
            answers = [meaning(name, role) for role in (near[0], IGNORE)]
            yield Remark(Weight.OPEN, f"unknown column '{name}'; did you mean '{near[0]}'?", answers, name)
