"""Years of war, famine or epidemic, in which deaths come early and no schedule shifts."""

import polars as pl

from ..flags import flag

# In years of life expectancy.
_LEAST_FALL, _DEEP_FALL = 1, 4


def shocks(years: pl.DataFrame, *expectancies: str) -> pl.DataFrame:
    """Return `shock` and `after_shock` for each `table`, from runs of years that have the `family` of their sexes."""
    years = years.with_columns(fall=pl.max_horizontal(_sudden_fall(pl.col(e)).over("run") for e in expectancies))
    deepest = pl.col("fall").shift(1).rolling_max(10, min_samples=1).over("run")
    shock = (pl.col("fall") > 0).any().over("family", "year")
    return years.select(
        "table", shock=flag("shock", shock), after_shock=flag("after_shock", ~shock & (deepest > _DEEP_FALL))
    )


def _sudden_fall(e: pl.Expr) -> pl.Expr:
    """Return how far a year is below its level, if that is deep or three times the usual yearly change; else 0."""
    # A series that starts by rising fast is below the years around it, but has not fallen.
    around = e.rolling_median(15, min_samples=1, center=True).clip(upper_bound=e.rolling_max(8, min_samples=1))
    # At the end of a rising series, the window holds only lower years.
    fall = pl.max_horizontal(around, e.shift(1).rolling_median(3, min_samples=1)) - e
    usual = e.diff().abs().rolling_median(21, min_samples=1, center=True)
    return pl.when(fall > (3 * usual.fill_null(0)).clip(_LEAST_FALL, _DEEP_FALL)).then(fall).otherwise(0.0)
