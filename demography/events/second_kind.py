"""Period measures from rates of the 2nd kind, observed and adjusted."""

import polars as pl

from ..moments import moments
from ..series import attach, central_difference, local_derivative, step, with_runs
from ..tempo import remove_tempo, under_continuing_shift
from .chance import standard_error, with_sampling_variances
from .kohler_philipov import variance_adjusted_tempo

LOOK_BACK, _OF_LAST_CHANGE, _OF_MEAN_CHANGE = 4, 0.7, 0.3
IS_LATEST = pl.col("year") == pl.col("year").max().over("series")

tfr, mean_age, tempo_rate = pl.col("tfr"), pl.col("mean_age"), pl.col("tempo_rate")
var_mean_age, var_tempo_rate = pl.col("var_mean_age"), pl.col("var_tempo_rate")


def period_measures(squares: pl.DataFrame, first_age: float) -> pl.DataFrame:
    """Return each year's tfr, mean age, tempo rate and adjusted figures.

    Each series is adjusted on its own, as one birth order is.
    """
    years = with_runs(moments(squares, "year").rename({"quantum": "tfr"}), "year")
    years = years.with_columns(sd_age=pl.col("variance").sqrt(), tempo_rate=central_difference(mean_age))
    years = attach(years, variance_adjusted_tempo(years), "series", "year")
    years = with_sampling_variances(years, squares).with_columns(
        provisional_rate=pl.when(IS_LATEST).then(looking_back(mean_age)),
        var_tempo_rate=pl.when(IS_LATEST)
        .then(variance_looking_back())
        .otherwise((step(var_mean_age, 1) + step(var_mean_age, -1)) / 4),
    )
    return years.with_columns(
        tfr_adj=remove_tempo(tfr, tempo_rate),
        tfr_adj_provisional=remove_tempo(tfr, pl.col("provisional_rate")),
        tfr_adj_se=standard_error(tempo_rate, var_tempo_rate),
        tfr_adj_provisional_se=standard_error(pl.col("provisional_rate"), var_tempo_rate),
        tfr_kp=remove_tempo(tfr, pl.col("kp_tempo_rate")),
        tempo_effect=tfr - remove_tempo(tfr, tempo_rate),
        mean_age_shifting=under_continuing_shift(mean_age, tempo_rate, first_age),
    )


def looking_back(value: pl.Expr) -> pl.Expr:
    """Estimate a yearly change without the year after.

    It is 0.7 × the last change + 0.3 × the mean of the last four, or fewer.
    """
    mean_change = pl.coalesce((value - step(value, -years)) / years for years in range(LOOK_BACK, 0, -1))
    return _OF_LAST_CHANGE * (value - step(value, -1)) + _OF_MEAN_CHANGE * mean_change


def variance_looking_back() -> pl.Expr:
    """Return the sampling variance of `looking_back` on the mean age."""

    def over(years: int) -> pl.Expr:
        """Return the variance where the mean change spans so many years."""
        if years == 1:
            return var_mean_age + step(var_mean_age, -1)
        of_first = _OF_MEAN_CHANGE / years
        return (
            (_OF_LAST_CHANGE + of_first) ** 2 * var_mean_age
            + _OF_LAST_CHANGE**2 * step(var_mean_age, -1)
            + of_first**2 * step(var_mean_age, -years)
        )

    return pl.coalesce(over(years) for years in range(LOOK_BACK, 0, -1))


def five_year_mean(value: pl.Expr) -> pl.Expr:
    """Return the mean of the five years around each, or null where the run lacks one."""
    return local_derivative(value, window=5, degree=0, derivative=0)
