"""Pandera's models: the structure that cells and tables must have at each boundary. Print one to see its contract."""

import math
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError, SchemaErrorReason, SchemaErrors

from . import limits
from .cells import CELL_KEY, CELL_TYPES
from .declarations import Column, Table
from .errors import DataError, InputError, InternalError
from .faults import SAMPLE_ROWS, Violation
from .flag_meanings import FLAG_MEANINGS
from .polars_io import schema_of

_NULLS, _DUPLICATES = SchemaErrorReason.SERIES_CONTAINS_NULLS, SchemaErrorReason.DUPLICATES
_CELLS_AT_ONCE = 2_000_000
_KNOWN_FLAGS = "^(({0})(,({0}))*)?$".format("|".join(FLAG_MEANINGS))


class _PrintableModel(pa.DataFrameSchema):
    """A model that prints its keys and each column's contract. Pandera's own text has only the types."""

    @classmethod
    def get_backend(cls, check_obj: Any = None, check_type: type | None = None) -> Any:
        """Return the validator of Pandera's own class, since it keeps one for each class."""
        return pa.DataFrameSchema.get_backend(check_obj, check_type)

    def __str__(self) -> str:
        lines = [f"{self.name}: one row for each {', '.join(self.unique or ())}"]
        for name, column in self.columns.items():
            terms = [str(column.dtype), "nullable" if column.nullable else "never null"]
            lines.append(f"  {name}: {'; '.join([*terms, *(str(check.description) for check in column.checks or ())])}")
        return "\n".join([*lines, *(f"  {check.description}" for check in self.checks or ())])


def _within(name: str, bounds: tuple[int, int]) -> pa.Check:
    """Return the check that a cell's year or age is within its limits."""
    in_words = f"{bounds[0]} to {bounds[1]}"
    message = f"{name} {{{name}}} is outside the limits of {in_words}"
    return pa.Check.in_range(*bounds, error=message, description=f"is from {in_words}")


def _fits_its_cohort(cells: pa.PolarsData) -> pl.LazyFrame:
    return cells.lazyframe.select((pl.col("year") - pl.col("age") - pl.col("cohort")).is_between(0, 1))


@cache
def model_of_cells(*, calendar: bool = True) -> pa.DataFrameSchema:
    """Return Pandera's model of cells. Each check's `error` is the message for a cell that breaks it."""
    checks = {
        "value": [
            pa.Check.ge(0, error="negative number {value}", description="is not negative"),
            pa.Check.lt(1e15, error="{value} is not a usable number", description="is below 1e15"),
        ]
    }
    if calendar:
        checks |= {"year": [_within("year", limits.YEARS)], "age": [_within("age", limits.AGES)]}
    columns = {
        name: pa.Column(dtype, checks.get(name), nullable=name in ("age", "cohort", "group_from", "value"))
        for name, dtype in CELL_TYPES.items()
    }
    fits_its_cohort = pa.Check(
        _fits_its_cohort,
        error="cohort {cohort} cannot be aged {age} in {year}",
        description="year − age − cohort is 0 or 1",
    )
    return _PrintableModel(columns, [fits_its_cohort], unique=CELL_KEY, strict=True, name="cells")


def _has_finite_numbers(rows: pa.PolarsData) -> pl.LazyFrame:
    return rows.lazyframe.select(pl.all_horizontal(pl.col(pl.Float64).is_finite().fill_null(True)))


def _checks_of(column: Column) -> list[pa.Check]:
    """Return the checks on one column's categories."""
    if known := column.categories or column.levels:
        return [pa.Check.isin(list(known), description=f"is a known category ({', '.join(map(str, known))})")]
    return [pa.Check.str_matches(_KNOWN_FLAGS, description="holds known flags")] if column.name == "flags" else []


@cache
def model_of(table: Table) -> pa.DataFrameSchema:
    """Return Pandera's model of a declared table."""
    columns = {
        column.name: pa.Column(
            schema_of(table)[column.name],
            _checks_of(column),
            nullable=table.may_be_null(column),
            description=column.description,
        )
        for column in table.columns
    }
    # Pandera's own bounds let NaN and infinity through.
    has_numbers = any(column.type == "number" for column in table.columns)
    checks = [pa.Check(_has_finite_numbers, description="every number is finite")] if has_numbers else []
    return _PrintableModel(columns, checks, unique=table.key_names, strict=True, ordered=True, name=table.name)


def _errors_in(frame: pl.DataFrame, model: pa.DataFrameSchema) -> list[SchemaError]:
    """Validate a frame, and return Pandera's errors on its values: nulls first, and duplicates last.

    No data can give a frame the wrong columns or types, so that raises InternalError.
    """
    try:
        model.validate(frame, lazy=True)
    except SchemaErrors as found:
        order: list[SchemaErrorReason | None] = [_NULLS, SchemaErrorReason.DATAFRAME_CHECK, _DUPLICATES]
        if structural := [error for error in found.schema_errors if error.reason_code not in order]:
            raise InternalError(f"{model.name} does not fit its declaration: {structural[0]}") from found
        return sorted(found.schema_errors, key=lambda error: order.index(error.reason_code))
    return []


def _offending_rows(frame: pl.DataFrame, error: SchemaError) -> pl.DataFrame:
    """Return the rows that break a rule. Of rows with the same key, the first is innocent."""
    if error.reason_code == _DUPLICATES:
        return frame.filter(~pl.struct(error.schema.unique).is_first_distinct())
    passes: Any = error.check_output
    return frame.filter(~passes.lazy().collect().to_series().fill_null(True))


def _parts_to_validate(cells: pl.DataFrame, model: pa.DataFrameSchema) -> pl.DataFrame:
    """Return all the cells, or of very many only those parts, of whole populations, that break some rule.

    Pandera's search for duplicates takes several times the memory of the frame that it is given.
    """
    count = math.ceil(cells.height / _CELLS_AT_ONCE)
    if count < 2:
        return cells
    numbers = cells["population"].hash() % count
    faulty = [number for number in range(count) if _errors_in(cells.filter(numbers == number), model)]
    return cells.filter(numbers.is_in(faulty))


def validate_cells(cells: pl.DataFrame, *, calendar: bool = True) -> None:
    """Raise InputError with the line of the first cell that breaks a rule. A model may keep to no `calendar`."""
    if cells["value"].null_count() == cells.height:
        raise InputError("the file holds no numbers")
    model = model_of_cells(calendar=calendar)
    cells = _parts_to_validate(cells, model)
    for error in _errors_in(cells, model)[:1]:
        if error.reason_code == _DUPLICATES:
            cells = cells.sort("line", maintain_order=True)
            message = "duplicate cell: {population}, year {year}, age {age} stands on an earlier line too"
        else:
            message = (
                str(error.check.error) if isinstance(error.check, pa.Check) else f"the {error.schema.name} is missing"
            )
        cell = _offending_rows(cells, error).sort("line", maintain_order=True).row(0, named=True)
        raise InputError(message.format_map(cell), cell["line"])


def _rule_in_words(error: SchemaError) -> str:
    """Return the rule of a table's model that an error is about."""
    if error.reason_code == _DUPLICATES:
        return "there is one row for each key"
    rule = str(error.check.description) if isinstance(error.check, pa.Check) else "is never null"
    return f"{error.schema.name} {rule}" if isinstance(error.schema, pa.Column) else rule


def validate_tables(frames: dict[Table, pl.DataFrame]) -> None:
    """Raise DataError, with every broken rule of every table and a sample of its rows, unless all fit their models."""
    violations = [
        Violation(
            table=table.name,
            check="fits_its_model",
            rule=_rule_in_words(error),
            rows=_offending_rows(frame, error).head(SAMPLE_ROWS).to_dicts(),
        )
        for table, frame in frames.items()
        for error in _errors_in(frame, model_of(table))
    ]
    if violations:
        raise DataError("{table}: the check that {rule} failed".format_map(violations[0]), violations)
