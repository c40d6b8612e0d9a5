"""The numbers in a user's rows: checked against each other, then one to a row."""

import polars as pl

from ..age_groups import spread_groups
from ..text.grid import refuse
from .rows import CELL, VALUES

event, age, order, exposure = pl.col("event"), pl.col("age"), pl.col("birth_order"), pl.col("exposure")
DUPLICATE = "duplicate cell: an earlier line has the same population, event, sex, order and place in time"


def measurements(rows: pl.DataFrame) -> pl.DataFrame:
    refuse(rows, ~pl.struct(*CELL, "birth_order").is_first_distinct(), DUPLICATE)
    _check_scale(rows)
    for name in VALUES:
        refuse(rows, pl.col(name) < 0, f"negative {name} {{{name}}}")
    refuse(
        rows,
        (exposure - exposure.drop_nulls().first().over(CELL)).abs() > 1e-6 * exposure,
        "exposure differs between birth orders; it is that of all women, and those at risk go in at_risk",
    )
    rows = _at_risk_by_parity(rows) if rows["at_risk"].count() else rows
    refuse(rows, pl.col("at_risk") > 1.01 * exposure, "at_risk {at_risk} is more than the exposure {exposure}")
    refuse(rows, pl.col("share_at_risk") > 1.01, "share_at_risk {share_at_risk} is more than 1")
    return spread_groups(_one_to_a_row(rows))


def _check_scale(rows: pl.DataFrame) -> None:
    """Rates per 1,000, or exposures in thousands, would give numbers that are wrong but well formed."""
    rate = (pl.col("events") / pl.col("exposure")).fill_null(pl.col("rate"))
    rows = rows.with_columns(rate=pl.when(rate.is_finite()).then(rate))
    typical = pl.when(event == "death").then(pl.col("rate").median()).otherwise(pl.col("rate").quantile(0.9))
    refuse(
        rows,
        (typical.over("population", "event", "birth_order") > 1) & (pl.col("rate") > 1),
        "a rate of {rate} is too high; rates are per person, not per 1,000, and exposure is in person-years",
    )


def _one_to_a_row(rows: pl.DataFrame) -> pl.DataFrame:
    index = ["line", "birth_order", "open_age", "flags", *CELL]
    rows = rows if "flags" in rows else rows.with_columns(flags=pl.lit(""))
    given = [name for name in VALUES if rows[name].count()] or ["rate"]
    long = rows.unpivot(given, index=index, variable_name="quantity").drop_nulls("value")
    is_exposure = pl.col("quantity") == "exposure"
    exposures = long.filter(is_exposure & age.is_not_null()).unique(CELL, keep="first", maintain_order=True)
    long = pl.concat([long.filter(~is_exposure), exposures.with_columns(birth_order=pl.lit("all"))])
    return long.filter((pl.col("quantity") == "events") | (age.is_not_null() & (order != "unknown")))


def _at_risk_by_parity(rows: pl.DataFrame) -> pl.DataFrame:
    """At risk of a birth are the women one birth short of it.

    A table may count everyone who has not yet had the birth. The orders then add up to far more
    than the exposure, and each includes the one below.
    """
    at_risk, is_order = pl.col("at_risk"), order.str.contains(r"^\d")
    rows = rows.sort(order.str.extract(r"(\d+)").cast(pl.Int32), "line")
    by_order = pl.when(is_order).then(at_risk)
    cumulative = (by_order.sum().over(CELL) > 1.5 * pl.col("exposure")).any().over("population")
    below = by_order.shift(1).over(CELL).fill_null(0)
    rows = rows.with_columns(at_risk=pl.when(cumulative & is_order).then(at_risk - below).otherwise(at_risk))
    refuse(rows, at_risk < 0, "at_risk adds up to more than the exposure over the birth orders")
    return rows.sort("line")
