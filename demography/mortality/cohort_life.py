"""Life tables of real cohorts, and their link to period measures."""

import polars as pl

from ..ages import OLD_AGE, OPEN_AGE
from ..flags import flag, has, merged, of_group
from ..series import attach, local_derivative, per, ratio, read_at, resample, with_runs
from ..tempo import probability, remove_tempo
from ..translation.estimates import COLUMNS
from ..translation.keilman import PERIOD_TO_COHORT
from .life_table import infant_wait

_OBSERVED_TO = 100

age, cohort, q = pl.col("age"), pl.col("cohort"), pl.col("q")


def cohort_probabilities(cells: pl.DataFrame, grid: pl.DataFrame, sexes: pl.DataFrame) -> pl.DataFrame:
    """Return q and a at each observed age of the cohorts seen to age 100.

    From age 80, a cell without anyone alive, or beyond the data, takes the period table's rate.
    """
    runs = per(grid.filter(age == 0), "series", "run").agg(first=pl.col("year").min(), last=pl.col("year").max())
    lives = (
        runs.with_columns(
            cohort=pl.int_ranges(pl.col("first") - OLD_AGE, pl.col("last") - _OBSERVED_TO + 1, dtype=pl.Int32)
        )
        .explode("cohort")
        .drop_nulls("cohort")
        .with_columns(age=pl.int_ranges((pl.col("first") - cohort).clip(0), OPEN_AGE + 1, dtype=pl.Int32))
        .explode("age")
        .with_columns(year=pl.min_horizontal(cohort + age, "last"))
    )
    lives = attach(lives, cells.filter(~pl.col("open_age")).drop("open_age"), "series", "cohort", "age")
    lives = attach(
        attach(lives, grid.filter(age >= OLD_AGE).select("series", "year", "age", "mx"), "series", "year", "age"),
        sexes,
        "series",
    )
    rate = pl.col("rate").fill_null(pl.col("mx"))
    wait = (
        pl.when(age == OPEN_AGE)
        .then(1 / pl.col("mx"))
        .when(age == 0)
        .then(infant_wait(rate, pl.col("sex")))
        .otherwise((2 - pl.col("lower_share").fill_null(0.5)) / 3)
    )
    dying = pl.when(age == OPEN_AGE).then(1.0).otherwise(pl.col("probability").fill_null(probability(rate, wait)))
    flags = pl.when(age < _OBSERVED_TO).then("flags")
    return lives.select(
        "series", "run", "cohort", "age", q=dying, a=wait, flags=flags, unseen=cohort + age >= pl.col("last")
    )


def cohort_expectancy(lives: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Return each cohort's remaining years `e`, and the mean age `alpha` of its stationary population."""
    life = ("series", "run", "cohort")
    lives = lives.filter(age >= from_age).with_columns(lx=(1 - q).cum_prod().shift(1, fill_value=1).over(life))
    lives = lives.with_columns(lived=pl.col("lx") * (1 - q + pl.col("a") * q))
    cohorts = per(lives, *life).agg(
        of_group(pl.col("flags")),
        e=pl.col("lived").sum(),
        aged=(pl.col("lived") * (age + 0.5)).sum(),
        whole=q.count() == OPEN_AGE + 1 - from_age,
        alive=(pl.col("unseen") & (pl.col("lx") > 0)).any(),
    )
    return cohorts.filter("whole").select(
        "series",
        "cohort",
        "e",
        merged("flags", flag("not_extinct", pl.col("alive"))),
        alpha=ratio(pl.col("aged"), pl.col("e")),
    )


def lagged_expectancy(cohorts: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Place each cohort's life expectancy in the year of its mean age at death (Rodríguez 2006, eq. 39)."""
    caveats = {"not_extinct": has("not_extinct").cast(pl.Float64), "split_cohort": has("split_cells").cast(pl.Float64)}
    cohorts = with_runs(cohorts, "cohort").with_columns(**caveats)
    return resample(cohorts, cohort + from_age + pl.col("e"), "year", ["e", *caveats]).select(
        "series", "year", lagged_cohort_e="e", cohort_flags=merged(*(flag(name, pl.col(name) > 0) for name in caveats))
    )


def ryder_cal(from_birth: pl.DataFrame, period: pl.DataFrame) -> pl.DataFrame:
    """Estimate cohort life expectancy from CAL at the cohort's mean stationary age (Rodríguez 2006, eq. 20)."""
    cohorts = with_runs(from_birth, "cohort").with_columns(at=cohort + pl.col("alpha"))
    cal = pl.lit(read_at(cohorts, pl.col("at"), period, "year", "cal"))
    rows = cohorts.with_columns(
        method=pl.lit("ryder_cal"),
        direction=pl.lit(PERIOD_TO_COHORT),
        measure=pl.lit("life_expectancy"),
        year=pl.col("at").round().cast(pl.Int32),
        estimate=remove_tempo(cal, local_derivative(pl.col("alpha"), window=21)),
        observed="e",
    )
    return rows.drop_nulls("estimate").select(COLUMNS)


def beside_adult_cohorts(years: pl.DataFrame, cohorts: pl.DataFrame, from_age: int) -> pl.DataFrame:
    """Set each adjusted e30 beside the cohort that reaches its mean age at death then."""
    e30 = pl.col("e30")
    methods = {
        "unadjusted": e30,
        "cohort_history": pl.col("e30_adj"),
        "estimate": pl.col("e30_adj_estimate"),
        "gompertz": e30 - pl.col("tempo_effect_gompertz"),
    }
    years, at = years.select("series", "year", **methods), cohort + from_age + pl.col("e")
    rows = cohorts.with_columns(
        *(read_at(cohorts, at, years, "year", method).alias(method) for method in methods),
        direction=pl.lit(PERIOD_TO_COHORT),
        measure=pl.lit("e30"),
        year=at.round().cast(pl.Int32),
        observed="e",
    )
    rows = pl.concat(rows.with_columns(method=pl.lit(method), estimate=method).select(COLUMNS) for method in methods)
    return rows.drop_nulls("estimate")
