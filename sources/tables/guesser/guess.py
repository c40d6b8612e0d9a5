"""The guesser: a table's full recipe, with all its doubts at once."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePosixPath

from ...recipes.recipe import RecipeTable
from ...text.vocabulary import PARTS_OF_A_YEAR, plain, says
from ..full_recipe import FullRecipe
from ..headings import OWN_RESULTS, Heading, heading_in_words, heading_of
from ..reader.long_rows import rows_with_cells
from ..reader.periods import periods_among
from ..remarks import Remark, Weight, note, quoted, with_probabilities_offered
from ..text_tables import TextTable
from . import choices, meanings, quantities, word_doubts
from .columns import Columns, Guess, Variable, distinct
from .life_table_columns import questions_on_life_table
from .meanings import PEOPLE
from .missing_parts import questions_on_what_lacks
from .mothers import by_mother
from .reading_notes import notes_on
from .roles import sorted_columns
from .surroundings import constants_of, context_of, first_line, stem_of
from .unread_numbers import questions_on_unread_numbers

_OPTIONS = ("decimal", "empty", "absent", "last_age", "period_totals", "records", "blocks", "encoding", "rows")


def guess_at(table: TextTable, path: PurePosixPath, recipe_table: RecipeTable, *keys: str) -> Guess:
    """Work out a table's full recipe, with all the doubts about it.

    `keys` are further columns that tell series apart.
    """
    selection = choices.stated_selection(table.rows, list(table.headings), recipe_table)
    rows = selection.of(table.rows)
    if rows.is_empty():
        raise recipe_table.fault("no row is left", "drop" if recipe_table.get("drop") else "keep")
    columns = sorted_columns(rows, table.headings, recipe_table)
    columns = replace(columns, roles=columns.roles | {key: key for key in keys})
    selection = choices.with_shared_labels(selection, rows, columns, recipe_table)
    table = replace(table, rows=selection.of(table.rows))
    context = context_of(table, path)
    if columns.is_tidy:
        variables = meanings.with_scales(columns.variables, Heading(), Heading(), recipe_table)
        remarks, constants = [], {}
    else:
        columns = _with_measures_of_use(table, columns)
        variables, remarks = _variables_to_read(table, columns, context, recipe_table)
        columns = _with_year_of_marriage(columns, variables)
        constants, said = constants_of(table, path, context, columns, variables)
        remarks += said
    columns = replace(columns, constants=columns.constants | constants)
    marks = "" if columns.is_tidy else choices.total_marks(table.rows, columns)
    years = [*(variable.heading.labels.get("year", "") for variable in variables), columns.constants.get("year", "")]
    years += distinct(table.rows, columns.roles["year"]) if "year" in columns.roles else []
    recipe = FullRecipe(
        table.sheet,
        table.header_line,
        table.header_rows,
        selection,
        roles={role: name for role, name in columns.roles.items() if role != "measure"},
        constants=columns.constants,
        blocks=meanings.as_blocks(variables, columns),
        summed=columns.summed,
        summed_people="sum",
        total_marks=marks,
        periods=periods_among(years),
        options={key: recipe_table.get(key) for key in _OPTIONS if recipe_table.get(key)},
        is_tidy=columns.is_tidy,
    )
    table = replace(table, rows=rows_with_cells(table.rows, recipe))
    recipe, on_breakdowns = _with_breakdowns(recipe, table, columns, variables)
    guess = Guess(recipe, [], columns, variables, is_by_name=bool(constants))
    lacking = questions_on_what_lacks(table, guess, path, recipe_table)
    remarks = [*lacking, *notes_on(table, guess), *remarks, *on_breakdowns]
    remarks += _doubts_about_words(table, guess, path, context, recipe_table)
    if variables and not columns.is_tidy and not any(remark.weight == Weight.OPEN for remark in remarks):
        remarks += [*questions_on_unread_numbers(table, guess), *questions_on_life_table(table, guess)]
    return replace(guess, remarks=list(map(with_probabilities_offered, remarks)))


def _with_measures_of_use(table: TextTable, columns: Columns) -> Columns:
    """Make a column of measures just another column if the headings say it all, or if its labels say nothing."""
    name = columns.roles.get("measure")
    said = list(map(heading_of, distinct(table.rows, name))) if name else []
    is_needed = not any(variable.heading.quantity for variable in columns.variables if variable.heading.is_clear)
    if not name or len(said) == 1 or (is_needed and any(h.quantity or h.labels or h.is_total for h in said)):
        return columns
    roles = {role: column for role, column in columns.roles.items() if role != "measure"}
    return replace(columns, roles=roles, others=[*columns.others, name])


def _variables_to_read(
    table: TextTable, columns: Columns, context: Heading, recipe_table: RecipeTable
) -> quantities.Remarked:
    """Return the numbers to read, each with its whole meaning, and the doubts about them.

    There are three stages, and each needs the one before: which numbers are candidates, what each of them is, and
    which to keep where two say the same.
    """
    candidates = _candidate_variables(table, columns, recipe_table)
    variables, on_meanings = _with_meanings(candidates, table, columns, context, recipe_table)
    variables, on_twins = meanings.without_twins(variables, columns, recipe_table)
    # Last, since it gives boys and girls one meaning on purpose, which would otherwise make them twins.
    variables, on_births = by_mother(variables, table, columns)
    has_only_results = all(variable.heading.quantity in OWN_RESULTS for variable in variables)
    return [] if has_only_results else variables, [*on_twins, *on_meanings, *on_births]


def _candidate_variables(table: TextTable, columns: Columns, recipe_table: RecipeTable) -> list[Variable]:
    """Choose the columns of numbers, split each by the rows' measures and units, and choose among those parts."""
    variables = choices.value_columns(table.rows, columns.variables, recipe_table)
    return choices.understood_rows(choices.by_measure_and_unit(table.rows, columns, variables))


def _with_meanings(
    variables: list[Variable], table: TextTable, columns: Columns, context: Heading, recipe_table: RecipeTable
) -> quantities.Remarked:
    """Fill in what the headings leave unsaid: labels, quantity, event, the date of people, and scale."""
    stated = quantities.stated_kind(recipe_table)
    context = context.over(Heading("people")) if "counted" in recipe_table.own_keys else context
    # Ages come first, since numbers by age beside a tfr are taken for birth rates.
    variables = meanings.with_ages_or_orders(variables, columns)
    variables, on_quantities = quantities.with_quantities(variables, table, columns, context, stated)
    # Only events and rates have an event, so the quantities must be known.
    variables, on_events = meanings.with_events(variables, columns, context, stated)
    # These two compare numbers with the events beside them.
    variables = meanings.with_total_labels(variables, columns)
    variables, on_people = meanings.with_people(variables, table, columns, context, recipe_table)
    # A title's scale holds only if one quantity is left, so the needless ones go before it.
    variables = meanings.with_one_kind_of_number(variables)
    variables = meanings.with_scales(variables, context, stated, recipe_table)
    return variables, [*on_quantities, *on_events, *on_people]


def _with_year_of_marriage(columns: Columns, variables: list[Variable]) -> Columns:
    """Treat "year of marriage" as the calendar year, and not as a cohort, in a table of first marriages."""
    name = columns.roles.get("cohort", "")
    is_of_weddings = any(variable.heading.event == "first_marriage" for variable in variables)
    if (
        name in columns.stated
        or columns.has(variables, "year")
        or not is_of_weddings
        or says("cohort|birth|nacimiento", plain(name))
    ):
        return columns
    return replace(
        columns, roles={"year" if role == "cohort" else role: column for role, column in columns.roles.items()}
    )


def _with_breakdowns(
    recipe: FullRecipe, table: TextTable, columns: Columns, variables: list[Variable]
) -> tuple[FullRecipe, list[Remark]]:
    """Add to a recipe which rows to read where other columns tell them apart, and how to add up summed people."""
    key, people = (
        [*columns.roles.values(), *columns.units],
        [variable for variable in variables if variable.heading.quantity in PEOPLE],
    )
    unread = Guess(recipe, [], columns, variables).unread
    rows = table.rows.filter(table.rows[recipe.total_marks].is_null()) if recipe.total_marks else table.rows
    totals, remarks = choices.breakdowns(rows, [*key, *columns.summed], unread, people) if variables else ({}, [])
    remarks = [remark for remark in remarks if not (columns.is_tidy and remark.is_question)]
    recipe = replace(recipe, blocks=[replace(block, where=totals | block.where) for block in recipe.blocks])
    is_in_time = any(says(PARTS_OF_A_YEAR, plain(name)) for name in columns.summed) and not any(
        says(r"person ?-?years|exposures?", plain(variable.name)) for variable in people
    )
    if people and columns.summed and (is_in_time or choices.people_repeat(rows, key, people)):
        remarks.append(note(f"the same people stand in each row of {quoted(columns.summed)}, so they are not added up"))
        return replace(recipe, summed_people="mean"), remarks
    return recipe, remarks


def _doubts_about_words(
    table: TextTable, guess: Guess, path: PurePosixPath, context: Heading, recipe_table: RecipeTable
) -> Iterator[Remark]:
    """Yield the doubts about the words of the headings, the labels, the title and the file's name."""
    recipe, columns, variables, unread = guess.recipe, guess.columns, guess.variables, guess.unread
    yield from word_doubts.questions_on_misspellings(columns, variables, unread)
    if columns.is_tidy or not variables:
        return
    rows = table.rows.filter(
        True, **{name: text for name, text in recipe.blocks[0].where.items() if name in columns.others}
    )
    yield from word_doubts.doubts_about_label_headings(
        rows, columns, {variable.heading.event for variable in variables}
    )
    yield from word_doubts.doubts_about_labels(rows, columns)
    yield from word_doubts.questions_on_marks(rows, variables)
    passed_over = [variable for variable in columns.variables if variable.column in unread]
    yield from word_doubts.doubts_about_value_headings(variables, passed_over, columns, recipe_table, table.headings)
    yield from word_doubts.doubts_about_constant_columns(rows, columns.others, set(recipe.selection.keep))
    main = next((variable for variable in variables if variable.heading.is_occurring), variables[0])
    if not (recipe_table.get("numbers") or main.is_stated):
        is_named = any(variable.heading.quantity for variable in columns.variables) or "measure" in columns.roles
        subject = None if is_named else context
        population = columns.constants.get("population", "") if recipe_table.get("population") else ""
        yield from word_doubts.doubts_about_title(
            first_line(table), stem_of(path), subject, population, heading_in_words(main.heading)
        )
