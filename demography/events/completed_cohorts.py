"""What real cohorts did, and the period measures averaged over their lives."""

import polars as pl

from ..moments import is_whole, moments
from ..series import attach, per, ratio

rate, age = pl.col("rate"), pl.col("age")


def cohort_measures(cohorts: pl.DataFrame) -> pl.DataFrame:
    """Return the completed quantum, its timing, and the quantum by age 40, for each cohort that has one of them."""
    completed = (
        moments(cohorts, "cohort")
        .rename({"quantum": "cfr"})
        .drop("restarts")
        .with_columns(sd_age=pl.col("variance").sqrt())
    )
    young = cohorts.filter(age < 40).with_columns(needed=pl.min_horizontal(pl.col("high") + 1, 40) - pl.col("low"))
    by_40 = per(young, "series", "cohort").agg(cfr40=rate.sum(), whole=is_whole(rate)).filter("whole")
    return attach(by_40.drop("whole"), completed, "series", "cohort")


def weighted_period_measures(squares: pl.DataFrame, period: pl.DataFrame) -> pl.DataFrame:
    """Average tfr and tfr_adj over a cohort's years, with weights (1 − r)·f (Bongaarts and Feeney 2006, appendix A)."""
    cells = attach(squares, period.select("series", "year", "tfr", "tfr_adj", "tempo_rate"), "series", "year")
    weight = pl.when(pl.col("tfr_adj").is_not_null()).then((1 - pl.col("tempo_rate")) * ratio(rate, pl.col("tfr")))
    cells = cells.select(
        "series",
        "required",
        "needed",
        cohort=pl.col("year") - age,
        weight=weight,
        observed=weight * pl.col("tfr"),
        adjusted=weight * pl.col("tfr_adj"),
    ).drop_nulls("weight")
    # Each square is lived half by one cohort and half by the one before.
    halves = pl.concat([cells, cells.with_columns(pl.col("cohort") - 1)])
    sums = per(halves, "series", "cohort").agg(
        pl.col("weight", "observed", "adjusted").sum(), whole=is_whole(pl.col("weight"), times=2)
    )
    return sums.filter("whole").select(
        "series",
        "cohort",
        tfr_weighted=ratio(pl.col("observed"), pl.col("weight")),
        tfr_adj_weighted=ratio(pl.col("adjusted"), pl.col("weight")),
    )


def cumulated_rates(cohorts: pl.DataFrame) -> pl.DataFrame:
    """Return each cohort's rates by age, with their running sum as far as it was seen at every needed age."""
    cells, life = cohorts.drop_nulls("rate"), ("series", "cohort")
    needed_so_far = (pl.min_horizontal(age, "high") - pl.col("low") + 1).clip(0)
    is_seen = pl.col("required").cum_sum().over(life) == needed_so_far
    return cells.select(*life, "age", "rate", "flags", cumulated=pl.when(is_seen).then(rate.cum_sum().over(life)))


def with_childlessness(cohort: pl.DataFrame, orders: pl.DataFrame) -> pl.DataFrame:
    """Add childlessness on order 1 and on all orders."""
    nth = pl.col("nth")
    cohort = attach(cohort, orders.select("series", "family", "nth", "is_open"), "series")
    first = cohort.filter(nth == 1, ~pl.col("is_open")).select("family", "cohort", childless=1 - pl.col("cfr"))
    return attach(cohort, first, "family", "cohort").with_columns(pl.when(nth.fill_null(1) == 1).then("childless"))
