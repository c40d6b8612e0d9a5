"""How a table is declared. Validation, comments, the data package, `catalogue` and the docs all read this."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Literal

from .publishers import PUBLISHERS

ColumnType = Literal["string", "integer", "number", "boolean"]
# Text that starts so gets an apostrophe in front in every CSV, or a spreadsheet would run it.
FORMULA_START = r"^[=+\-@\t\r]"
EVENTS = ["birth", "first_marriage", "divorce", "death"]
SEXES = ["female", "male", "total"]
BIRTH_ORDERS = ["all", "1", "2", "3", "4", "2+", "3+", "4+", "5+"]
SHAPES = ["triangle", "square", "cohort_age", "cohort_year"]


@dataclass(frozen=True)
class Column:
    name: str
    meaning: str
    unit: str = ""
    formula: str = ""
    paper: str = ""
    type: ColumnType = "number"
    needs: str = ""  # what `coverage` says where the column is null
    years: int = 0  # years of data without a gap that the first value takes, counted from age 0
    by_order: bool = False  # for all births together, it is made from every birth order
    optional: bool = False  # of a key: null where it does not apply
    required: bool = False  # of a value: never null
    levels: tuple[int, ...] = ()  # of a key: every series is computed once for each
    categories: tuple[str, ...] = ()  # of a text: all that it may be

    @property
    def description(self) -> str:
        """The column's meaning, with its unit."""
        return f"{self.meaning} ({self.unit})" if self.unit else self.meaning


@dataclass(frozen=True)
class Table:
    name: str
    meaning: str
    keys: tuple[Column, ...]
    values: tuple[Column, ...]
    event: str = ""  # of a table that holds one event's indicators
    summary: bool = True  # small enough to ship as CSV too
    reads: tuple[str, ...] = ("lexis",)  # the assets that it is computed from
    is_made_whole: bool = False  # and not population by population

    @property
    def columns(self) -> tuple[Column, ...]:
        return self.keys + self.values

    @property
    def column_names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def key_names(self) -> list[str]:
        return [column.name for column in self.keys]

    def may_be_null(self, column: Column) -> bool:
        """Return whether one of the table's columns may be null."""
        return column.optional if column in self.keys else not column.required

    @property
    def measures(self) -> list[Column]:
        """The columns of numbers that are not keys."""
        return [column for column in self.values if column.type in ("number", "integer")]


def tables_in(*modules: ModuleType) -> tuple[Table, ...]:
    """Return every table that these modules declare, in the order of their declarations."""
    return tuple(value for module in modules for value in vars(module).values() if isinstance(value, Table))


def text(name: str, meaning: str, categories: Sequence[str] = (), *, required: bool = False) -> Column:
    """Declare a column of text."""
    return Column(name, meaning, type="string", required=required, categories=tuple(categories))


def integer(name: str, meaning: str, unit: str = "") -> Column:
    """Declare a column of whole numbers."""
    return Column(name, meaning, unit, type="integer")


def _levels(name: str, meaning: str, *levels: int) -> Column:
    """Declare a key, in years, for each of whose `levels` every series is computed."""
    in_words = f"{', '.join(map(str, levels[:-1]))} or {levels[-1]}"
    return Column(name, f"{meaning}: {in_words}", "years", type="integer", levels=levels)


SOURCE = text("source", "Database that the input came from; sources are never blended", list(PUBLISHERS), required=True)
POPULATION = text("population", "HMD's or HFD's code, else ISO 3166 alpha-3, else the name in the input")
PLACE = (SOURCE, POPULATION)
EVENT = text("event", "birth, first_marriage, divorce or death", EVENTS)
SEX = text("sex", "female, male or total", SEXES)
BIRTH_ORDER = text("birth_order", "all, 1, 2, 3, 4, or an open order such as 5+", BIRTH_ORDERS)
WITHIN_YEARS = _levels("within_years", "Only divorces within this time of the wedding count", 10, 25, 40)
USUAL_WINDOW = 25
WINDOW_YEARS = _levels("window_years", "The number of years around this one that are averaged", 1, 3, 5)
ADULT_AGE = 30  # from which deaths are taken to shift
FROM_AGE = _levels("from_age", "Age at which the table starts", 0, ADULT_AGE, 50)
YEAR = integer("year", "Calendar year")
COHORT = integer("cohort", "Year of birth; for divorce, year of marriage")
AGE = integer("age", "Age in completed years; for divorce, duration of marriage", "years")
FLAGS = text("flags", "Caveats, separated by commas; empty if there are none", required=True)

BF98 = "Bongaarts and Feeney 1998"
BF06 = "Bongaarts and Feeney 2006"
RODRIGUEZ = "Rodríguez 2006"
WEGNER = "Wegner-Siegmundt 2013"
