"""A table's columns and variables, which the guesser's steps hand to each other."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import polars as pl

from ..full_recipe import FullRecipe
from ..headings import Heading
from ..remarks import Remark

IGNORE, SUM = "ignore", "sum"
CLOCKS = ("age", "duration", "age_reached")


@dataclass(frozen=True)
class Variable:
    """A column of numbers, in the rows that have the labels in `where`, and all that is said of them."""

    column: str
    heading: Heading
    where: dict[str, str] = field(default_factory=dict)
    measure: str = ""  # its label in the column of measures, where that has several
    is_stated: bool = False  # by the recipe

    @property
    def name(self) -> str:
        """What the file calls it: its measure's label, else its column's heading."""
        return self.measure or self.column

    def but(self, **changes: object) -> "Variable":
        """Return the variable with some fields of its heading changed."""
        return replace(self, heading=replace(self.heading, **changes))

    def labelled(self, **given: str) -> "Variable":
        """Return the variable with these labels added to its heading."""
        return self.but(labels=self.heading.labels | given)


@dataclass(frozen=True)
class Columns:
    """A table's columns, sorted by what they hold."""

    roles: dict[str, str]  # the column of each role
    constants: dict[str, str]
    variables: list[Variable]  # every column that could hold some
    units: list[str]
    summed: list[str]
    others: list[str]
    stated: set[str]  # those that the recipe names
    is_tidy: bool  # it has our own names, so nothing else in it is read

    def has(self, variables: Iterable[Variable], *roles: str) -> bool:
        """Return whether a column, a constant or one of these variables' headings gives any of these roles."""
        across = {role for variable in variables for role in variable.heading.labels}
        return bool({*self.roles, *self.constants, *across} & set(roles))


@dataclass(frozen=True)
class Guess:
    """How the guesser would read a table, with its remarks."""

    recipe: FullRecipe
    remarks: list[Remark]
    columns: Columns
    variables: list[Variable]  # those that are read
    is_by_name: bool = False  # the file's name may have given its population, year or sex

    @property
    def unread(self) -> list[str]:
        """The columns that the recipe makes no use of."""
        used = {self.recipe.total_marks, *(name for b in self.recipe.blocks for name in (b.column, *b.where))}
        return [
            name
            for name in (*self.columns.others, *(variable.column for variable in self.columns.variables))
            if name not in used
        ]


def distinct(rows: pl.DataFrame, column: str) -> list[str]:
    """Return a column's distinct texts, in the order of the file."""
    return rows[column].drop_nulls().unique(maintain_order=True).cast(pl.String).to_list()
