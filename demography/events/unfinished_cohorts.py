"""Completed fertility of cohorts that are still having children (after Myrskylä, Goldstein and Cheng 2013)."""

import polars as pl

from ..flags import flag
from ..series import attach, per, step
from ..tempo import remove_tempo
from .second_kind import IS_LATEST

YOUNGEST, _LOOK_BACK, _TREND_YEARS = 30, 4, 5
# Above this tfr, the forecast of a cohort that is younger than this comes out over 0.1 too high.
_HIGH_TFR, _SAFE_AGE = 4, 35
# From each age reached on: the share of the unobserved part that the range takes in, as `make validation` fits it.
MARGINS = {30: 0.24, 35: 0.16, 40: 0.13}
# Near the end, the error is the rounding of the rates.
LEAST_MARGIN = 0.001

rate, age, seen_to = pl.col("rate"), pl.col("age"), pl.col("observed_to_age")


def completed_fertility(squares: pl.DataFrame, cohorts: pl.DataFrame, last_years: pl.DataFrame) -> pl.DataFrame:
    """Complete each cohort aged 30 or more in each of `last_years`, from what was known in that year."""
    remainders = _remainders(squares, last_years)
    lived = cohorts.drop_nulls("rate").select(
        "series",
        "cohort",
        observed_to_age=age + 1,
        so_far=rate.cum_sum().over("series", "cohort"),
        whole=pl.col("required").cum_sum().over("series", "cohort") == age.clip(None, "high") - pl.col("low") + 1,
    )
    rows = remainders.join(lived.filter("whole"), ["series", "cohort", "observed_to_age"], maintain_order="left")
    share = pl.coalesce(pl.when(seen_to >= start).then(MARGINS[start]) for start in reversed(MARGINS))
    completed, margin = pl.col("so_far") + pl.col("to_come"), share * pl.col("to_come") + LEAST_MARGIN
    return rows.select(
        "series",
        "cohort",
        seen_to,
        "to_come",
        forecast_flags=flag("early_forecast", (pl.col("tfr") > _HIGH_TFR) & (seen_to < _SAFE_AGE)),
        cfr_completed=completed,
        cfr_completed_low=completed - margin,
        cfr_completed_high=completed + margin,
    )


def with_recent_pace(years: pl.DataFrame) -> pl.DataFrame:
    """Return the years that have the four before them in their run, with the mean age's `pace` over those."""
    pace = (pl.col("mean_age") - step(pl.col("mean_age"), -_LOOK_BACK)) / _LOOK_BACK
    return years.select("series", "year", "tfr", pace=pace).filter(pl.col("pace") < 1)


def _remainders(squares: pl.DataFrame, last_years: pl.DataFrame) -> pl.DataFrame:
    """Forecast each cohort's births `to_come`. A cohort lives each age half in one year and half in the next."""
    rates = squares.filter(age >= YOUNGEST).select("series", "year", "age", "rate").drop_nulls()
    earlier = rates.select("series", pl.col("year") + _LOOK_BACK, "age", earlier=rate)
    cells = attach(
        last_years.join(rates, ["series", "year"], maintain_order="left_right"), earlier, "series", "year", "age"
    )
    cells = cells.with_columns(observed_to_age=pl.int_ranges(YOUNGEST, age + 1, dtype=pl.Int32)).explode(
        "observed_to_age"
    )

    # For a single series Polars would keep one number, and multiply by its reciprocal, which changes the last bit.
    pace = pl.col("pace") + 0 * rate

    def ahead(years: pl.Expr) -> pl.Expr:
        """Forecast a rate so many years on: the mean of its adjusted value and of its trend."""
        trend = (rate - pl.col("earlier").fill_null(rate)) / _LOOK_BACK
        extrapolated = (rate + years.clip(None, _TREND_YEARS) * trend).clip(0)
        return pl.when(years == 0).then(rate).otherwise((remove_tempo(rate, pace) + extrapolated) / 2)

    terms = cells.select(
        "series",
        seen_to,
        "tfr",
        cohort=pl.col("year") - seen_to,
        to_come=(ahead(age - seen_to) + ahead(age - seen_to + 1)) / 2,
    )
    return per(terms, "series", "cohort", "observed_to_age").agg(pl.col("tfr").first(), pl.col("to_come").sum())


def with_completed(
    cohort: pl.DataFrame, squares: pl.DataFrame, cohorts: pl.DataFrame, years: pl.DataFrame
) -> pl.DataFrame:
    """Add to the cohort table what all births and first births come to, with new rows for cohorts under 40."""
    of_all, firsts = (
        _completed(cohort, squares.filter(wanted), cohorts.filter(wanted), years.filter(wanted))
        for wanted in (pl.col("nth").is_null(), (pl.col("nth") == 1) & ~pl.col("is_open"))
    )
    firsts = firsts.select(
        "series",
        "cohort",
        ever_mother="cfr_completed",
        ever_mother_low="cfr_completed_low",
        ever_mother_high=pl.col("cfr_completed_high").clip(None, pl.col("cfr_completed").clip(1)),
        first_births_to_age=seen_to,
    )
    for estimates in (of_all, firsts):
        cohort = cohort.join(estimates, ["series", "cohort"], "full", coalesce=True)
    return cohort.sort("series", "cohort")


def _completed(cohort: pl.DataFrame, squares: pl.DataFrame, cohorts: pl.DataFrame, years: pl.DataFrame) -> pl.DataFrame:
    """Return, for the series in `cohorts`, the cfr of each finished cohort and the estimate of each other one."""
    keys = ["series", "cohort"]
    reached = per(cohorts.drop_nulls("rate"), *keys).agg(observed_to_age=age.max() + 1)
    finished = cohort.drop_nulls("cfr").join(reached, keys)
    finished = finished.select(*keys, seen_to, **{f"cfr_completed{end}": "cfr" for end in ("", "_low", "_high")})
    estimated = completed_fertility(squares, cohorts, with_recent_pace(years).filter(IS_LATEST))
    return pl.concat([finished, estimated.join(finished, keys, "anti")], how="diagonal_relaxed")
