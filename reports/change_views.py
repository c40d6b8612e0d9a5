"""What a page needs to split the change between any two years, from all of a population's sources."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from .chart_data import VIEW, is_poor, warnings_among_flags

# Stands where a view's name has its source.
ALL_SOURCES = "change"
_SERIES = [*VIEW, "method", "window_years"]


class Changes(NamedTuple):
    """One window of divorces, or the usual one with all other events."""

    candidates: pl.DataFrame  # the rows of `timing` that a comparison can rest on, with their preference
    timing: pl.DataFrame
    schedules: dict[str, pl.DataFrame]  # each event's age groups


def _by_series(rows: pl.DataFrame, keys: list[str], *columns: str | pl.Expr) -> pl.DataFrame:
    """Gather the years of each series into lists, so that its keys are written once."""
    rows = rows.filter(pl.col("window_years") <= 3).select(*keys, "year", *columns)
    return rows.with_columns(pl.col(pl.Float64).round(6)).group_by(keys, maintain_order=True).agg(pl.all())


def change_frames(changes: Changes) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield the parts of the views of changes, by the names that timing.js reads."""
    timing, is_adjusted = changes.timing, pl.col("adjusted").is_not_null()
    # Without an adjustment, the page compares single years.
    ends = changes.candidates.filter(~is_poor, is_adjusted | (pl.col("window_years") == 1))
    caveats = "is_provisional", "why_unadjusted", warnings_among_flags.alias("warnings")
    yield "ends", _by_series(ends, [*_SERIES, "source_rank"], "observed", "adjusted", "margin", "preference", *caveats)
    yield "second_opinions", _by_series(timing.filter(method="tfrp"), _SERIES, "observed", "adjusted")
    orders = timing.filter(pl.col("birth_order") != "all", event="birth")
    yield "orders", _by_series(orders, [*_SERIES, "birth_order"], "observed", "adjusted")
    for event, groups in changes.schedules.items():
        groups = groups.with_columns(event=pl.lit(event)).sort("age", maintain_order=True)
        for name in ("lx", "ex") if event == "death" else ("rate",):
            yield name, groups.pivot("part", index=[*VIEW, "year"], values=name).sort(*VIEW, "year")
