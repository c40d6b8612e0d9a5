"""Questions on what a table lacks: its numbers, its years, its people, or a part of a year."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath

import polars as pl

from ...recipes.recipe import RecipeTable
from ...text.labels import could_be, years_in
from ...text.vocabulary import COHORTS, PARTS_OF_A_YEAR, ROLES, plain, says, word
from ..headings import heading_of, spaced, spanning_heading
from ..remarks import TO_FILL_IN, Answer, Remark, Weight, meaning, quoted
from ..text_tables import TextTable
from . import quantities, word_doubts
from .columns import CLOCKS, IGNORE, Columns, Guess, Variable, distinct
from .meanings import PEOPLE
from .quantities import amounts
from .roles import across_roles
from .surroundings import first_line, stem_of

_ENOUGH = 200  # records, for every month to have some
_WORDS_OF_A_SUBTITLE = 8


def questions_on_what_lacks(
    table: TextTable, guess: Guess, path: PurePosixPath, recipe_table: RecipeTable
) -> Iterator[Remark]:
    """Yield a question for each thing that a table needs and lacks, such as its numbers, its years or whole years."""
    recipe, columns, variables, unread = guess.recipe, guess.columns, guess.variables, guess.unread
    events = {variable.heading.event for variable in variables}
    has_year, has_cohort = columns.has(variables, "year"), columns.has(variables, "cohort")
    is_year_stated = (
        columns.roles.get("year") in columns.stated or recipe_table.get("year") or "year" in across_roles(recipe_table)
    )
    if not variables:
        yield Remark(
            Weight.OPEN, "no column is known to hold events, rates or people", _ways_to_numbers(table, columns)
        )
    elif {variable.heading.quantity for variable in variables} == {"marriages"} and (has_year or has_cohort):
        return
    elif not (has_cohort or is_year_stated) and (question := _question_on_cohorts(table, guess, path)):
        yield question
    elif [has_year, columns.has(variables, *CLOCKS), has_cohort].count(True) < 2:
        roles = (["cohort", "duration"] if "divorce" in events else ["age"]) if has_year else ["year"]
        answers = [meaning(n, role) for n in unread for role in roles if could_be(role, distinct(table.rows, n))][:2]
        if not (has_year or answers):
            in_title = list(set(years_in(table.title)))
            answers = [{"year": int(in_title[0]) if len(in_title) == 1 else TO_FILL_IN}]
        elif not answers and could_be(roles[0], [variable.column for variable in columns.variables]):
            answers = [{"across": roles[0]}]
        yield Remark(Weight.OPEN, "the header needs two of year, age (or duration) and cohort", answers)
    yield from _questions_on_people_passed_over(table, columns, variables, unread)
    yield from _questions_on_partial_years(table, guess)
    name = columns.roles.get("cohort", "")
    is_open = says("birth", plain(name)) and not says("cohort|mother'?s?", plain(name)) and name not in columns.stated
    if is_open and not has_year and "birth" in events:
        cause = f"'{name}' may be the child's year of birth or the mother's"
        yield Remark(Weight.OPEN, cause, [meaning(name, role) for role in ("year", "cohort")], name)
    if recipe.periods and "period_totals" not in recipe.options and any(b.quantity == "events" for b in recipe.blocks):
        cause = "counts for several years may be totals over those years or yearly means; which are totals?"
        has_people = any(block.quantity in PEOPLE for block in recipe.blocks)
        choices = ["events", "none", *(["events and people"] if has_people else [])]
        yield Remark(Weight.OPEN, cause, [{"period_totals": choice} for choice in choices])


def _question_on_cohorts(table: TextTable, guess: Guess, path: PurePosixPath) -> Remark | None:
    """Ask whether the years are those of cohorts, if the title, a spanning heading or a name speaks of cohorts."""
    columns, variables = guess.columns, guess.variables
    name, events = columns.roles.get("year"), {variable.heading.event for variable in variables}
    if columns.is_tidy or not events - {"", "any"} or not columns.has(variables, *CLOCKS):
        return None
    pattern = COHORTS if events & {"birth", "first_marriage"} else f"{COHORTS}|{ROLES['cohort']}|born in"
    spanning = (spanning_heading(table.headings[variable.column]) for variable in variables)
    # Longer lines under a title are notes, which may well explain what a cohort table would be.
    short_lines = (line for line in table.title.splitlines() if len(line.split()) <= _WORDS_OF_A_SUBTITLE)
    texts = [first_line(table), *short_lines, table.sheet, stem_of(path), *spanning]
    said = next(filter(None, (re.search(word(pattern), plain(spaced(text))) for text in texts)), None)
    if not said:
        return None
    if name:
        answers = [meaning(name, role) for role in ("cohort", "year")]
    elif "year" not in columns.constants and columns.has(variables, "year"):
        upper_rows = [IGNORE] * (table.header_rows - 1)
        answers = [{"across": [*upper_rows, role] if upper_rows else role} for role in ("cohort", "year")]
    else:
        years = set(years_in(columns.constants.get("year") or table.title))
        answers = [{role: int(min(years)) if len(years) == 1 else TO_FILL_IN} for role in ("cohort", "year")]
    cause = f"'{said[0]}' in the title or a name speaks of cohorts. Are the years those of cohorts, or calendar years?"
    return Remark(Weight.RISK if columns.has(variables, "year") else Weight.OPEN, cause, answers, name or "")


def _ways_to_numbers(table: TextTable, columns: Columns) -> list[Answer]:
    """Suggest counting rows that repeat, reading the one likely column, or taking several for populations."""
    key = list(columns.roles.values())
    if key and 2 * table.rows.select(key).n_unique() < table.rows.height:
        return [{"records": True}]
    if answers := _meanings_of_a_spanning_heading(table, columns):
        return answers
    likely = [variable.column for variable in columns.variables if not word_doubts.changing_words(variable.column)]
    if len(likely) == 1:
        return [meaning(likely[0], kind) for kind in quantities.KINDS[:2]]
    return (
        [{"across": "population"}] if 2 * sum(name.istitle() or name.isupper() for name in likely) > len(likely) else []
    )


def _meanings_of_a_spanning_heading(table: TextTable, columns: Columns) -> list[Answer]:
    """Suggest that a heading in unknown words, over several columns, only says that those are ages or years."""
    under: dict[str, list[str]] = defaultdict(list)
    for *above, label in (table.headings[variable.column] for variable in columns.variables):
        if above and heading_of(above[-1]).rest and not word_doubts.changing_words(above[-1]):
            under[above[-1]].append(label)
    return [
        {"labels": {heading: role}}
        for heading, texts in under.items()
        for role in ("age", "year")
        if len(texts) > 1 and could_be(role, texts)
    ][:1]


def _questions_on_people_passed_over(
    table: TextTable, columns: Columns, variables: list[Variable], unread: list[str]
) -> Iterator[Remark]:
    """Yield a question if counts lack people, and some men or women stand beside them under unknown words."""
    if columns.is_tidy or {variable.heading.quantity for variable in variables} != {"events"}:
        return
    measure = columns.roles.get("measure")
    texts = [
        *unread,
        *(set(distinct(table.rows, measure)) - {variable.measure for variable in variables} if measure else ()),
    ]
    for text in sorted(text for text in texts if says("wom[ae]n|men", plain(text)) and heading_of(text).rest):
        leaving_out = meaning(text, IGNORE) if text in unread else {"drop": {measure: text}}
        taking = [] if word_doubts.changing_words(text) or text not in unread else [meaning(text, "exposure")]
        yield Remark(Weight.RISK, f"'{text}' may not be all the people of its ages", [*taking, leaving_out], text)


def _questions_on_partial_years(table: TextTable, guess: Guess) -> Iterator[Remark]:
    """Yield a question if some years seem to be incomplete.

    Months that are added up may stop short of a year, and a year's records hold stragglers from earlier ones.
    """
    name, is_of_records = guess.columns.roles.get("year"), guess.recipe.options.get("records")
    part = next(
        (column for column in guess.columns.summed if is_of_records or says(PARTS_OF_A_YEAR, plain(column))), None
    )
    if not (name and part and guess.variables):
        return
    rows = table.rows.select(year=pl.col(name).cast(pl.String), part=part, count=amounts(table, guess.variables[0]))
    years = rows.drop_nulls().group_by("year").agg(pl.col("part").n_unique(), pl.col("count").sum()).sort("year")
    parts, count = pl.col("part"), pl.col("count")
    is_monthly = is_of_records or says("months?|mes|mois|monat", plain(part))
    spare_parts = 1 if says("weeks?", plain(part)) else 0  # only some years have a 53rd week
    in_a_year = 12 if is_monthly else parts.max() - spare_parts
    is_partial = parts < in_a_year
    if is_of_records:
        is_straggling = (count < 0.6 * pl.max_horizontal(count.shift(), count.shift(-1))) | (count < 0.05 * count.max())
        is_dated = parts.max() > 1
        is_partial = (is_straggling & (count.max() >= _ENOUGH)) | (is_partial & is_dated & (count >= _ENOUGH))
    if partial := years.filter(is_partial)["year"].to_list():
        answers: list[Answer] = [{"drop": {name: partial}}] if len(partial) < years.height else []
        yield Remark(
            Weight.RISK, f"the events of {quoted(partial)} seem to be those of only a part of the year", answers
        )
