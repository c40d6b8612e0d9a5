"""Counts of records as whole schedules: what no record has did not happen."""

import polars as pl

from ....demography.ages import MAIN_AGES
from ....demography.series import per
from ...age_groups import BY_ADULT_AGE

_TOP_ORDER = 5
_YEAR = ["population", "event", "shape", "year"]
_AGE = ["age", "last_age", "open_age"]

age, order, event = pl.col("age"), pl.col("birth_order"), pl.col("event")


def as_whole_schedules(rows: pl.DataFrame) -> pl.DataFrame:
    """Add up typed rows by cell, open the highest order, and add 0 at every age and order that lacks a record."""
    number = order.str.extract(r"(\d+)").cast(pl.Int32)
    top = min(
        rows.select(number.max()).item() or 0,
        rows.select(number.filter(order.str.ends_with("+")).min()).item() or _TOP_ORDER,
        _TOP_ORDER,
    )
    orders = [*map(str, range(1, top)), f"{top}+"] if top > 1 else ["all"]
    rows = rows.with_columns(
        birth_order=pl.when((number >= top) | (top <= 1)).then(pl.lit(orders[-1])).otherwise(order)
    )
    if "flags" not in rows:
        rows = rows.with_columns(flags=pl.lit(""))
    key = [*_YEAR, "sex", "birth_order", *_AGE, "cohort"]
    years = rows.filter(pl.col("shape") != "triangle").group_by(_YEAR).agg(pl.col("line", "flags").min())
    zeros = years.join(_ages(rows), "event").join(rows.select("event", "sex").unique(), "event")
    zeros = zeros.join(pl.DataFrame({"birth_order": orders}), how="cross").with_columns(events=0.0)
    counted = per(pl.concat([rows, zeros], how="diagonal"), *key).agg(
        pl.col("events").sum(), pl.col("line", "flags").first()
    )
    return pl.concat([rows.clear(), counted.sort(key)], how="diagonal")


def _ages(rows: pl.DataFrame) -> pl.DataFrame:
    """Return the age groups that the records have, or else all single ages that their event needs."""
    seen = rows.filter(age.is_not_null())
    if seen["last_age"].count():
        return seen.select("event", *_AGE).unique()
    is_adult, opens = event.first().is_in(BY_ADULT_AGE), age.filter("open_age").min()
    first = pl.when(is_adult).then(age.min().clip(upper_bound=MAIN_AGES[0])).otherwise(0)
    last = pl.coalesce(opens, pl.when(is_adult).then(age.max().clip(MAIN_AGES[1])).otherwise(age.max()))
    spans = seen.group_by("event").agg(first=first, last=last, opens=opens)
    ages = spans.with_columns(age=pl.int_ranges("first", pl.col("last") + 1, dtype=pl.Int32)).explode("age")
    return ages.select("event", "age", last_age=pl.lit(None, pl.Int32), open_age=age.eq_missing(pl.col("opens")))
