"""Which years each indicator has on the rows that people use, and in words why it lacks the others."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from ...demography.ages import CORE_AGES
from ...schemas.declarations import WITHIN_YEARS, Column, Table
from ...schemas.event_tables import FERTILITY_TABLES
from ...schemas.polars_io import schema_of
from ...schemas.publishers import PUBLISHERS
from ...schemas.tables import COVERAGE, OF_ONE_EVENT, TABLES
from ..inputs.records import runs_of, spans_in_words
from .input_gaps import NO_ORDERS, Causes, Series, causes_in_words, inputs_of, why_lost, why_orders_fail

_HEADLINE_TABLES = {
    "birth": "fertility_period",
    "first_marriage": "marriage_period",
    "divorce": "divorce_period",
    "death": "life_expectancy",
}
# All orders together lack these.
_JUDGED_BY_ORDER: dict[str, str] = {
    **dict.fromkeys(("ppr", "ppr40", "table_ppr", "table_ppr_adj"), "2"),
    **dict.fromkeys(("first_births_to_age", "ever_mother", "ever_mother_low", "ever_mother_high"), "1"),
}
_NO_FORTY_YEARS = "Eurostat's durations end with 35 and over, so it can never give a 40-year window"

# The years of each column, by source, population and starting age or window, and then by sex or order.
YearsWithValues = dict[tuple[str, str, int | None], dict[str, dict[str, list[int]]]]


@dataclass(frozen=True)
class _Subject:
    """One event of one place; for divorces, in one window."""

    event: str
    series: dict[tuple[str, str], Series]
    whole: dict[str, set[int]]  # years with a total rate or e0, by sex or order
    window: int | None

    @cached_property
    def span(self) -> set[int]:
        """All years from the input's first to its last."""
        years = set().union(*(series.years for series in self.series.values()))
        return set(range(min(years), max(years) + 1))

    @cached_property
    def variants(self) -> list[str]:
        """The sexes for which the event has figures, or `all` for births and divorces."""
        return ["all"] if self.event in ("birth", "divorce") else sorted({sex for sex, _ in self.series})

    @cached_property
    def longest_run(self) -> int:
        """The most years on end that have a figure, in the sex that has the fewest."""
        runs = (runs_of(self.whole.get(variant, set())) for variant in self.variants)
        return min(max((last - first + 1 for first, last in own), default=0) for own in runs)

    @cached_property
    def without_orders(self) -> Causes:
        """Why years of births lack a whole set of orders."""
        return why_orders_fail(self.series, self.whole, self.span) if self.event == "birth" else {}

    @cached_property
    def lost(self) -> dict[str, Causes]:
        """For each variant, why years lack even the total rate or e0."""
        return {variant: self._lost(variant) for variant in self.variants}

    def _lost(self, variant: str) -> Causes:
        """Return why some years of one sex lack even the total rate or e0."""
        years = self.span - self.whole.get(variant, set())
        given = next((series for key, series in self.series.items() if variant in key), Series())
        causes = why_lost(given, years, self.event, self.window)
        has_orders = self.event == "birth" and any(key != ("female", "all") for key in self.series)
        of_orders = why_orders_fail(self.series, self.whole, years - given.years) if has_orders else {}
        of_orders.pop(NO_ORDERS, None)
        return {cause: concerned & years for cause, concerned in (of_orders | causes).items()}


def coverage(scan: Callable[[str], pl.LazyFrame], schedules: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `coverage`, from a way to scan each computed table and the years of the input."""
    filled = {table.name: _years_with_values(scan(table.name), table) for table in OF_ONE_EVENT}
    rows = []
    for (source, population, event), series in inputs_of(schedules).items():
        subjects = _subjects(event, (source, population), series, filled)
        for table in (table for table in OF_ONE_EVENT if table.event == event):
            rows += (
                (source, population, table.name, *row)
                for row in _rows_of(table, (source, population), subjects, filled)
            )
    return pl.DataFrame(rows, schema_of(COVERAGE), orient="row").sort(COVERAGE.key_names)


def _years_with_values(rows: pl.LazyFrame, table: Table) -> YearsWithValues:
    """Return the years, or cohorts, in which each column of a table has a value."""
    time = pl.col("year" if "year" in table.key_names else "cohort")
    variant = next((pl.col(name) for name in ("birth_order", "sex") if name in table.key_names), pl.lit("all"))
    rows = rows.with_columns(level=next((key.name for key in table.keys if key.levels), None), variant=variant)
    # Tables by age, and by type of rate, are judged by one that they always have.
    firsts = {"age": 0 if table.event == "death" else CORE_AGES[0], "rate_type": 1}
    rows = rows.filter(True, **{key: first for key, first in firsts.items() if key in table.key_names})
    years = rows.group_by("source", "population", "level", "variant").agg(
        *(time.filter(pl.col(column.name).is_not_null()).alias(column.name) for column in table.measures), rows=time
    )
    filled: YearsWithValues = defaultdict(dict)
    for row in years.collect().iter_rows(named=True):
        filled[row["source"], row["population"], row["level"]][row["variant"]] = row
    return filled


def _subjects(
    event: str, place: tuple[str, str], series: dict[tuple[str, str], Series], filled: dict[str, YearsWithValues]
) -> dict[int | None, _Subject]:
    """Return one place's event as a subject for each window of divorce; other events have one, under None."""
    headline, subjects = TABLES[_HEADLINE_TABLES[event]], {}
    for window in WITHIN_YEARS.levels if event == "divorce" else [None]:
        rows = filled[headline.name][*place, window]
        whole = {variant: set(row[headline.measures[0].name]) for variant, row in rows.items()}
        subjects[window] = _Subject(event, series, whole, window)
    return subjects


def _rows_of(
    table: Table, place: tuple[str, str], subjects: dict[int | None, _Subject], filled: dict[str, YearsWithValues]
) -> Iterator[tuple[Any, ...]]:
    """Yield a row for each indicator of a table, at each starting age or in each window."""
    for level in next((key.levels for key in table.keys if key.levels), [None]):
        from_age, window = (None, level) if table.event == "divorce" else (level, None)
        subject = subjects[window]
        for column in table.measures:
            entry = _entry(column, table, subject, from_age or 0, filled[table.name][*place, level])
            yield column.name, from_age, window, *entry[:-1], _why_never(place[0], table, subject) or entry[-1]


def _why_never(source: str, table: Table, subject: _Subject) -> str | None:
    """Say why no data from this source could give a table's rows, or return None if some could."""
    if table.name in PUBLISHERS[source].withheld:
        return PUBLISHERS[source].why_withheld
    return _NO_FORTY_YEARS if source == "eurostat" and subject.window == 40 and not subject.whole.get("all") else None


def _entry(
    column: Column, table: Table, subject: _Subject, from_age: int, filled: dict[str, dict[str, list[int]]]
) -> tuple[Any, ...]:
    """Return first_year, last_year, years, years_lacking and reason of one indicator, for what every sex has."""
    years, reasons, orders = [], {}, subject.without_orders if column.by_order else {}
    for variant in subject.variants:
        row = filled.get("1" if table is FERTILITY_TABLES else _JUDGED_BY_ORDER.get(column.name, variant), {})
        years.append(set(row.get(column.name, ())))
        reasons[variant] = "; ".join(
            _reasons(column, table, subject, years[-1], set(row.get("rows", ())), subject.lost[variant] | orders)
        )
    common = set.intersection(*years)
    lacking = (0 if common else max(column.years - from_age - subject.longest_run, 0)) if column.years else None
    is_alike = len(set(reasons.values())) == 1
    words = (
        [next(iter(reasons.values()))] if is_alike else [f"{variant}: {why}" for variant, why in reasons.items() if why]
    )
    words += [f"{lacking} more years of data are lacking"] if lacking else []
    return (
        min(common, default=None),
        max(common, default=None),
        len(common),
        lacking,
        "; ".join(filter(None, words)) or None,
    )


def _reasons(
    column: Column, table: Table, subject: _Subject, filled: set[int], rows: set[int], causes: Causes
) -> Iterator[str]:
    """Yield what the input lacks, and then what the indicator needs in the years that are still unexplained."""
    usual = "nobody survives to this age" if table.event == "death" else "it cannot be computed from this input"
    needs = f"it {column.needs}" if column.needs else usual
    if "cohort" in table.key_names:
        # Deaths that are given by cohort need no whole year.
        yield from causes_in_words(causes, set() if filled and not subject.longest_run else subject.span)
        if missing := rows - filled:
            yield f"{needs}, so cohorts {spans_in_words(missing)} are null"
        elif not filled:
            yield needs
        return
    missing = subject.span - filled
    yield from causes_in_words(causes, missing)
    if unexplained := missing.difference(*causes.values()):
        yield f"{needs}, so it is null in {spans_in_words(unexplained)}"
