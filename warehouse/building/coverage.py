"""Which years each indicator has, and in words why it lacks the others."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from ...schemas.declaring import Column, Table
from ...schemas.polars_io import schema_of
from ...schemas.tables import COMPUTED, COVERAGE, TABLES
from ..inputs.records import runs_of, spans_in_words

_PLACE = ["source", "population"]
_HEADLINE_TABLES = {
    "birth": "fertility_period",
    "first_marriage": "marriage_period",
    "divorce": "divorce_period",
    "death": "life_expectancy",
}
_DENOMINATORS = {"divorce": "the marriages of the years in which these couples wed"}

Held = dict[tuple[str, str, int | None], dict[str, list[int]]]  # years of each indicator, by place and variant


def input_years(lexis: pl.LazyFrame) -> pl.DataFrame:
    """For each population and event, the years of input, and those among them with rates or with too many unknowns."""
    squares = lexis.filter(shape="square")
    years = squares.group_by(*_PLACE, "event", "year").agg(
        rated=pl.col("rate").is_not_null().any(),
        counted=pl.col("events").is_not_null().any(),
        refused=pl.col("flags").str.contains("unknown_refused", literal=True).any(),
    )
    year = pl.col("year")
    return (
        years.group_by(*_PLACE, "event")
        .agg(given=year, unrated=year.filter(pl.col("counted") & ~pl.col("rated")), refused=year.filter("refused"))
        .sort(*_PLACE, "event")
        .collect()
    )


def coverage(scan: Callable[[str], pl.LazyFrame], inputs: pl.DataFrame) -> pl.DataFrame:
    held = {table.name: _years_held(scan(table.name), table) for table in COMPUTED if table.event}
    rows = (
        row
        for given in inputs.iter_rows(named=True)
        for table in COMPUTED
        if table.event == given["event"]
        for row in _rows_of(table, given, held)
    )
    return pl.DataFrame(rows, schema_of(COVERAGE), orient="row").sort(COVERAGE.key_names)


def _rows_of(table: Table, given: dict[str, Any], held: dict[str, Held]) -> Iterator[tuple[Any, ...]]:
    """One population's row for each indicator of a table, at each starting age or in each window."""
    place, headline = (given["source"], given["population"]), TABLES[_HEADLINE_TABLES[table.event]]
    for level in next((key.levels for key in table.keys if key.levels), [None]):
        from_age, window = (None, level) if table.event == "divorce" else (level, None)
        whole = held[headline.name].get((*place, window), {}).get(headline.measures[0].name, [])
        lost = "; ".join(_why_lost(given, whole))
        for column in table.measures:
            years = held[table.name].get((*place, level), {}).get(column.name, [])
            yield *place, table.name, column.name, from_age, window, *_entry(column, years, whole, from_age or 0, lost)


def _years_held(rows: pl.LazyFrame, table: Table) -> Held:
    time = "year" if "year" in table.key_names else "cohort"
    names = [column.name for column in table.measures]
    rows = rows.with_columns(variant=next((key.name for key in table.keys if key.levels), None))
    if "age" in table.key_names:
        rows = rows.filter(age=0)
    years = rows.group_by(*_PLACE, "variant").agg(
        pl.col(time).filter(pl.col(n).is_not_null()).unique().sort().alias(n) for n in names
    )
    return {(row["source"], row["population"], row["variant"]): row for row in years.collect().iter_rows(named=True)}


def _why_lost(given: dict[str, Any], whole: list[int]) -> Iterator[str]:
    """The years within the input's span in which not even the headline indicator has a value."""
    span = set(range(min(given["given"]), max(given["given"]) + 1))
    causes = {
        "more than 25% have an unknown age or order": set(given["refused"]),
        f"the input lacks {_DENOMINATORS.get(given['event'], 'the exposure or population')}": set(given["unrated"])
        - set(whole),
        "there is no input": span - set(given["given"]),
        "rates are missing at some ages or durations": span - set(whole),
    }
    explained: set[int] = set()
    for cause, years in causes.items():
        if years - explained:
            yield f"{cause} in {spans_in_words(years - explained)}"
        explained |= years


def _entry(column: Column, years: list[int], whole: list[int], from_age: int, lost: str) -> tuple[Any, ...]:
    longest = max((last - first + 1 for first, last in runs_of(set(whole))), default=0)
    lacking = (0 if years else max(column.years - from_age - longest, 0)) if column.years else None
    reasons = [column.needs] if len(years) < len(whole) else []
    if lacking:
        reasons.append(f"{lacking} more years of data are lacking")
    reason = "; ".join(filter(None, [*reasons, lost])) or (
        None if years else column.needs or "nobody survives to this age"
    )
    return min(years, default=None), max(years, default=None), len(years), lacking, reason
