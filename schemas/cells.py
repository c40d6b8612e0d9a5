"""The one form that every reader turns its file into: a row for each number."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any

import polars as pl

from .declarations import BIRTH_ORDERS, EVENTS, SEXES, SHAPES

# The first four stand in their order of precedence.
MEASUREMENTS = [
    "events",
    "rate",  # of the 2nd kind; for deaths, m
    "hazard",  # of the 1st kind
    "life_table_rate",
    "exposure",
    "at_risk",  # person-years, a part of the exposure
    "share_at_risk",
    "parity_exposure",  # person-years whose sum over the orders stands for the exposure
    "population",  # on 1 January
    "population_before",  # on 1 January, within the previous year's borders
    "marriages",
    "outer_rate",  # of births under 15 and over 49, which completes another input's rates
    "compilation",  # numbers the way in which a year's rates were compiled; the lower is preferred
]
OCCURRENCES = MEASUREMENTS[:4]
# A publisher's own results. They feed `agreement` and nothing else.
PUBLISHED = ["tfr", "tfr_adj", "mean_age", "table_quantum", "table_mean_age", "cfr", "tfmr", "e0", "cohort_e0"]

CELL_TYPES = pl.Schema(
    {
        "population": pl.Categorical(),
        "event": pl.Enum([*EVENTS, "any"]),
        "sex": pl.Enum(SEXES),
        "birth_order": pl.Enum([*BIRTH_ORDERS, "unknown", "5"]),
        "quantity": pl.Enum(MEASUREMENTS + PUBLISHED),
        "shape": pl.Enum([*SHAPES, "year"]),
        "year": pl.Int32(),
        "age": pl.Int32(),  # null in a square: age unknown
        "cohort": pl.Int32(),  # of a triangle; other shapes imply theirs
        "open_age": pl.Boolean(),
        "group_from": pl.Int32(),  # the first age of the group of which this value is an even share
        "value": pl.Float64(),
        "flags": pl.Categorical(),
        "line": pl.UInt32(),
    }
)
CELL_KEY = ["population", "event", "sex", "birth_order", "quantity", "shape", "year", "age", "cohort"]
_DEFAULTS = {"birth_order": "all", "shape": "square", "open_age": False, "flags": ""}


def as_cells(rows: pl.DataFrame, **given: pl.Expr | str) -> pl.DataFrame:
    """Make cells from the columns of `rows`. `given` overrides them with expressions or constant text."""

    def column(name: str) -> pl.Expr:
        """Return one column of the cells in its type: as given, else from the rows, else its default."""
        value = given.get(name, pl.col(name) if name in rows else _DEFAULTS.get(name))
        if isinstance(value, pl.Expr):
            return value.cast(CELL_TYPES[name]).alias(name)
        return pl.lit(value, CELL_TYPES[name]).alias(name)

    return rows.select(column(name) for name in CELL_TYPES)


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """Cast categories to plain text, so that the frame joins any other."""
    return rows.cast({pl.Categorical: pl.String, pl.Enum: pl.String})


# With more faulty populations than these, it is the file that is broken.
MOST_LEFT_OUT = 5


@dataclass(frozen=True)
class Reading:
    """What a reader made of one file."""

    source: str
    kind: str
    cells: pl.DataFrame
    names: dict[str, str]
    vintage: date | None = None
    notes: list[str] = field(default_factory=list)
    faults: dict[str, str] = field(default_factory=dict)  # why a population's rows were left out
    credit: str = ""  # these two come from a recipe, and stand in for the publisher's
    licence: str = ""
    is_by_name: bool = False  # the file's name gave its population, year or sex
    warnings: list[str] = field(default_factory=list)
    full_recipes: list[dict[str, Any]] = field(default_factory=list)  # by which a user's own tables were read
