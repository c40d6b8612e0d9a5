"""Period measures from rates of the 2nd kind, observed and adjusted."""

import polars as pl

from ..moments import ORIGIN, moments, power_sums
from ..series import attach, central_difference, local_derivative, ratio, step, with_runs
from ..tempo import remove_tempo, under_continuing_shift
from .kohler_philipov import variance_adjusted_tempo

LOOK_BACK = 4
IS_LATEST = pl.col("year") == pl.col("year").max().over("series")

tfr, mean_age, tempo_rate = pl.col("tfr"), pl.col("mean_age"), pl.col("tempo_rate")


def period_measures(squares: pl.DataFrame, first_age: float) -> pl.DataFrame:
    """Each series adjusted on its own, as one birth order is."""
    years = with_runs(moments(squares, "year").rename({"quantum": "tfr"}), "year")
    years = years.with_columns(sd_age=pl.col("variance").sqrt(), tempo_rate=central_difference(mean_age))
    years = attach(years, variance_adjusted_tempo(years), "series", "year")
    years = _with_standard_error(years, squares).with_columns(
        provisional_rate=pl.when(IS_LATEST).then(looking_back(mean_age))
    )
    return years.with_columns(
        tfr_adj=remove_tempo(tfr, tempo_rate),
        tfr_adj_provisional=remove_tempo(tfr, pl.col("provisional_rate")),
        tfr_kp=remove_tempo(tfr, pl.col("kp_tempo_rate")),
        tempo_effect=tfr - remove_tempo(tfr, tempo_rate),
        mean_age_shifting=under_continuing_shift(mean_age, tempo_rate, first_age),
    )


def looking_back(value: pl.Expr) -> pl.Expr:
    """A yearly change without the year after: 0.7 × the last change + 0.3 × the mean of the last four, or fewer."""
    mean_change = pl.coalesce((value - step(value, -years)) / years for years in range(LOOK_BACK, 0, -1))
    return 0.7 * (value - step(value, -1)) + 0.3 * mean_change


def five_year_mean(value: pl.Expr) -> pl.Expr:
    return local_derivative(value, window=5, degree=0, derivative=0)


def _with_standard_error(years: pl.DataFrame, squares: pl.DataFrame) -> pl.DataFrame:
    """The delta method on tfr/(1 − r), with Poisson events and independent years."""
    rate_variance = pl.when(pl.col("exposure") == 0).then(0.0).otherwise(pl.col("rate") / pl.col("exposure"))
    years = attach(years, power_sums(squares, "year", rate_variance, 2).drop("restarts"), "series", "year")
    centre = mean_age - ORIGIN
    of_tfr = pl.col("power_0")
    of_mean_age = ratio(pl.col("power_2") - 2 * centre * pl.col("power_1") + centre**2 * of_tfr, tfr**2).clip(0)
    of_tempo_rate = (step(of_mean_age, 1) + step(of_mean_age, -1)) / 4
    spread = (of_tfr + remove_tempo(tfr, tempo_rate) ** 2 * of_tempo_rate).sqrt()
    return years.with_columns(tfr_adj_se=remove_tempo(spread, tempo_rate))
