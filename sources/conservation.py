"""Counts are conserved: splitting, pooling and spreading move a table's events between cells, and make or lose none.

Rows hold one number each, for the ages from `age` to `last_age`, or upward if `open_age`.
"""

from typing import NamedTuple

import polars as pl

from ..demography.ages import THIN
from ..schemas import limits
from ..schemas.errors import InputError

_SERIES = ["population", "event", "sex", "birth_order", "year"]
_NO_END, _HIGHEST_ORDER = 1000, 5

age, order, value = pl.col("age"), pl.col("birth_order"), pl.col("value")


class CountsLostError(InputError):
    """The cells of a year do not add up to its rows."""


class Span(NamedTuple):
    """A range of ages, with its first and its last."""

    first: int
    last: int

    def holds(self, other: "Span") -> bool:
        """Return whether another span lies within this one, and is narrower."""
        return self != other and self.first <= other.first and other.last <= self.last

    def is_made_up_of(self, spans: list["Span"]) -> bool:
        """Return whether narrower spans cover all its ages."""
        reached = self.first
        for part in sorted(filter(self.holds, spans)):
            reached = max(reached, part.last + 1) if part.first <= reached else reached
        return reached > self.last

    def __str__(self) -> str:
        return f"{self.first}+" if self.last == _NO_END else f"{self.first}–{self.last}"


LAST_AGE = pl.when("open_age").then(_NO_END).otherwise(pl.col("last_age").fill_null(age))


def check_conserved(rows: pl.DataFrame, cells: pl.DataFrame, *, by_order: bool = True) -> None:
    """Raise CountsLostError unless each year's cells of events hold those of its rows.

    Three rules leave something out: a subtotal beside its parts counts once; orders above 4 need an open one; and a
    year in which a cell is null has no sum.
    """
    rows, cells = (frame.filter(quantity="events") for frame in (rows, cells))
    if not rows["value"].count():
        return
    rows = _without_subtotals_of_orders(rows.drop_nulls("value")) if by_order else rows.drop_nulls("value")
    years = _sums(rows, by_order).join(_sums(cells, by_order), _SERIES, "full", coalesce=True, suffix="_in_cells")
    read, placed = value.fill_null(0), pl.col("value_in_cells").fill_null(0)
    is_unmerged = pl.col("value_in_cells").is_null() & (order == str(_HIGHEST_ORDER))
    years = years.filter(~pl.col("has_nulls_in_cells").fill_null(False), ~is_unmerged, _differs(read, placed))
    if years.is_empty():
        return
    # Only now are the ages looked at, since few tables have groups beside their parts.
    years = years.drop("value").join(_sums_without_subtotals(_keyed(rows, by_order), years), _SERIES, "left")
    lost = years.filter(_differs(read, placed, pl.when("has_open_subtotal").then(THIN).otherwise(0)))
    if lost.height:
        year = lost.with_columns(read, placed).sort("line", *_SERIES, nulls_last=True).row(0, named=True)
        raise CountsLostError(_loss_in_words(year), year["line"] or year["line_in_cells"])


def _differs(read: pl.Expr, placed: pl.Expr, share: pl.Expr | float = 0) -> pl.Expr:
    """Return the condition that two sums differ by more than rounding, and by more than a `share` of the first."""
    return (read - placed).abs() > limits.COUNTS_ROUNDING * (1 + read) + share * read


def _orders_in(rows: pl.DataFrame) -> dict[str, int]:
    """Return the number of each birth order in some rows, by its label."""
    texts = rows["birth_order"].unique().cast(pl.String)
    return {text: int(text.rstrip("+")) for text in texts if text[0].isdigit()}


def _without_subtotals_of_orders(rows: pl.DataFrame) -> pl.DataFrame:
    """Drop an open order that has a higher one beside it, such as 3+ beside 4+."""
    numbers = _orders_in(rows)
    if not any(text.endswith("+") and number < max(numbers.values()) for text, number in numbers.items()):
        return rows
    number, is_open = order.replace_strict(numbers, default=None), order.cast(pl.String).str.ends_with("+")
    return rows.filter(~(is_open & (number < number.max().over("population", "year"))))


def _keyed(rows: pl.DataFrame, by_order: bool) -> pl.DataFrame:
    """Give each order the key of its number, whether it is open or not. The high ones share a key."""
    keys = {text: str(min(number, _HIGHEST_ORDER)) for text, number in _orders_in(rows).items()}
    key = order.cast(pl.String).replace(keys) if by_order else pl.lit("all")
    return rows.with_columns(pl.col("population", "event", "sex").cast(pl.String), birth_order=key, given_order=order)


def _sums(rows: pl.DataFrame, by_order: bool) -> pl.DataFrame:
    """Add up each year of each series, with its first and last line and whether it has a null."""
    sums = {"value": value.sum(), "line": pl.col("line").min(), "last_line": pl.col("last_line").max()}
    series = rows.with_columns(last_line="line").group_by(_SERIES).agg(**sums, has_nulls=value.has_nulls())
    return _keyed(series, by_order).group_by(_SERIES).agg(**sums, has_nulls=pl.col("has_nulls").any())


def _sums_without_subtotals(rows: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Add up each year's rows, where a group beside some of its parts counts only for what it holds beyond them."""
    rows = rows.join(years, _SERIES, "semi").with_columns(age.fill_null(-1), last=LAST_AGE.fill_null(-1))
    spans = rows.group_by(*_SERIES, "given_order", "age", "last").agg(value.sum()).sort("age", "last")
    schedules = spans.group_by(*_SERIES, "given_order").agg("age", "last", "value")
    parts = []
    for (firsts, lasts), alike in schedules.group_by("age", "last"):
        layout = list(map(Span, firsts, lasts))
        counted = [span for span in layout if not span.is_made_up_of(layout)]
        has_open_subtotal = any(span.last == _NO_END and any(map(span.holds, layout)) for span in counted)
        total = _total(_outermost(counted), counted, layout)
        parts.append(alike.select(*_SERIES, value=total, has_open_subtotal=pl.lit(has_open_subtotal)))
    return (
        pl.concat(parts or [rows.select(*_SERIES, "value", has_open_subtotal=False)])
        .group_by(_SERIES)
        .agg(value.sum(), pl.col("has_open_subtotal").any())
    )


def _outermost(spans: list[Span]) -> list[Span]:
    """Return the spans that lie within no other."""
    return [span for span in spans if not any(other.holds(span) for other in spans)]


def _total(spans: list[Span], counted: list[Span], layout: list[Span]) -> pl.Expr:
    """Add up some spans of a list of values in the order of `layout`. Each counts for at least as much as its parts."""
    amounts = []
    for span in spans:
        own, parts = value.list.get(layout.index(span)), _outermost(list(filter(span.holds, counted)))
        amounts.append(pl.max_horizontal(own, _total(parts, counted, layout)) if parts else own)
    return pl.sum_horizontal(amounts)


def _loss_in_words(year: dict) -> str:
    """Say how a year's rows and cells differ, and what may be the cause."""
    event, birth_order = year["event"].replace("_", " "), year["birth_order"]
    whose = "" if event in ("birth", "divorce") or year["sex"] == "total" else f"{year['sex']} "
    of_order = "" if birth_order == "all" else f" of order {birth_order}"
    lines = f" on lines {year['line']} to {year['last_line']}" if year["line"] != year["last_line"] else ""
    return (
        f"the rows{lines} have {year['value']:,.1f} {whose}{event}s{of_order} for {year['population']} in "
        f"{year['year']}, but their ages would hold {year['value_in_cells']:,.1f}. Do some age groups overlap, or does "
        "an open one stand beside only some of its parts? A recipe's `labels` can say what each means, and `drop` can "
        "leave a subtotal out"
    )


def check_total_conserved(read: float, cells: pl.DataFrame, line: int) -> None:
    """Raise CountsLostError unless the cells hold this many events in all."""
    placed = float(cells.filter(quantity="events")["value"].sum())
    if abs(placed - read) > limits.COUNTS_ROUNDING * (1 + read):
        raise CountsLostError(f"its rows have {read:,.1f} events, but its cells would hold {placed:,.1f}", line)
