"""How far chance moves a year's figures: the delta method, with Poisson events and independent years.

All of it is null where the input has neither counts nor exposures.
"""

import polars as pl

from ..moments import ORIGIN, power_sums
from ..series import attach, ratio
from ..tempo import remove_tempo

# Chance alone goes this many standard errors in 3 of 1,000 cases.
_RARELY = 3

tfr = pl.col("tfr")


def with_sampling_variances(years: pl.DataFrame, squares: pl.DataFrame) -> pl.DataFrame:
    """Add `var_tfr` and `var_mean_age`."""
    rate_variance = pl.when(pl.col("exposure") == 0).then(0.0).otherwise(pl.col("rate") / pl.col("exposure"))
    years = attach(years, power_sums(squares, "year", rate_variance, 2).drop("restarts"), "series", "year")
    centre, of_tfr = pl.col("mean_age") - ORIGIN, pl.col("power_0")
    about_the_mean = pl.col("power_2") - 2 * centre * pl.col("power_1") + centre**2 * of_tfr
    return years.with_columns(var_tfr=of_tfr, var_mean_age=ratio(about_the_mean, tfr**2).clip(0))


def standard_error(tempo_rate: pl.Expr, var_tempo_rate: pl.Expr) -> pl.Expr:
    """Return the standard error of tfr/(1 − r)."""
    return remove_tempo((pl.col("var_tfr") + remove_tempo(tfr, tempo_rate) ** 2 * var_tempo_rate).sqrt(), tempo_rate)


def limit_with_chance(limit: float | pl.Expr, variance: pl.Expr) -> pl.Expr:
    """Raise a warning's limit so that chance alone seldom passes it. In a large population it hardly moves."""
    return (limit**2 + _RARELY**2 * variance.fill_null(0)).sqrt()
