"""From the single birth orders to all orders together."""

import polars as pl

from ..series import attach, per, ratio

nth, is_open = pl.col("nth"), pl.col("is_open")


def over_orders(frame: pl.DataFrame, orders: pl.DataFrame, time: str, **sums: pl.Expr) -> pl.DataFrame:
    """Return `sums` under the series of all orders, wherever the orders run from 1 to an open order."""
    rows = attach(frame, orders.select("series", "family", "nth", "is_open"), "series").drop_nulls("nth")
    rows = rows.with_columns(top=nth.filter(is_open).max().over("family", time))
    rows = rows.filter(pl.when(is_open).then(nth == pl.col("top")).otherwise(nth < pl.col("top")))
    totals = per(rows, "family", time).agg(**sums, whole=pl.len() == pl.col("top").first()).filter("whole")
    return totals.join(orders.filter(nth.is_null()).select("family", "series"), "family").drop("family", "whole")


def with_totals(frame: pl.DataFrame, orders: pl.DataFrame, totals: pl.DataFrame, time: str) -> pl.DataFrame:
    """Replace, in the rows of all orders, each column that `totals` has; by null where it lacks the year."""
    names = [name for name in totals.columns if name not in ("series", time)]
    is_total = pl.col("series").is_in(orders.filter(nth.is_null())["series"].implode())
    joined = attach(frame, totals.rename({name: f"total_{name}" for name in names}), "series", time)
    return joined.with_columns(
        pl.when(is_total).then(f"total_{name}").otherwise(name if name in frame else None).alias(name) for name in names
    ).drop(f"total_{name}" for name in names)


def with_progression(frame: pl.DataFrame, time: str, **quanta: str) -> pl.DataFrame:
    """Add, under each name, a closed order's quantum over that of the order before. For order 1 it is the quantum."""
    below = frame.filter(~is_open).select("family", time, nth + 1, **quanta)
    return attach(frame, below, "family", time, "nth").with_columns(
        pl.when(nth == 1).then(column).when(~is_open).then(ratio(pl.col(column), pl.col(name))).alias(name)
        for name, column in quanta.items()
    )
