"""A caller's frame as Lexis cells. The pipeline gets its cells from SQL, under the same rules."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from .event_kinds import BIRTH, DIVORCE, KINDS
from .frames import as_polars, typed
from .series import attach, per, ratio, whole_sum

_CUMULATED_FROM, _SHARES_NEEDED_TO = 15, 44

age, rate, year, cohort = pl.col("age"), pl.col("rate"), pl.col("year"), pl.col("cohort")


def lexis_cells(frame: Any, event: str, by: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame, list[str]]:
    """Squares, cohort-age cells, and the names of the key columns."""
    rows = as_polars(frame).with_columns(position=pl.int_range(pl.len()))
    if "event" in rows:
        rows = rows.filter(pl.col("event").cast(pl.String) == event)
    keys = list(dict.fromkeys([*(name for name in ("source", "population") if name in rows), *by]))
    if event in ("first_marriage", "death") and "sex" not in keys:
        keys.append("sex")
    rows = typed(rows, event, keys)
    series = list(dict.fromkeys([*keys, "birth_order"]))
    if rows.select(*series, "shape", "year", "age", "cohort").is_duplicated().any():
        raise ValueError("two rows are the same cell; name the columns that tell them apart in `by`")

    given = {shape: rows.filter(shape=shape).drop("shape") for shape in ("triangle", "square", "cohort_age")}
    squares, cohorts = given["square"], given["cohort_age"]
    if not given["triangle"].is_empty():
        squares = _filled(squares, _summed(given["triangle"], [*series, "year", "age"]), series, "year")
        cohorts = _filled(cohorts, _summed(given["triangle"], [*series, "cohort", "age"]), series, "cohort")
    from_cohorts = _split(given["cohort_age"].with_columns(year=cohort + age), series, "year", -1)
    squares = _filled(squares, from_cohorts, series, "year")
    if event == BIRTH.name:
        squares, cohorts = _with_all_orders(squares, keys, "year"), _with_all_orders(cohorts, keys, "cohort")
    cohorts = _filled(cohorts, _split(squares.with_columns(cohort=year - age), series, "cohort", 1), series, "cohort")
    if event in KINDS:
        squares = _with_hazard(squares, keys, 0 if event == DIVORCE.name else _CUMULATED_FROM, event == BIRTH.name)
    return squares.drop("cohort"), cohorts.drop("year"), keys


def _filled(given: pl.DataFrame, derived: pl.DataFrame, series: list[str], time: str) -> pl.DataFrame:
    """The given cells, and the derived ones where none is given."""
    lacking = derived.join(given, [*series, time, "age"], "anti", nulls_equal=True)
    return pl.concat([given, lacking], how="diagonal_relaxed").select(given.columns)


def _summed(triangles: pl.DataFrame, cell: list[str]) -> pl.DataFrame:
    sums = per(triangles, *cell).agg(
        pl.col("flags", "open_age").max(),
        *(whole_sum(pl.col(name)) for name in ("events", "exposure", "rate")),
        parts=pl.len(),
    )
    if not (sums["parts"] == 2).any():
        raise ValueError(
            "year, age and cohort together mean Lexis triangles, two for each age; for squares, drop cohort"
        )
    return sums.filter(parts=2).with_columns(rate=ratio(pl.col("events"), pl.col("exposure")).fill_null(rate / 2))


def _split(cells: pl.DataFrame, series: list[str], time: str, offset: int) -> pl.DataFrame:
    """Each cell's mean with its neighbour at the same age."""
    cell = [*series, time, "age"]
    neighbours = cells.select(*series, pl.col(time) - offset, "age", "rate", "exposure", "share_at_risk")
    means = {name: (pl.col(name) + pl.col(f"{name}_right")) / 2 for name in ("rate", "exposure", "share_at_risk")}
    pairs = cells.join(neighbours, cell, nulls_equal=True).with_columns(**means, flags=pl.col("flags") + ",split_cells")
    return pairs.with_columns(events=rate * pl.col("exposure")).select(cells.columns)


def _nth() -> pl.Expr:
    return pl.col("birth_order").str.extract(r"(\d)").cast(pl.Int32).fill_null(1)


def _with_all_orders(cells: pl.DataFrame, keys: list[str], time: str) -> pl.DataFrame:
    order = pl.col("birth_order")
    sums = per(cells.filter(order != "all").sort("birth_order"), *keys, time, "age").agg(
        pl.col("flags", "open_age", "exposure").first(),
        rate=whole_sum(rate),
        birth_order=pl.lit("all"),
        whole=pl.len() == _nth().filter(order.str.ends_with("+")).max(),
    )
    return _filled(cells, sums.filter("whole"), [*keys, "birth_order"], time)


def _with_hazard(squares: pl.DataFrame, keys: list[str], start: int, by_order: bool) -> pl.DataFrame:
    """Rates of the 1st kind. Where no share at risk is given, each cohort's own rates from `start` give it."""
    order = pl.col("birth_order")
    squares = squares.with_columns(nth=_nth(), family=pl.struct(*keys, pl.lit(0)).rank("dense")).sort("age")
    first = pl.max_horizontal(start, age.min().over("family")) if start else pl.lit(0)
    squares = squares.with_columns(first=first).with_columns(counted=pl.when(age >= pl.col("first")).then(rate))
    so_far, counted = ("family", order, year - age), pl.col("counted")
    has_had = (
        pl.when(age < pl.col("first"))
        .then(0.0)
        .when(counted.cum_count().over(so_far) == age - pl.col("first") + 1)
        .then(counted.cum_sum().over(so_far) - rate / 2)
    )
    squares = squares.with_columns(has_had=has_had)
    below = squares.filter(order.str.contains(r"^\d$")).select(
        "family", "year", "age", pl.col("nth") + 1, below="has_had"
    )
    entered = pl.when(nth=1).then(1.0).otherwise("below")
    left = pl.when(order.str.ends_with("+")).then(0.0).otherwise("has_had")
    squares = attach(squares, below, "family", "year", "age", "nth").with_columns(rebuilt=(entered - left).clip(0))
    rebuilt, schedule = pl.col("rebuilt"), ("family", order, year)
    if start:
        qualifies = (rebuilt.is_not_null() | ~age.is_between(start, _SHARES_NEEDED_TO)).all()
        rebuilt = pl.when(qualifies.over(schedule)).then(rebuilt.forward_fill().over(schedule))
    share = pl.col("share_at_risk")
    return (
        squares.with_columns(share.fill_null(pl.when((order != "all") | (not by_order)).then(rebuilt)))
        .with_columns(hazard=pl.when(share == 0).then(0.0).otherwise(rate / share))
        .drop("nth", "family", "first", "counted", "has_had", "below", "rebuilt")
    )
