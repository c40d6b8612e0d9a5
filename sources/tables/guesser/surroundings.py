"""What no column gives, from the title, the sheet's name and the file's name."""

import re
from dataclasses import replace
from pathlib import PurePosixPath

from ...text import labels
from ...text import vocabulary as words
from ..headings import OF_LIFE_TABLES, OWN_RESULTS, Heading, heading_of, spaced, subject_of
from ..remarks import Remark, Weight, note
from ..text_tables import TextTable
from .columns import CLOCKS, Columns, Variable
from .meanings import OWN_RATE, PEOPLE


def stem_of(path: PurePosixPath) -> str:
    """Return a file's name without its suffixes."""
    return path.name.partition(".")[0] if path.stem.lower().endswith((".csv", ".txt")) else path.stem


def first_line(table: TextTable) -> str:
    """Return the first line of a table's title, or else its sheet's name."""
    return (table.title or table.sheet).strip().partition("\n")[0]


def context_of(table: TextTable, path: PurePosixPath) -> Heading:
    """Return what a table's surroundings say of it.

    The title's first line counts most, then any other that gives only a scale, sex or date, and then the file's name.
    """
    title, name = subject_of(first_line(table)), subject_of(stem_of(path))
    context = title
    for line in [*table.title.strip().splitlines()[1:], table.sheet]:
        said = heading_of(words.without(words.UNITS, words.plain(line)))
        if not said.rest:
            sex = {role: text for role, text in said.labels.items() if role == "sex" and not said.quantity}
            context = context.over(Heading(counted=said.counted, scale=said.scale, labels=sex))
    subject = title if title.quantity else name
    return replace(context.over(name), quantity=subject.quantity, rest=subject.rest)


def constants_of(
    table: TextTable, path: PurePosixPath, context: Heading, columns: Columns, variables: list[Variable]
) -> tuple[dict[str, str], list[Remark]]:
    """Return the year, sex and population that no column gives, from the sheet, title or file name, with remarks."""
    found, remarks, stem = {}, [], stem_of(path)
    if not columns.has(variables, "year") and not (
        columns.has(variables, "cohort") and columns.has(variables, *CLOCKS)
    ):
        if labels.period(table.sheet) or labels.years_in(table.sheet) == [table.sheet]:
            found["year"] = table.sheet
            remarks.append(note("the year is that in the sheet's name"))
        elif len(years := labels.years_in(stem)) == 1:
            found["year"], stem = years[0], stem.replace(years[0], "")
            remarks.append(note(f"the year is {years[0]}, from the file's name"))
    events = {variable.heading.event for variable in variables if variable.heading.is_occurring}
    if not columns.has(variables, "sex") and "sex" in context.labels and "birth" not in events:
        found["sex"] = labels.sex(context.labels["sex"]) or ""
        remarks.append(note(f"the sex is {found['sex']}, from the title or the file's name"))
        stem = _without_words(stem, "|".join(words.SEXES.values()))
    elif sex := _sex_of_the_people(columns, variables, events):
        found["sex"] = sex
        is_said = words.says("brides?|grooms?", words.plain(columns.roles.get("age", "")))
        cause = f"the events are read as {sex}, as the people beside them are"
        remarks.append(note(cause) if is_said else Remark(Weight.GUESS, cause, [{"sex": sex}]))
    if not columns.has(variables, "population"):
        found["population"] = _name_in(stem, variables) or path.parent.name or "population"
        remarks.append(note(f"the population is called '{found['population']}', after the file"))
    return found, remarks


def _sex_of_the_people(columns: Columns, variables: list[Variable], events: set[str]) -> str | None:
    """Return the people's sex if they are all of one, and the deaths or marriages beside them name none."""
    sexes = {variable.heading.labels.get("sex") for variable in variables if variable.heading.quantity in PEOPLE}
    is_open = not columns.has([variable for variable in variables if variable.heading.is_occurring], "sex")
    return (
        labels.sex(sexes.pop() or "") if len(sexes) == 1 and is_open and events & {"death", "first_marriage"} else None
    )


def _name_in(stem: str, variables: list[Variable]) -> str:
    """Return the population's name in a file's name.

    A file with only events or only people loses the words for those, to match its other half.
    """
    quantities = {variable.heading.quantity for variable in variables} - {*OWN_RESULTS, OWN_RATE}
    if not (quantities & {"rate", *OF_LIFE_TABLES} or ("events" in quantities and len(quantities) > 1)):
        halves = [pattern for pattern, _, name in words.MEASURES if name not in ("rate", *OWN_RESULTS, *OF_LIFE_TABLES)]
        more = r"(?<!\d)\d{4}(?!\d)|by|ages?|years?|sex|order|live|and|first"
        stem = _without_words(stem, "|".join([*halves, *words.COUNTED.values(), *words.SEXES.values(), more]))
    return stem.strip(" _-.")


def _without_words(name: str, pattern: str) -> str:
    """Remove the words that match a pattern from a name, and join the rest by underscores."""
    parts = re.findall(r"[^\W_]+", spaced(name))
    left = words.without(pattern, " ".join(map(words.plain, parts))).split()
    return "_".join(part for part in parts if words.plain(part) in left)
