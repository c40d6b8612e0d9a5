"""The numbers of a table that its recipe does not read, and how to set them beside those that it does."""

from dataclasses import replace

import polars as pl

from ..headings import Heading
from ..text_tables import TextTable
from .choices import by_measure_and_unit
from .columns import Guess, Variable
from .quantities import amounts
from .roles import is_numeric


def unread_variables(table: TextTable, guess: Guess) -> list[Variable]:
    """Return the columns of numbers, and the rows of a measure, that are neither read nor named by the recipe."""
    columns, unread = guess.columns, set(guess.unread)
    # Numbers without a heading, or that look like codes.
    unheaded = [Variable(name, Heading()) for name in columns.others if name in unread and is_numeric(table.rows, name)]
    read = {(variable.column, variable.measure) for variable in guess.variables}
    return [
        variable
        for variable in by_measure_and_unit(table.rows, columns, [*columns.variables, *unheaded])
        if (variable.column, variable.measure) not in read and not (variable.is_stated and not variable.measure)
    ]


def side_by_side(table: TextTable, guess: Guess, variables: list[Variable]) -> pl.DataFrame:
    """Return a row for each combination of a table's labels, with those and a column `0`, `1` … for each variable.

    The labels stand under the names of their roles.
    """
    recipe = guess.recipe
    of_totals = {name: text for name, text in recipe.blocks[0].where.items() if name in guess.columns.others}
    table = replace(
        table, rows=table.rows.filter(True, *(table.rows[name] == text for name, text in of_totals.items()))
    )
    labels = {role: table.rows[name].cast(pl.String) for role, name in recipe.roles.items()}
    numbers = {str(at): amounts(table, variable) for at, variable in enumerate(variables)}
    rows = table.rows.select(**labels, **numbers, first_line="line")
    sums = (pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in numbers)
    return rows.group_by(list(labels) or pl.lit(0), maintain_order=True).agg(*sums, pl.col("first_line").min())
