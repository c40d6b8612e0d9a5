"""A caller's frame as Lexis tables, by way of the checks and the SQL that a file goes through."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from ..demography.flags import merged
from ..demography.series import PLACE, Keys
from ..schemas import limits
from ..schemas.cells import Reading, as_text
from ..schemas.errors import DataError, DuplicateCellError, InputError
from ..schemas.thread_pool import work_ahead
from ..schemas.validation import validate_cells
from ..sources.recipes.recipe import RecipeTable
from ..sources.tables.guesser.guess import guess_at
from ..sources.tables.reader.age_labels import may_end_in_an_open_age
from ..sources.tables.reader.long_rows import stacked
from ..sources.tables.reader.measurements import cells_of_rows
from ..sources.tables.reader.periods import at_their_middles
from ..sources.tables.reader.typed_rows import SHAPE, VALUES, check_columns, typed_rows
from ..sources.tables.remarks import Weight
from ..sources.tables.text_tables import TextTable, with_merged_cells
from ..sources.text import labels
from ..sources.text.grid import recode
from ..sources.text.numbers import parse_numbers
from ..warehouse.building.lexis import USUAL_SHAPES, lexis_of_readings
from .complete_grids import as_grid, lexis_of_grid

_OWN_KEYS = {"birth": "birth_order", "first_marriage": "sex", "divorce": "within_years", "death": "sex"}
_DYING = "probability of a period"  # a frame's `probability` is a cohort's
_KEY = "combination of the keys"
_OCCURRING = ("events", "rate", _DYING, "survivors")
_ROWS_IN_A_BATCH = 1_500_000
_CELL = ["population", "sex", "birth_order", "shape", "year", "age", "cohort"]


def as_polars(frame: Any) -> pl.DataFrame:
    """Convert a pandas or lazy frame to a Polars frame. A named index becomes columns."""
    if isinstance(frame, pl.DataFrame | pl.LazyFrame):
        return frame.lazy().collect()
    return pl.from_pandas(frame, include_index=any(frame.index.names))


@contextmanager
def _as_value_errors() -> Iterator[None]:
    """Raise the pipeline's errors as ValueError, which is what the library promises."""
    try:
        yield
    except InputError as error:
        message = error.cause if error.line is None else f"row {error.line}: {error.cause}"
        if isinstance(error, DuplicateCellError):
            message += "; if they are not the same cell, name the columns that tell them apart in `by`"
        raise ValueError(message) from None
    except DataError as error:
        raise ValueError(str(error)) from None


class Frame:
    """One event's rows. Each combination of the caller's keys passes for a population, and `label` undoes that."""

    def __init__(self, frame: Any, event: str, by: Sequence[str], shapes: Sequence[str] = USUAL_SHAPES) -> None:
        if event not in _OWN_KEYS:
            raise ValueError(f"event must be one of {', '.join(_OWN_KEYS)}")
        self.own_key = _OWN_KEYS[event]
        rows = as_polars(frame).with_columns(line=pl.int_range(pl.len()))
        with _as_value_errors():
            rows = _rows_of_event(rows if _has_own_names(rows, by) else _under_own_names(rows, event, by), event)
        names = [name for name in dict.fromkeys([*(n for n in PLACE if n in rows), *by]) if name != self.own_key]
        self.keys = Keys(rows, names)
        self._event, self._shapes, self._given = event, shapes, rows
        self._series = self.keys.number(rows.select("line", *names))["series"]

    def computed(self, work: Callable[[pl.DataFrame], pl.DataFrame]) -> pl.DataFrame:
        """Apply `work` to the frame's Lexis table. A large frame goes in batches, as a home's populations do."""
        with _as_value_errors():
            results = self._from_a_grid(work) or self._by_way_of_sql(work)
            if not results:
                raise InputError("the frame holds no events or rates")
        return pl.concat(results, how="diagonal_relaxed")

    def _from_a_grid(self, work: Callable[[pl.DataFrame], pl.DataFrame]) -> list[pl.DataFrame]:
        """Return each batch's result if the frame is a complete grid, and otherwise none."""
        grid = as_grid(self._given, self._event, self._series)
        if grid is None:
            return []
        batches = list(_in_batches(grid))
        if self._event == "death" and any(map(may_end_in_an_open_age, batches)):
            return []
        results = work_ahead(lambda cells: work(lexis_of_grid(cells, self._event, self._shapes)), batches)
        return [working.result() for _, working in results]

    def _by_way_of_sql(self, work: Callable[[pl.DataFrame], pl.DataFrame]) -> list[pl.DataFrame]:
        """Return the result of each batch that has any events or rates."""
        own_table = _as_own_table(self._given, self._event, self._series)
        merges_orders = _has_orders_above_five(own_table)

        def on_batch(rows: pl.DataFrame) -> pl.DataFrame | None:
            """Apply the work to one batch's Lexis table, or return None if that is empty."""
            by_shape = _split_by_shape(rows.cast({"population": pl.String}))
            # A lone cohort has squares too, in which there is no number.
            by_shape = [part for part in by_shape if _has_numbers(part)] or by_shape
            parts = (_lexis_of_part(part, self._shapes, merges_orders) for part in by_shape)
            lexis = _most_direct(pl.concat(parts)).cast({"population": pl.UInt32})
            return work(lexis) if lexis.height else None

        results = (working.result() for _, working in work_ahead(on_batch, _in_batches(own_table)))
        return [result for result in results if result is not None]

    def label(self, table: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
        """Return these columns of a result, with the caller's own keys in place of the numbered populations."""
        return self.keys.label(table.select(*(name for name in columns if name not in PLACE), series="population"))


def _has_own_names(rows: pl.DataFrame, by: Sequence[str]) -> bool:
    """Return whether a frame's columns have the library's names.

    Its other columns are then passed over, unless one is plainly the sex or the order.
    """
    try:
        check_columns(set(rows.columns))
    except InputError:
        return False
    return not any(name.lower() in ("gender", "order", "parity") for name in set(rows.columns) - set(by))


def _under_own_names(rows: pl.DataFrame, event: str, by: Sequence[str]) -> pl.DataFrame:
    """Reshape a frame to the library's column names, from any layout that a file may have without a recipe."""
    keys = [name for name in dict.fromkeys(["source", *by]) if name in rows]
    texts = rows.drop(keys).with_columns(pl.col(pl.Float32, pl.Float64).fill_nan(None))
    texts = texts.with_columns(pl.exclude("line").cast(pl.String).str.strip_chars().replace("", None))
    headings = {name: (name,) for name in texts.columns if name != "line"}
    texts = texts.with_columns(Keys(rows, keys).number(rows.select("line", *keys))["series"].alias(_KEY))
    # The function that was called stands in for a file's name, and the caller's keys for a further role.
    table = TextTable(with_merged_cells(texts, headings), headings)
    guess = guess_at(table, PurePosixPath(f"{event}s"), RecipeTable(), _KEY)
    if question := next((remark for remark in guess.remarks if remark.weight == Weight.OPEN), None):
        raise InputError(str(question), question.line)
    tidy = at_their_middles(stacked(table.rows, guess.recipe, ".", [], []), guess.recipe, limits.YEARS[1])
    # A frame has no recipe to answer by, so what a file would be asked is a warning here.
    for doubt in (remark for remark in guess.remarks if remark.weight >= Weight.GUESS):
        warnings.warn(f"{doubt.text}. Columns under the library's own names are taken as they are", stacklevel=5)
        tidy = tidy.with_columns(merged(*(name for name in ["flags"] if name in tidy), pl.lit("guessed")))
    tidy = tidy.rename({"probability": _DYING}, strict=False)
    quantities = set(tidy.columns)
    if not quantities & {"rate", _DYING, "survivors"} and not (
        "events" in quantities and quantities & {"exposure", "january", "december"}
    ):
        raise InputError("the header needs events and exposure, or rate")
    tidy = tidy.drop("population") if "population" in guess.recipe.constants else tidy
    return tidy.drop(_KEY, strict=False).join(rows.select("line", *keys), "line", maintain_order="left")


def _rows_of_event(rows: pl.DataFrame, event: str) -> pl.DataFrame:
    """Keep the rows of one event and those of the people at risk, or raise ValueError if there are none."""
    if "event" in rows:
        texts = rows["event"].cast(pl.String)
        rows = rows.filter(
            texts.is_in([text for text in texts.drop_nulls().unique() if labels.event(text) in (event, "any")])
        )
    if rows.is_empty():
        raise ValueError(f"the frame has no rows of {event}")
    return rows


def _as_own_table(rows: pl.DataFrame, event: str, series: pl.Series) -> pl.DataFrame:
    """Convert a frame to the rows that the reader of own tables takes, with `series` as the population."""
    rows = parse_numbers(rows, [name for name in VALUES if rows.schema.get(name) == pl.String], ".")

    def given(name: str, dtype: type[pl.DataType] = pl.String, *, is_read: bool = True) -> pl.Expr:
        """Return a column as this type, or nulls if the frame lacks it or it is not read."""
        return (pl.col(name) if is_read and name in rows else pl.lit(None)).cast(dtype).alias(name)

    def unless(stated_shape: str, name: str, value: pl.Expr) -> pl.Expr:
        """Return a coordinate, but null in the rows of a shape that does not have it."""
        return pl.when(given("shape").ne_missing(stated_shape)).then(value).alias(name)

    rows = rows.with_columns(
        pl.col(name).replace_strict(recode(rows, name, labels.year, "a year"), default=None, return_dtype=pl.Int32)
        for name in ("year", "cohort")
        if rows.schema.get(name) == pl.String
    )
    if "age_reached" in rows and "age" not in rows and "cohort" not in rows:
        rows = rows.with_columns(cohort=pl.col("year") - pl.col("age_reached").cast(pl.Float64))
    age = pl.coalesce(given("age"), given("duration"))
    age = pl.when(given("open_age", pl.Boolean)).then(age.str.strip_chars_end("+") + "+").otherwise(age)
    numbers = {name: given(name, pl.Float64).fill_nan(None) for name in [*VALUES, "probability", "lower_share"]}
    if "rate" in rows:  # counts in some rows and rates in others make a whole year
        counted = pl.when(numbers["exposure"] > 0).then(numbers["events"] / numbers["exposure"])
        numbers["rate"] = counted.fill_null(numbers["rate"])
    if event == "birth" and "shape" in rows and "rate" in rows:
        # Cohorts that were split from squares have only approximate counts, which may differ from their total's.
        is_split = (given("shape") == "cohort_age") & given("flags").str.contains("split_cells")
        numbers |= {name: pl.when(is_split).then(None).otherwise(numbers[name]) for name in ("events", "exposure")}
    return rows.select(
        "line",
        # Only the event's own key is read: men's fertility, say, is told apart by `by`.
        given("birth_order", is_read=_OWN_KEYS[event] == "birth_order"),
        pl.when((_OWN_KEYS[event] == "sex") | (given("event") == "any")).then(given("sex")).alias("sex"),
        unless("cohort_age", "year", given("year", pl.Int32)),
        unless("cohort_year", "age", age),
        unless("square", "cohort", given("cohort", pl.Int32)),
        given("flags").fill_null(""),
        *(
            pl.col(name)
            for name in (_DYING, "survivors")
            if name in rows and not {"rate", "events"} & set(rows.columns)
        ),
        *(pl.col(name) for name in ("january", "december") if name in rows and "exposure" not in rows),
        population=series,
        event=pl.when(given("event") == "any").then(pl.lit("any")).otherwise(pl.lit(event)),
        **numbers,
    )


def _has_orders_above_five(rows: pl.DataFrame) -> bool:
    """Return whether any birth order is above 5.

    A closed fifth order keeps its own series, unless higher ones follow it.
    """
    orders = (labels.birth_order(text) or "" for text in rows["birth_order"].drop_nulls().unique())
    return any(re.search(r"[6-9]|\d\d", order) for order in orders)


def _in_batches(rows: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield whole populations in their order, with about as many rows of events or rates in each batch."""
    is_given = pl.any_horizontal(pl.col(name).is_not_null() for name in _OCCURRING if name in rows)
    sizes = rows.group_by("population").agg(given=is_given.sum()).sort("population")
    total = int(sizes["given"].sum())
    size = math.ceil(total / math.ceil(total / _ROWS_IN_A_BATCH)) if total else 1
    # Populations without any such row join their neighbours, so that no batch is empty.
    batch = pl.when(pl.col("given") > 0).then((pl.col("given").cum_sum() - 1) // size).forward_fill().backward_fill()
    for populations in sizes.with_columns(batch=batch).partition_by("batch"):
        is_in = pl.col("population").is_between(populations["population"][0], populations["population"][-1])
        yield rows.filter(is_in)


def _split_by_shape(rows: pl.DataFrame) -> list[pl.DataFrame]:
    """Split rows by Lexis shape, since a frame may give one series in several.

    Squares and triangles part only if they clash.
    """
    if rows.select(SHAPE.n_unique()).item() == 1:
        return [rows.with_columns(part=SHAPE)]
    beside_square = (SHAPE == "square").any().over("population", "sex", "birth_order", "year", "age")
    part = pl.when(beside_square).then(SHAPE).otherwise(SHAPE.replace("triangle", "square"))
    return rows.with_columns(part=part).partition_by("part")


def _has_numbers(rows: pl.DataFrame) -> bool:
    """Return whether some rows hold any number at all."""
    return any(column.count() for column in rows.select(pl.col(pl.Float64)))


def _lexis_of_part(part: pl.DataFrame, shapes: Sequence[str], merges_orders: bool) -> pl.DataFrame:
    """Validate the rows of one shape, and build their Lexis table."""
    rows = typed_rows(part, [])
    of_periods = rows.drop("probability").rename({_DYING: "probability"}, strict=False)
    cells = cells_of_rows(of_periods, [], {}, merges_orders=merges_orders)
    if cells.is_empty():
        raise InputError("no row has a rate, or events with their exposure; for births, the women may be lacking")
    validate_cells(cells, calendar=False)
    lexis = as_text(lexis_of_readings([Reading("", "", cells, {})], shapes))
    if rows["probability"].count() or rows["lower_share"].count():
        key = ["population", "sex", "shape", "age", "cohort"]
        stated = as_text(rows.filter(shape="cohort_age")).with_columns(cohort=pl.col("year") - pl.col("age"))
        lexis = lexis.update(stated.select(*key, "probability", "lower_share"), key)
    # A file's sexes are added up for it; a caller gets those that were given.
    if (lexis["event"] == "death").any():
        given = as_text(rows.filter(pl.col("event") != "any").select("population", "sex").unique())
        lexis = lexis.join(given, ["population", "sex"], "semi")
    return lexis.with_columns(part=pl.lit(part["part"][0]))


def _most_direct(lexis: pl.DataFrame) -> pl.DataFrame:
    """Keep each cell from the part that gives it as it is, else from one that need not be split."""
    if lexis["part"].n_unique() == 1:
        return lexis
    worse = pl.col("part") != pl.col("shape"), pl.col("rate").is_null(), pl.col("flags").str.contains("split_cells")
    return lexis.sort(*worse, "part").unique(_CELL, keep="first", maintain_order=True)
