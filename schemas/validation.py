"""Pandera's models: the structure that cells and tables must have at each boundary."""

from functools import cache

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from . import limits
from .cells import BIRTH_ORDERS, CELL_KEY, CELL_TYPES, EVENTS, SEXES, SHAPES
from .declarations import Table
from .errors import InputError
from .flag_meanings import FLAG_MEANINGS
from .polars_io import schema_of
from .tables import HEADLINES, QUOTED_EVENTS

_value, _year, _age = pl.col("value"), pl.col("year"), pl.col("age")
# What every cell must satisfy, under the message for one that does not.
_CALENDAR_RULES = {
    f"year {{year}} is outside the limits of {limits.YEARS[0]} to {limits.YEARS[1]}": _year.is_between(*limits.YEARS),
    f"age {{age}} is outside the limits of {limits.AGES[0]} to {limits.AGES[1]}": _age.is_between(*limits.AGES),
}
_CELL_RULES = {
    **{
        f"the {name} is missing": pl.col(name).is_not_null()
        for name in CELL_TYPES
        if name not in ("age", "cohort", "group_from", "value")
    },
    "negative number {value}": _value >= 0,
    "{value} is not a usable number": _value < 1e15,
    **_CALENDAR_RULES,
    "cohort {cohort} cannot be aged {age} in {year}": (_year - _age - pl.col("cohort")).is_between(0, 1),
    "duplicate cell: {population}, year {year}, age {age} stands on an earlier line too": pl.struct(CELL_KEY)
    .hash()
    .is_first_distinct(),
}
_VALUES = "values"
_CATEGORIES = {"event": EVENTS, "sex": SEXES, "birth_order": BIRTH_ORDERS, "shape": SHAPES}
_KNOWN_FLAGS = "^(({0})(,({0}))*)?$".format("|".join(FLAG_MEANINGS))


def _check(rules: dict[str, pl.Expr]) -> pa.Check:
    """Return one Pandera check for all the rules.

    Polars runs them side by side, while a check for each would cost more than most tables do.
    """
    holds = pl.all_horizontal(rule.all() for rule in rules.values())
    return pa.Check(lambda data: data.lazyframe.select(holds), name=_VALUES)


def _broken(frame: pl.DataFrame, rules: dict[str, pl.Expr]) -> list[str]:
    """Return the words of each rule that a frame breaks."""
    return [words for words, holds in rules.items() if not frame.select(holds.all()).item()]


def _is_about_values(error: SchemaError) -> bool:
    """Return whether a Pandera error comes from our rules on values, and not from the columns or their types."""
    return error.reason_code == SchemaErrorReason.DATAFRAME_CHECK and getattr(error.check, "name", "") == _VALUES


def _rules_of_cells(calendar: bool) -> dict[str, pl.Expr]:
    """Return the rules on cells by their messages; those on years and ages only with `calendar`."""
    return {words: holds for words, holds in _CELL_RULES.items() if calendar or words not in _CALENDAR_RULES}


@cache
def _model_of_cells(calendar: bool) -> pa.DataFrameSchema:
    """Return Pandera's model of cells."""
    columns = {name: pa.Column(dtype, nullable=True) for name, dtype in CELL_TYPES.items()}
    return pa.DataFrameSchema(columns, [_check(_rules_of_cells(calendar))], strict=True)


def validate_cells(cells: pl.DataFrame, *, calendar: bool = True) -> None:
    """Raise InputError with the line of the first cell that breaks a rule. A model may keep to no `calendar`."""
    if cells["value"].null_count() == cells.height:
        raise InputError("the file holds no numbers")
    try:
        _model_of_cells(calendar).validate(cells)
    except SchemaError as error:
        if not _is_about_values(error):
            raise InputError(str(error)) from error
        message = _broken(cells, _rules_of_cells(calendar))[0]
        cell = cells.sort("line", maintain_order=True).filter(~_CELL_RULES[message]).row(0, named=True)
        raise InputError(message.format_map(cell), cell["line"]) from None


def _rules_of(table: Table) -> dict[str, pl.Expr]:
    """Return the rules on a table's values, by their words: unique keys, finite numbers, known categories and flags."""
    rules = {"there is one row for each key": pl.struct(table.key_names).hash().n_unique() == pl.len()}
    for column in table.columns:
        this = pl.col(column.name)
        if not column.optional and (column not in table.values or column.name == "flags"):
            rules[f"{column.name} is never null"] = this.is_not_null()
        if column.type == "number":
            # Pandera's own bounds let NaN and infinity through.
            rules[f"{column.name} is finite"] = this.is_finite()
        if column.name in _CATEGORIES:
            known = QUOTED_EVENTS if column.name == "event" and table in HEADLINES else _CATEGORIES[column.name]
            rules[f"{column.name} is a known category"] = this.unique().is_in(known)
        if column.name == "flags":
            rules["flags holds known flags"] = this.unique().str.contains(_KNOWN_FLAGS)
    return rules


@cache
def _model_of(table: Table) -> pa.DataFrameSchema:
    """Return Pandera's model of a declared table."""
    columns = {name: pa.Column(dtype, nullable=True) for name, dtype in schema_of(table).items()}
    return pa.DataFrameSchema(columns, [_check(_rules_of(table))], strict=True, ordered=True, name=table.name)


def faults_in(frame: pl.DataFrame, table: Table) -> list[str]:
    """Validate a frame against its table's model, and return each fault in words."""
    faults = []
    try:
        _model_of(table).validate(frame, lazy=True)
    except SchemaErrors as errors:
        for error in errors.schema_errors:
            if _is_about_values(error):
                faults += (f"the check that {rule} failed" for rule in _broken(frame, _rules_of(table)))
            else:
                faults.append(str(error))
    return [f"{table.name}: {fault}" for fault in faults]
