"""What the yearly and the cohort figures share: their quality, and the standing of their sources."""

from collections.abc import Callable, Mapping

import polars as pl

from ..series import attach
from .ranges import Reach

QUALITIES = ["good", "caution", "poor"]

Read = Callable[[str], pl.DataFrame]
# For a table's column, the flags that bear on it, each with the best quality that it leaves.
Bearing = Callable[[str, str], Mapping[str, str]]
# By source; the lowest is the best. Sources without one are no publishers, and never displace one.
Ranks = Mapping[str, float]


def rank_of_source(ranks: Ranks) -> pl.Expr:
    """Return the rank of each row's source, which is null if it has none."""
    by_source = {source: float(rank) for source, rank in ranks.items()}
    return pl.col("source").replace_strict(by_source, default=None, return_dtype=pl.Float64)


def usual_rows(table: pl.DataFrame, event: str, window: int) -> pl.DataFrame:
    """Return the rows of an event's birth order, of one window of divorce, and from age 0; with their event and sex."""
    usual = {"birth_order": "1" if event == "first_birth" else "all", "within_years": window, "from_age": 0}
    rows = table.filter(True, **{name: value for name, value in usual.items() if name in table})
    sex = pl.col("sex") if "sex" in table else pl.lit("total" if event == "divorce" else "female")
    return rows.with_columns(event=pl.lit(event), sex=sex)


def with_names(figures: pl.DataFrame, populations: pl.DataFrame) -> pl.DataFrame:
    """Add each figure's `population_name`."""
    names = populations.select("source", "population", population_name="name")
    return attach(figures, names, "source", "population")


def judged(
    rows: pl.DataFrame, value: pl.Expr, reach: Reach, bearing: Mapping[str, str], is_estimate: pl.Expr
) -> pl.DataFrame:
    """Add a figure's `low`, `high` and `quality`, and keep only the flags that bear on it.

    An estimate is never good. A poor one has no range but that of chance, since the back-tests leave it out.
    """
    flags = pl.col("flags").str.split(",").list.filter(pl.element().is_in(list(bearing)))
    doubts = {name: QUALITIES.index(quality) for name, quality in bearing.items()}
    doubt = flags.list.eval(pl.element().replace_strict(doubts, return_dtype=pl.Int32)).list.max()
    quality = pl.max_horizontal(doubt, is_estimate.cast(pl.Int32))
    rows = rows.with_columns(quality=quality.replace_strict(dict(enumerate(QUALITIES)), return_dtype=pl.String))
    is_poor = pl.col("quality") == "poor"
    return rows.with_columns(
        low=(value - pl.when(is_poor).then(reach.of_chance).otherwise(reach.below)).clip(0),
        high=value + pl.when(is_poor).then(reach.of_chance).otherwise(reach.above),
        flags=flags.list.join(","),
    )
