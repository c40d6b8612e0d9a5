"""Years that break a series of deaths: wars, famines and epidemics, lesser setbacks, and deaths that go missing."""

import polars as pl

from ..flags import flag
from ..series import per

# In years of life expectancy.
_SETBACK, _LEAST_FALL, _DEEP_FALL = 0.5, 1, 4
_YOUNG_ADULTS = range(15, 40)
# A year is compared with those from 20 to 3 years before it, of which there must be five.
_EARLIEST, _LATEST, _FEWEST_YEARS = 20, 3, 5
_STANDARD_ERRORS = 3


def shocks(years: pl.DataFrame, *expectancies: str) -> pl.DataFrame:
    """Return the flags `shock`, `after_shock` and `setback` of each `table`.

    `years` are in runs, and have the `family` of their sexes. A setback is one in the first of their `expectancies`.
    """
    years = years.with_columns(fall=pl.max_horizontal(_sudden_fall(pl.col(e)).over("run") for e in expectancies))
    deepest = pl.col("fall").shift(1).rolling_max(10, min_samples=1).over("run")
    shock = (pl.col("fall") > 0).any().over("family", "year")
    first = pl.col(expectancies[0])
    below_recent_best = first.shift(1).rolling_max(3, min_samples=1).over("run") - first
    return years.select(
        "table",
        shock=flag("shock", shock),
        after_shock=flag("after_shock", ~shock & (deepest > _DEEP_FALL)),
        setback=flag("setback", ~shock & (below_recent_best > _SETBACK)),
    )


def _sudden_fall(e: pl.Expr) -> pl.Expr:
    """Return how far a year is below its level, if that is deep or three times the usual yearly change; else 0."""
    # A series that starts by rising fast is below the years around it, but has not fallen.
    around = e.rolling_median(15, min_samples=1, center=True).clip(upper_bound=e.rolling_max(8, min_samples=1))
    # At the end of a rising series, the window holds only lower years.
    fall = pl.max_horizontal(around, e.shift(1).rolling_median(3, min_samples=1)) - e
    usual = e.diff().abs().rolling_median(21, min_samples=1, center=True)
    return pl.when(fall > (3 * usual.fill_null(0)).clip(_LEAST_FALL, _DEEP_FALL)).then(fall).otherwise(0.0)


def collapsed_ages(squares: pl.DataFrame) -> pl.DataFrame:
    """Return the flag `collapsed_ages` of each series and year.

    It marks death rates of young adults that are under a third of their earlier low, by more than chance explains.
    """
    rate, exposure, limit = pl.col("rate"), pl.col("exposure"), pl.col("lowest") / 3
    young = squares.filter(pl.col("age").is_in(_YOUNG_ADULTS), rate.is_not_null()).sort("series", "year", "age")
    years = per(young, "series", "year").agg(rate.sum(), ages=pl.len(), variance_per_rate=(1 / exposure).mean())
    years = years.filter(ages=len(_YOUNG_ADULTS))
    earlier = years.rolling(
        "year", period=f"{_EARLIEST - _LATEST + 1}i", offset=f"-{_EARLIEST + 1}i", group_by="series"
    ).agg(lowest=pl.when(pl.len() >= _FEWEST_YEARS).then(rate.min()))
    chance = _STANDARD_ERRORS * (limit * pl.col("variance_per_rate").fill_null(0)).sqrt()
    return years.join(earlier, ["series", "year"]).select(
        "series", "year", collapsed_ages=flag("collapsed_ages", rate < limit - chance)
    )
