"""A caller's frame as Lexis tables, by way of the checks and the SQL that a file goes through."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from ..demography.series import PLACE, Keys
from ..schemas.cells import as_cells
from ..schemas.errors import InputError
from ..schemas.validation import validate_cells
from ..sources.high_orders import merge_high_orders
from ..sources.tables.measurements import DUPLICATE, measurements
from ..sources.tables.rows import SHAPE, VALUES, check_columns, typed_rows
from ..sources.text import labels
from ..sources.text.numbers import parse_numbers
from ..warehouse.building.lexis import lexis_in_memory

_OWN_KEYS = {"birth": "birth_order", "first_marriage": "sex", "divorce": "within_years", "death": "sex"}
_CELL = ["population", "sex", "birth_order", "shape", "year", "age", "cohort"]


def as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    return pl.from_pandas(frame, include_index=any(frame.index.names))


class Frame:
    """One event's rows. Each combination of the caller's keys passes for a population, and `label` undoes that."""

    def __init__(self, frame: Any, event: str, by: Sequence[str]) -> None:
        if event not in _OWN_KEYS:
            raise ValueError(f"event must be one of {', '.join(_OWN_KEYS)}")
        rows = _of_event(as_polars(frame).with_columns(line=pl.int_range(pl.len())), event)
        self.own_key = _OWN_KEYS[event]
        names = [name for name in dict.fromkeys([*(n for n in PLACE if n in rows), *by]) if name != self.own_key]
        self.keys = Keys(rows, names)
        try:
            check_columns(set(rows.columns))
            parts = _in_parts(_as_own_table(rows, event, self.keys.number(rows.select("line", *names))["series"]))
            self.lexis = _most_direct(pl.concat(map(_lexis, parts))).cast({"population": pl.UInt32})
            if self.lexis.is_empty():
                raise InputError("the frame holds no events or rates")
        except InputError as error:
            hint = "; if they are not the same cell, name the columns that tell them apart in `by`"
            where = "" if error.line is None else f"row {error.line}: "
            raise ValueError(where + error.cause + hint * (error.cause == DUPLICATE)) from None

    def label(self, table: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        return self.keys.label(table.select(*(name for name in columns if name not in PLACE), series="population"))


def _of_event(rows: pl.DataFrame, event: str) -> pl.DataFrame:
    if "event" in rows:
        texts = rows["event"].cast(pl.String)
        rows = rows.filter(texts.is_in([text for text in texts.drop_nulls().unique() if labels.event(text) == event]))
    if rows.is_empty():
        raise ValueError(f"the frame has no rows of {event}")
    return rows


def _as_own_table(rows: pl.DataFrame, event: str, series: pl.Series) -> pl.DataFrame:
    rows = parse_numbers(rows, [name for name in VALUES if rows.schema.get(name) == pl.String], ".")

    def given(name: str, dtype: type[pl.DataType] = pl.String, *, is_read: bool = True) -> pl.Expr:
        return (pl.col(name) if is_read and name in rows else pl.lit(None)).cast(dtype).alias(name)

    def unless(stated_shape: str, name: str, value: pl.Expr) -> pl.Expr:
        return pl.when(given("shape").ne_missing(stated_shape)).then(value).alias(name)

    age = pl.coalesce(given("age"), given("duration"))
    age = pl.when(given("open_age", pl.Boolean)).then(age.str.strip_chars_end("+") + "+").otherwise(age)
    numbers = {name: given(name, pl.Float64).fill_nan(None) for name in [*VALUES, "probability", "lower_share"]}
    if "rate" in rows:  # counts in some rows and rates in others make a whole year
        counted = pl.when(numbers["exposure"] > 0).then(numbers["events"] / numbers["exposure"])
        numbers["rate"] = counted.fill_null(numbers["rate"])
    return rows.select(
        "line",
        # Only the event's own key is read: men's fertility, say, is told apart by `by`.
        *(given(name, is_read=name == _OWN_KEYS[event]) for name in ("sex", "birth_order")),
        unless("cohort_age", "year", given("year", pl.Int32)),
        unless("cohort_year", "age", age),
        unless("square", "cohort", given("cohort", pl.Int32)),
        given("flags").fill_null(""),
        population=series.cast(pl.String),
        event=pl.lit(event),
        **numbers,
    )


def _in_parts(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """A frame may give one series in several shapes, as `lexis` does. Squares and triangles part only if they clash."""
    beside_square = (SHAPE == "square").any().over("population", "sex", "birth_order", "year", "age")
    part = pl.when(beside_square).then(SHAPE).otherwise(SHAPE.replace("triangle", "square"))
    return rows.with_columns(part=part).partition_by("part")


def _lexis(part: pl.DataFrame) -> pl.DataFrame:
    rows = typed_rows(part)
    cells = measurements(rows)
    # A closed fifth order keeps its own series, unless higher ones follow it.
    cells = as_cells(merge_high_orders(cells) if rows["birth_order"].str.contains(r"[6-9]|\d\d").any() else cells)
    validate_cells(cells, calendar=False)
    lexis = lexis_in_memory(cells).cast({pl.Categorical: pl.String, pl.Enum: pl.String})
    if rows["probability"].count() or rows["lower_share"].count():
        key = ["population", "sex", "shape", "age", "cohort"]
        stated = rows.filter(shape="cohort_age").with_columns(cohort=pl.col("year") - pl.col("age"))
        lexis = lexis.update(stated.select(*key, "probability", "lower_share"), key)
    # A file's sexes are added up for it; a caller gets those that were given.
    return lexis.join(rows.select("population", "sex", "part").unique(), ["population", "sex"])


def _most_direct(lexis: pl.DataFrame) -> pl.DataFrame:
    """Each cell from the part that gives it as it is, else from one that need not be split."""
    if lexis["part"].n_unique() == 1:
        return lexis
    worse = pl.col("part") != pl.col("shape"), pl.col("rate").is_null(), pl.col("flags").str.contains("split_cells")
    return lexis.sort(*worse, "part").unique(_CELL, keep="first", maintain_order=True)
