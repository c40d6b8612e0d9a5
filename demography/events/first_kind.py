"""Period measures from rates of the 1st kind. A first marriage or a divorce is an event of order 1."""

import polars as pl

from ..moments import is_whole, mid_age
from ..series import accumulate, attach, per, ratio, starts
from ..tempo import probability, remove_tempo

_CELL = ["family", "year", "age"]
# At this rate q is 1: everyone at risk has the event within the year.
_HIGHEST_RATE = 2

hazard, nth = pl.col("hazard"), pl.col("nth")


def cells_with_hazards(squares: pl.DataFrame, period: pl.DataFrame) -> pl.DataFrame:
    """Return the squares of single orders in the years that have every needed hazard, with their `tempo_rate`."""
    # Short series have no hazards, and are set aside before the dearer test of each year.
    with_hazards = squares["series"].filter(squares["hazard"].is_not_null()).unique()
    cells = squares.filter(nth.is_not_null(), pl.col("series").is_in(with_hazards.implode()))
    cells = cells.filter(is_whole(hazard).over("series", "year"))
    cells = attach(cells, period.select("series", "year", "tempo_rate"), "series", "year")
    return cells.with_columns(pl.col("hazard", "rate", "share_at_risk").fill_null(0))


def table_measures(cells: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """Return the quantum and mean age of the cells' parity `table`, the same adjusted, and `tfrp_adj`."""
    adjusted = cells.with_columns(hazard=remove_tempo(hazard, pl.col("tempo_rate"))).drop_nulls("hazard")
    measures = attach(_summed(table, ""), _summed(parity_table(adjusted), "_adj"), "series", "year")
    return attach(measures, _tfrp_adj(cells), "series", "year")


def _summed(table: pl.DataFrame, suffix: str) -> pl.DataFrame:
    """Return each year's quantum and mean age in a parity table."""
    events = pl.col("bx")
    sums = per(table.select("series", "year", events, aged=events * mid_age), "series", "year").sum()
    measures = {f"table_quantum{suffix}": events, f"table_mean_age{suffix}": ratio(pl.col("aged"), events)}
    return sums.select("series", "year", **measures)


def parity_table(cells: pl.DataFrame) -> pl.DataFrame:
    """Return HFD's parity table by age: mx, qx, those who wait for each order as lx, and their events as bx.

    It is built one order at a time, from the births of the order below.
    """
    rate = hazard.clip(upper_bound=_HIGHEST_RATE)
    can_leave = (~pl.col("is_open")).cast(pl.Float64)
    leaving = probability(rate) * can_leave
    arrivals, midway, waiting, events = (pl.col("arrivals"), pl.col("midway"), pl.col("waiting"), pl.col("events"))

    tables = []
    order = cells.filter(nth == 1).with_columns(arrivals=0.0, midway=0.0)
    for number in range(1, 6):
        gain = arrivals - midway * rate * can_leave
        order = order.with_columns(
            waiting=accumulate(order, starts("series", "year"), float(number == 1), 1 - leaving, gain)
        )
        order = order.with_columns(events=(waiting * (1 - leaving / 2) + midway) * rate)
        tables.append(
            order.select("series", "year", "age", "flags", mx=rate, qx=probability(rate), lx=waiting, bx=events)
        )
        below = order.filter(~pl.col("is_open")).select(*_CELL, arrivals=events, midway=waiting * leaving / 2)
        order = cells.filter(nth == number + 1).join(below, _CELL, maintain_order="left")
        if order.is_empty():
            break
    return pl.concat(tables)


def _tfrp_adj(cells: pl.DataFrame) -> pl.DataFrame:
    """Return 1 − exp(−Σp/(1 − r)), p being births over all women who have not yet had that birth."""
    closed = cells.filter(~pl.col("is_open")).sort("nth", maintain_order=True)
    closed = closed.with_columns(
        not_yet=pl.col("share_at_risk").cum_sum().over(_CELL), has_lower_orders=nth.cum_count().over(_CELL) == nth
    )
    closed = closed.filter("has_lower_orders").with_columns(p=ratio(pl.col("rate"), pl.col("not_yet")))
    years = per(closed, "series", "year").agg(pl.col("p").sum(), pl.col("tempo_rate").first())
    return years.select("series", "year", tfrp_adj=1 - (-remove_tempo(pl.col("p"), pl.col("tempo_rate"))).exp())
